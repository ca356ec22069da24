"""The kinds of method. Each of ours says which it is, in its attribute `kinds`.

A solver is called. A refiner has `refine`, and a maintainer has `maintain`.
"""

from types import SimpleNamespace
from typing import Any, Literal

Kind = Literal["solver", "refiner", "maintainer"]
_ENTRY_POINTS: dict[Kind, str] = {"refiner": "refine", "maintainer": "maintain"}


def kinds_of(method: Any) -> tuple[Kind, ...]:
    """A class that does not say is known by its methods, since a user's may add some to one of
    ours. A bare function has no kind of its own, and serves as whichever is asked for."""
    if "kinds" in vars(type(method)):
        return tuple(method.kinds)
    return tuple(kind for kind, name in _ENTRY_POINTS.items() if hasattr(method, name))


def as_kind(method: Any, kind: Kind) -> Any:
    """A method, a class of method or a bare function, with the interface of this kind."""
    if kind == "solver":
        return method
    if not kinds_of(method):
        return SimpleNamespace(**{_ENTRY_POINTS[kind]: method})
    if kind == "maintainer" and isinstance(method, type):
        return method()
    return method

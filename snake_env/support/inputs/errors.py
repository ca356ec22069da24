"""The error that bad input raises, and the checks that many callers share."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from math import inf
from numbers import Integral, Real
from sys import float_info


class InputError(ValueError):
    """A file, setting or action is wrong. The message names it and the cause."""


@contextmanager
def blame(source: object) -> Iterator[None]:
    """Put a file's or a setting's name in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def require_integer(name: str, value: object, least: int, most: float = inf) -> int:
    """A float that is whole, such as 1e6, will do."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or (number := int(value)) < least:  # type: ignore[call-overload]
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if number > most:
        raise InputError(f"{name} must be at most {most}, not {value!s:.40}")
    return number


def whole_fields(owner: object, **ranges: tuple[int, int]) -> None:
    """Check a frozen dataclass's whole numbers, and make them ints. A default of None may stay."""
    for name, (least, most) in ranges.items():
        if getattr(owner, name) is not None or getattr(type(owner), name, 0) is not None:
            object.__setattr__(
                owner, name, require_integer(name, getattr(owner, name), least, most)
            )


def require_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def require_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def require_number(name: str, value: object, least: float = 0.0, most: float = inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= value < inf:  # type: ignore[operator]
        raise InputError(f"{name} must be a number of at least {least:g}, not {value!r}")
    if value > min(most, float_info.max):  # type: ignore[operator]
        raise InputError(f"{name} must be at most {min(most, float_info.max):g}, not {value!s:.40}")
    return float(value)

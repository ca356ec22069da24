"""The error that bad input raises, and the checks that many callers share."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import MISSING
from math import inf
from numbers import Integral, Real
from sys import float_info
from typing import Any


class InputError(ValueError):
    """A file, setting or action is wrong. The message names it and the cause."""


@contextmanager
def blame(source: object) -> Iterator[None]:
    """Put a file's or a setting's name in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _is_whole(value: object) -> bool:
    if isinstance(value, float):
        return value.is_integer()
    return isinstance(value, Integral) and not isinstance(value, bool)


def require_integer(name: str, value: Any, least: int, most: float = inf) -> int:
    """A float that is whole, such as 1e6, will do."""
    if not _is_whole(value) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most}, not {value!s:.40}")
    return int(value)


def whole_fields(owner: object, **ranges: tuple[int, int]) -> None:
    """Check a frozen dataclass's whole numbers, and make them ints. A default of None may stay."""
    for name, (least, most) in ranges.items():
        value = getattr(owner, name)
        default = getattr(type(owner), name, MISSING)
        if value is None and default is None:
            continue
        object.__setattr__(owner, name, require_integer(name, value, least, most))


def require_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def require_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def require_number(name: str, value: Any, least: float = 0.0, most: float = inf) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not least <= value < inf:
        raise InputError(f"{name} must be a number of at least {least:g}, not {value!r}")
    most = min(most, float_info.max)  # An int can be larger than any float.
    if value > most:
        raise InputError(f"{name} must be at most {most:g}, not {value!s:.40}")
    return float(value)

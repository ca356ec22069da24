"""The error that bad input raises, and the checks that many callers share."""

from collections.abc import Collection
from numbers import Integral


class InputError(ValueError):
    """A file, setting or action is wrong. The message names it and the cause."""


def require_integer(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def require_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value

"""Finding entries in a JSON or YAML document, through references like QUAM's `#/qubits/q1`."""

import math
from typing import Any

from snake_env.support.inputs.errors import InputError

MOST_HOPS = 64  # of references in a row, so that a loop of them ends
LARGEST = 1e300  # JSON's whole numbers can be larger than any float.
Where = tuple[str, ...]  # the keys that lead to an entry


def children(node: Any) -> dict[str, Any]:
    """What an object or a list holds, by key or index as text. Anything else holds nothing."""
    if isinstance(node, list):
        return {str(i): child for i, child in enumerate(node)}
    if not isinstance(node, dict):
        return {}
    if all(type(key) is str for key in node):
        return node
    return {str(key): child for key, child in node.items()}  # YAML reads a qubit 0 as a number.


def as_float(number: float) -> float:
    return float(min(max(number, -LARGEST), LARGEST))


def _target(reference: str, holder: Where) -> Where:
    """Where a reference points, from within the object that holds it."""
    target = () if reference.startswith("#/") else holder
    for step in reference[1:].split("/"):
        if step == "..":
            target = target[:-1]
        elif step not in ("", "."):
            target = (*target, step)
    return target


def follow(state: dict[str, Any], *where: str) -> tuple[Any, Where]:
    """What is there once every reference on the way is followed, and where that is. One to
    something that QUAM computes, or keeps in another file, gives None."""
    for _ in range(MOST_HOPS):
        node: Any = state
        for depth, key in enumerate(where):
            node = children(node).get(key)
            if isinstance(node, str) and node.startswith("#"):
                where = (*_target(node, where[:depth]), *where[depth + 1 :])
                break
        else:
            return node, where
    return None, where


def value_at(state: dict[str, Any], *where: str) -> Any:
    value, _ = follow(state, *where)
    return value


def number_at(state: dict[str, Any], *where: str) -> float:
    """NaN if there is nothing."""
    value = value_at(state, *where)
    if value is None:
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{'.'.join(where)}: {value!r:.40} is not a number")
    return as_float(value)

"""QUAM's state as a tree, whose entries refer to each other, as `#/qubits/q1` or `#../f_01` do."""

import math
from typing import Any, NamedTuple

from snake_env.support.inputs.errors import InputError

MOST_HOPS = 64
Where = tuple[str, ...]


def children(node: Any) -> dict[str, Any]:
    if isinstance(node, list):
        return {str(i): child for i, child in enumerate(node)}
    if not isinstance(node, dict):
        return {}
    # YAML reads a qubit's name as a number.
    return node if all(type(key) is str for key in node) else {str(k): x for k, x in node.items()}


def follow(state: dict[str, Any], *where: str) -> tuple[Any, Where]:
    """What is there once every reference on the way is followed, and where that is. One to
    something that QUAM computes, or keeps in another file, gives None."""
    for _ in range(MOST_HOPS):
        node: Any = state
        for depth, key in enumerate(where):  # noqa: B007 (the depth of the first reference)
            node = children(node).get(key)
            if isinstance(node, str) and node.startswith("#"):
                break
        else:
            return node, where
        target = () if node.startswith("#/") else where[:depth]
        for step in node[1:].split("/"):
            target = (
                target[:-1] if step == ".." else target if step in ("", ".") else (*target, step)
            )
        where = (*target, *where[depth + 1 :])
    return None, where


class Entry(NamedTuple):
    value: float  # NaN if there is no number
    where: Where


def entry(state: dict[str, Any], *where: str) -> Entry:
    value, place = follow(state, *where)
    if value is not None and (isinstance(value, bool) or not isinstance(value, int | float)):
        raise InputError(f"{'.'.join(where)}: {value!r:.40} is not a number")
    return Entry(math.nan if value is None else float(min(max(value, -1e300), 1e300)), place)


def oscillator_hz(state: dict[str, Any], channel: Where) -> float:
    """A channel's own, that of its mixer or Octave, or the upconverter of its port."""
    number = str(follow(state, *channel, "upconverter")[0] or 1)
    ways = (
        ("LO_frequency",),
        ("frequency_converter_up", "LO_frequency"),
        ("frequency_converter_up", "local_oscillator", "frequency"),
        ("opx_output", "upconverter_frequency"),
        ("opx_output", "upconverters", number, "frequency"),
    )
    return next((hz for way in ways if (hz := entry(state, *channel, *way).value) > 0), math.nan)


def tones_hz(state: dict[str, Any], owner: Where, channel: Where) -> dict[str, float]:
    """Each place that has this frequency, from the stated one to the one that is played."""
    mixed = oscillator_hz(state, channel) + entry(state, *channel, "intermediate_frequency").value
    return {
        "f_01": entry(state, *owner, "f_01").value,
        "RF_frequency": entry(state, *channel, "RF_frequency").value,
        "the oscillator plus the intermediate frequency": mixed,
    }

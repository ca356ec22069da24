"""QUAM's state.json (Quantum Machines): hertz and seconds, with references between its entries."""

import math
import re
from typing import Any

from snake_env.importers.survey import Survey
from snake_env.inputs.errors import InputError, blame

MOST_HOPS = 16
_READ = {"id", "name", "f_01", "f_12", "anharmonicity", "T1", "xy", "resonator", "grid_location"}
Where = tuple[str, ...]


def is_quam(data: dict[str, Any]) -> bool:
    qubits = data.get("qubits")
    entries = (
        qubits.values() if isinstance(qubits, dict) else qubits if isinstance(qubits, list) else ()
    )
    nested = any(isinstance(q, dict) and q.keys() & {"xy", "z", "__class__"} for q in entries)
    return bool(entries) and (nested or bool(data.keys() & {"qubit_pairs", "active_qubit_names"}))


def _children(node: Any) -> dict[str, Any]:
    if isinstance(node, list):
        return {str(i): child for i, child in enumerate(node)}
    return node if isinstance(node, dict) else {}


def _follow(state: dict[str, Any], where: Where) -> tuple[Any, Where]:
    """What is there once references such as `#/qubits/q1` and `#../f_01` are followed, and where.
    One to something that QUAM computes, or keeps in another file, gives None."""
    for _ in range(MOST_HOPS):
        node: Any = state
        for key in where:
            node = _children(node).get(key)
        if not (isinstance(node, str) and node.startswith("#")):
            return node, where
        where = () if node.startswith("#/") else where[:-1]
        for step in node[1:].split("/"):
            where = where[:-1] if step == ".." else where if step in ("", ".") else (*where, step)
    return None, where


def _number(state: dict[str, Any], *where: str) -> float:
    value = _follow(state, where)[0]
    if value is not None and (isinstance(value, bool) or not isinstance(value, int | float)):
        raise InputError(f"{'.'.join(where)}: {value!r:.40} is not a number")
    return float(min(value, 1e300)) if value else math.nan


def _tone_mhz(state: dict[str, Any], owner: Where, channel: Where) -> float:
    """`f_01`, or else the frequency that its channel plays."""
    mixed = _number(state, *channel, "LO_frequency") + _number(
        state, *channel, "intermediate_frequency"
    )
    found = _number(state, *owner, "f_01"), _number(state, *channel, "RF_frequency"), mixed
    return next((hertz / 1e6 for hertz in found if not math.isnan(hertz)), math.nan)


def _read_qubit(state: dict[str, Any], at: Where, name: str, survey: Survey) -> None:
    survey.record(name, "f01_mhz", _tone_mhz(state, at, (*at, "xy")))
    survey.record(name, "readout_mhz", _tone_mhz(state, (*at, "resonator"), (*at, "resonator")))
    survey.record(name, "f12_mhz", _number(state, *at, "f_12") / 1e6)
    survey.record(name, "anharmonicity_mhz", _number(state, *at, "anharmonicity") / 1e6)
    t1 = _number(state, *at, "T1")
    survey.record(name, "t1_us", t1 * 1e6 if t1 < 1 else t1 / 1e3)  # older states are in ns
    place = str(_follow(state, (*at, "grid_location"))[0])
    if site := re.fullmatch(r"\(?(-?\d{1,9}), ?(-?\d{1,9})\)?", place):
        survey.record(name, "column", int(site[1]))
        survey.record(name, "row", int(site[2]))


def read_quam(state: dict[str, Any], source: str, survey: Survey) -> None:
    qubits = {key: _children(entry) for key, entry in _children(state["qubits"]).items()}
    kinds = [str(entry.get("__class__")) for entry in qubits.values()]
    if all("FixedFrequency" in kind for kind in kinds):
        raise InputError(
            f"{source}: a QUAM state of fixed-frequency qubits, which have nothing to tune"
        )
    names: dict[Where, str] = {}
    with blame(source):
        for key, entry in qubits.items():
            text = (
                key
                if isinstance(state["qubits"], dict)
                else entry.get("id", entry.get("name", key))
            )
            names["qubits", key] = name = survey.qubit(str(text))
            _read_qubit(state, ("qubits", key), name, survey)
        for key in _children(state.get("qubit_pairs")):
            ends = (
                _follow(state, ("qubit_pairs", key, f"qubit_{end}"))[1]
                for end in ("control", "target")
            )
            pair = tuple(names.get(end) for end in ends)
            survey.couple_if_known(
                key, pair if all(pair) else survey.names.find_pair(key.removeprefix("coupler_"))
            )
    active = _children(state.get("active_qubit_names")).values()
    if idle := [name for name in names.values() if active and name not in active]:
        survey.notes.append(f"qubits {', '.join(idle)}: not active in the state, but kept")
    survey.ignore_keys(source, (key for entry in qubits.values() for key in entry.keys() - _READ))

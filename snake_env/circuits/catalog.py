"""From a circuit's spec, such as `hex:5,objective=detection`, to the circuit."""

import os
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from snake_env.circuits.circuit import Circuit
from snake_env.circuits.codes import CODES
from snake_env.circuits.noise import for_detection, for_memory
from snake_env.circuits.stim_files import stim_circuit
from snake_env.circuits.surface_codes import code_circuit
from snake_env.circuits.xeb import xeb_circuit
from snake_env.processor.layout import Layout
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame, require_choice

CIRCUITS = {
    "xeb": "parallel CZXEB: four layers of gates on a square lattice",
    "arbitrary": "any gates that share no qubit may run together",
    "standard": "the surface code; standard:D for a distance other than the largest that fits",
    "hex": "on three couplers per qubit",
    "walking": "swapping data and measure qubits every cycle",
    "iswap": "on iSWAP gates",
    "FILE.stim": "any Stim circuit",
}
OBJECTIVES = {"cycle": None, "detection": for_detection, "memory": for_memory}
CircuitLike = Circuit | storage.PathLike | None
_Settings = tuple[tuple[str, str], ...]  # each is a name and its value
_CODE_NAME = "|".join(CODES)


def load_circuit(circuit: CircuitLike, layout: Layout) -> Circuit:
    """With None, or with settings alone, the circuit that the layout runs by default."""
    if isinstance(circuit, Circuit):
        if circuit.layout != layout:
            raise InputError(f"circuit {circuit.name!r} was built for another layout")
        return circuit
    if circuit is None:
        return _build(layout.circuit, layout.name, (), layout)
    if not isinstance(circuit, str | os.PathLike):
        raise InputError(f"a circuit is a name, a Stim file or a Circuit, not {circuit!r}")
    source, settings = _split_settings(os.fspath(circuit))
    if not source:
        return _build(layout.circuit, layout.name, settings, layout)
    if _is_a_file(source):
        text = storage.read_text(source) + "\n"
        with blame(source):
            return _build(text, Path(source).stem, settings, layout)
    return _build(source.strip(), source, settings, layout)


def _split_settings(spec: str) -> tuple[str, _Settings]:
    """Settings are taken from the end, since a file's name may hold commas too."""
    settings = []
    while match := re.fullmatch(r"(?:(.*),)?(\w+)=([\w-]*)", spec):
        before, name, value = match.groups()
        require_choice("circuit setting", name, ("gate", "objective"))
        settings.append((name, value))
        spec = before or ""
    return spec, tuple(settings)


def _is_a_file(source: str) -> bool:
    if source.partition(":")[0] in CIRCUITS:
        return False
    return source.lower().endswith(".stim") or Path(source).is_file()


@lru_cache(maxsize=32)
def _build(source: str, name: str, settings: _Settings, layout: Layout) -> Circuit:
    """`source` is a circuit's name, or Stim text, which has a line break."""
    if "\n" in source:
        circuit = stim_circuit(source, name, layout)
    elif match := re.fullmatch(rf"({_CODE_NAME})(?::(\d{{1,9}}))?", source):
        distance = int(match[2]) if match[2] else None
        circuit = code_circuit(match[1], distance, layout)
    else:
        circuit = xeb_circuit(require_choice("circuit", source, CIRCUITS), layout)
    chosen = dict(settings)
    if "gate" in chosen:
        circuit = replace(circuit, gate=chosen["gate"])
    objective = require_choice("objective", chosen.get("objective", "cycle"), OBJECTIVES)
    weigh = OBJECTIVES[objective]
    return weigh(circuit) if weigh else circuit


def at_distance(spec: str | None, distance: int, layout: Layout) -> str:
    """The spec of the same code, with the same settings, at another distance."""
    match = re.fullmatch(rf"({_CODE_NAME})(?::\d+)?(,.*)?", spec or layout.circuit)
    if not match:
        raise InputError(f"only these circuits take a distance: {', '.join(CODES)}")
    return f"{match[1]}:{distance}{match[2] or ''}"

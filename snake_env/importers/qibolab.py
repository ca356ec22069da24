"""qibolab's calibration.json, and its older parameters.json and runcards: hertz and nanoseconds."""

import math
from typing import Any

from pydantic import AliasChoices, BaseModel, ConfigDict, Field

from snake_env.importers.survey import Survey
from snake_env.inputs import storage
from snake_env.inputs.errors import InputError, blame

Number = float | None
Measured = tuple[Number, Number] | Number  # with its uncertainty


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)


class _Transmon(_Open):
    frequency_01: Number = None
    frequency_12: Number = None
    maximum_frequency: Number = None


class _Resonator(_Open):
    dressed_frequency: Number = None
    bare_frequency: Number = None


class _Qubit(_Open):
    qubit: _Transmon = _Transmon()
    resonator: _Resonator = _Resonator()
    t1: Measured = None


class _Calibration(_Open):
    single_qubits: dict[str, _Qubit]
    two_qubits: dict[str, Any] = {}


class _OldQubit(_Open):
    drive: Number = Field(None, validation_alias=AliasChoices("drive_frequency", "qubit_freq"))
    readout: Number = Field(
        None, validation_alias=AliasChoices("readout_frequency", "resonator_freq")
    )
    anharmonicity: Number = None
    T1: Measured = None


class _Characterization(_Open):
    single_qubit: dict[str, _OldQubit]


class _Gates(_Open):
    two_qubit: dict[str, Any] | None = None


class _Runcard(_Open):
    characterization: _Characterization
    topology: list[list[str] | str] | dict[str, list[str]] | None = None
    native_gates: _Gates = _Gates()


def _record(survey: Survey, qubit: str, name: str, value: Measured) -> None:
    scale = 1e3 if name == "t1_us" else 1e6
    parts = value if isinstance(value, tuple) else (value,)
    survey.record(qubit, name, *(math.nan if x is None else x / scale for x in parts))


def read_qibolab(data: dict[str, Any], source: str, survey: Survey) -> None:
    file = storage.validate(_Calibration, data, source)
    with blame(source):
        for text, entry in file.single_qubits.items():
            name, resonator = survey.qubit(text), entry.resonator
            _record(survey, name, "f01_mhz", entry.qubit.frequency_01)
            _record(survey, name, "f12_mhz", entry.qubit.frequency_12)
            _record(survey, name, "max_mhz", entry.qubit.maximum_frequency)
            readout = resonator.dressed_frequency or resonator.bare_frequency
            _record(survey, name, "readout_mhz", readout)
            _record(survey, name, "t1_us", entry.t1)
        for text in file.two_qubits:
            survey.couple_if_known(text, survey.names.find_pair(text))
    parts = (part for q in file.single_qubits.values() for part in (q, q.qubit, q.resonator))
    survey.ignore_keys(source, (key for part in parts for key in part.model_extra or ()))


def read_runcard(data: dict[str, Any], source: str, survey: Survey) -> None:
    file = storage.validate(_Runcard, data, source)
    qubits = file.characterization.single_qubit
    with blame(source):
        for text, entry in qubits.items():
            name = survey.qubit(text)
            _record(survey, name, "f01_mhz", entry.drive)
            _record(survey, name, "readout_mhz", entry.readout)
            _record(survey, name, "anharmonicity_mhz", entry.anharmonicity)
            _record(survey, name, "t1_us", entry.T1)
        for pair in _pairs(file, list(qubits)):
            if isinstance(pair, str):
                survey.couple_if_known(pair, survey.names.find_pair(pair))
            elif len(pair) == 2:
                survey.couple_if_known("-".join(pair), tuple(map(survey.names.find, pair)))
            else:
                raise InputError(f"topology: {pair} is not a pair of qubits")
    survey.ignore_keys(source, (key for q in qubits.values() for key in q.model_extra or ()))


def _pairs(file: _Runcard, qubits: list[str]) -> list[list[str] | str]:
    """The topology is pairs, pairs by coupler, or in the oldest runcards an adjacency matrix."""
    rows = list(file.topology.values()) if isinstance(file.topology, dict) else file.topology
    if not rows:
        return list(file.native_gates.two_qubit or ())
    square = len(rows) == len(qubits) and all(len(row) == len(rows) for row in rows)
    binary = all(set(row) <= {"0", "1"} for row in rows)
    if square and binary and (len(rows) > 2 or list(rows[0]) == list(rows[-1])):
        return [
            [a, b]
            for a, row in zip(qubits, rows, strict=True)
            for b, x in zip(qubits, row, strict=True)
            if x == "1" and a != b
        ]
    return list(rows)

"""qibolab's calibration.json and parameters.json, and its older runcards: hertz and nanoseconds."""

import math
from typing import Any

from pydantic import AliasChoices, BaseModel, ConfigDict, Field

from snake_env.lab.importers.references import children
from snake_env.lab.importers.survey import QUANTITIES, Survey
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame

LEAST_CARRIER_HZ = 1e9  # the oldest runcards give a pulse's intermediate frequency instead
MOST_RISE_MHZ = 300.0  # a parabola says nothing of a maximum that is further off
Number = float | None
Measured = tuple[Number, Number] | Number  # with its uncertainty


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)


class _Transmon(_Open):
    frequency_01: Number = None
    frequency_12: Number = None
    maximum_frequency: Number = None
    asymmetry: Number = None
    flux_coefficients: list[float] | None = None  # GHz from f01, by powers of a pulse's amplitude


class _Resonator(_Open):
    dressed_frequency: Number = None
    bare_frequency: Number = None


class _Qubit(_Open):
    qubit: _Transmon = _Transmon()
    resonator: _Resonator = _Resonator()
    t1: Measured = None
    t2: Measured = None
    t2_spin_echo: Measured = None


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
    T2: Measured = None
    T2_spin_echo: Measured = None
    asymmetry: Number = None


class _Characterization(_Open):
    single_qubit: dict[str, _OldQubit]


class _Gates(_Open):
    single_qubit: dict[str, Any] | None = None
    two_qubit: dict[str, Any] | None = None


class _Runcard(_Open):
    characterization: _Characterization
    topology: list[list[str] | str] | dict[str, list[str]] | None = None
    native_gates: _Gates = _Gates()


class _Parameters(_Open):
    configs: dict[str, dict[str, Any]]
    native_gates: _Gates


def _record(survey: Survey, qubit: str, name: str, value: Measured) -> None:
    scale = 1e3 if name.endswith("_us") else 1e6 if name.endswith("_mhz") else 1
    parts = value if isinstance(value, tuple) else (value,)
    record = survey.record if name in QUANTITIES else survey.add_extra
    record(qubit, name, *(math.nan if x is None else x / scale for x in parts))


def _claim(survey: Survey, qubit: str, name: str, hertz: Any, label: str, played: int = 0) -> None:
    if isinstance(hertz, int | float):
        survey.claim(qubit, name, min(max(hertz, -1e300), 1e300) / 1e6, label, played)


def _read_curve(survey: Survey, qubit: str, transmon: _Transmon) -> None:
    """A parabola that opens upwards is a fit that failed."""
    _record(survey, qubit, "asymmetry", transmon.asymmetry)
    match transmon.flux_coefficients:
        case [a, b, _] if a < 0 and transmon.frequency_01 and not transmon.maximum_frequency:
            if (rise_mhz := -1e3 * b * b / (4 * a)) < MOST_RISE_MHZ:
                survey.extras["top_mhz"][qubit] = transmon.frequency_01 / 1e6 + rise_mhz


def _read_coupling(survey: Survey, pair: tuple[str, str] | None, entry: Any) -> None:
    """Qibocal works it out from ZZ. A pair that is listed in both orders keeps the first."""
    match children(entry).get("coupling"):
        case [float() | int() as hertz, *_] if pair and 1e3 < abs(hertz) < 1e9:
            before = survey.couplers[frozenset(pair)]
            if math.isnan(before):
                survey.couple(*pair, hertz / 1e6)
            elif not 0.5 < abs(hertz) / 1e6 / before < 2:
                both = f"{before:.3g} and {abs(hertz) / 1e6:.3g}"
                survey.problems.append(
                    f"coupler {'-'.join(pair)}: stray_mhz is both {both}; the former is used"
                )


def _read_movers(survey: Survey, gates: _Gates) -> None:
    """The qubits that a CZ's flux pulses go to, by their channel or their number."""
    for text, natives in (gates.two_qubit or {}).items():
        pulsed = set()
        for pulse in children(children(natives).get("CZ")).values():
            match pulse:
                case [str(channel), {"kind": "pulse"} | {"amplitude": _}] if channel.endswith(
                    "/flux"
                ):
                    pulsed.add(survey.names.find(channel.removesuffix("/flux")))
                case {"type": "qf", "qubit": qubit}:
                    pulsed.add(survey.names.find(str(qubit)))
        if (pair := survey.names.find_pair(text)) and len(
            movers := [q for q in pair if q in pulsed]
        ) == 1:
            survey.moving[frozenset(pair)] = movers[0]


def drive_channel(natives: Any, qubit: str) -> str:
    match children(natives).get("RX") or children(natives).get("RX90"):
        case [[str(channel), _], *_]:
            return channel
    return f"{qubit}/drive"


def read_parameters(data: dict[str, Any], source: str, survey: Survey) -> None:
    file = storage.validate(_Parameters, data, source)
    qubits, configs = file.native_gates.single_qubit or {}, file.configs
    if not qubits:
        raise InputError(
            f"{source}: qibolab's control parameters, with no qubit; give the calibration.json "
            "that is beside it"
        )
    tunable = {text for text in qubits if f"{text}/flux" in configs}
    with blame(source):
        for text, natives in qubits.items():
            name = survey.qubit(text)
            for field, channel in (
                ("f01_mhz", drive_channel(natives, text)),
                ("readout_mhz", f"{text}/probe"),
            ):
                _claim(survey, name, field, configs.get(channel, {}).get("frequency"), channel, 1)
            if tunable and text not in tunable:
                survey.fixed.add(name)
        for text in file.native_gates.two_qubit or ():
            survey.couple_if_known(text, survey.names.find_pair(text))
        _read_movers(survey, file.native_gates)


def read_qibolab(data: dict[str, Any], source: str, survey: Survey) -> None:
    file = storage.validate(_Calibration, data, source)
    with blame(source):
        for text, entry in file.single_qubits.items():
            name, resonator = survey.qubit(text), entry.resonator
            _claim(survey, name, "f01_mhz", entry.qubit.frequency_01, "frequency_01")
            _record(survey, name, "f12_mhz", entry.qubit.frequency_12)
            _record(survey, name, "max_mhz", entry.qubit.maximum_frequency)
            readout = resonator.dressed_frequency or resonator.bare_frequency
            _claim(survey, name, "readout_mhz", readout, "its resonator")
            _record(survey, name, "t1_us", entry.t1)
            _record(survey, name, "t2_ramsey_us", entry.t2)
            _record(survey, name, "t2_us", entry.t2_spin_echo)
            _read_curve(survey, name, entry.qubit)
        for text, values in file.two_qubits.items():
            survey.couple_if_known(text, pair := survey.names.find_pair(text))
            _read_coupling(survey, pair, values)
    parts = (part for q in file.single_qubits.values() for part in (q, q.qubit, q.resonator))
    survey.ignore_keys(source, (key for part in parts for key in part.model_extra or ()))


def read_runcard(data: dict[str, Any], source: str, survey: Survey) -> None:
    file = storage.validate(_Runcard, data, source)
    qubits = file.characterization.single_qubit
    with blame(source):
        for text, entry in qubits.items():
            name = survey.qubit(text)
            natives = children((file.native_gates.single_qubit or {}).get(text))
            for field, stated, label, gate in (
                ("f01_mhz", entry.drive, "drive_frequency", "RX"),
                ("readout_mhz", entry.readout, "readout_frequency", "MZ"),
            ):
                _claim(survey, name, field, stated, label)
                played = children(natives.get(gate)).get("frequency")
                if isinstance(played, int | float) and played > LEAST_CARRIER_HZ:
                    _claim(survey, name, field, played, f"its {gate} pulse", 1)
            _record(survey, name, "t2_ramsey_us", entry.T2)
            _record(survey, name, "t2_us", entry.T2_spin_echo)
            _record(survey, name, "asymmetry", entry.asymmetry)
            _record(survey, name, "anharmonicity_mhz", entry.anharmonicity)
            _record(survey, name, "t1_us", entry.T1)
        for pair in _pairs(file, list(qubits)):
            if isinstance(pair, str):
                survey.couple_if_known(pair, survey.names.find_pair(pair))
            elif len(pair) == 2:
                survey.couple_if_known("-".join(pair), tuple(map(survey.names.find, pair)))
            else:
                raise InputError(f"topology: {pair} is not a pair of qubits")
        _read_movers(survey, file.native_gates)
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

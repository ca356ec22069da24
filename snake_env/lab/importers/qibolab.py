"""qibolab's calibration.json and parameters.json, and its older runcards: hertz and nanoseconds."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from pydantic import AliasChoices, BaseModel, ConfigDict, Field

from snake_env.lab.importers.references import as_float, children
from snake_env.lab.importers.survey import QUANTITIES, Survey, couplings_agree
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame

# These are all chosen.
LEAST_CARRIER_HZ = 1e9  # The oldest runcards give a pulse's intermediate frequency instead.
MOST_RISE_MHZ = 300.0  # A parabola says nothing of a maximum that is further off.
LEAST_COUPLING_HZ, MOST_COUPLING_HZ = 1e3, 1e9  # Outside these it is a placeholder.
_FLUX_KINDS = ("dc", "opx-output")  # of a channel's config
Number = float | None
Measured = tuple[Number, Number] | Number  # with its uncertainty


class _Open(BaseModel):
    """It keeps the keys that we do not read, so that they can be listed."""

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
    rb_fidelity: Any = None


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
    gate_fidelity: Any = None


class _Characterization(_Open):
    single_qubit: dict[str, _OldQubit]
    two_qubit: Any = None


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


def _divisor(name: str) -> float:
    """From qibolab's hertz and nanoseconds to the unit that ends a field's name."""
    if name.endswith("_us"):
        return 1e3
    if name.endswith("_mhz"):
        return 1e6
    return 1


def _record(survey: Survey, qubit: str, name: str, measured: Measured) -> None:
    parts = measured if isinstance(measured, tuple) else (measured, 0.0)
    value, uncertainty = (math.nan if part is None else part / _divisor(name) for part in parts)
    if name in QUANTITIES:
        survey.record(qubit, name, value, uncertainty)
    else:
        survey.add_extra(qubit, name, value, uncertainty)


def _claim(survey: Survey, qubit: str, name: str, hertz: Any, label: str, played: int = 0) -> None:
    if isinstance(hertz, int | float):
        survey.claim(qubit, name, as_float(hertz) / 1e6, label, played)


def _read_curve(survey: Survey, qubit: str, transmon: _Transmon) -> None:
    """The top of the flux curve's parabola stands in for a maximum that is not stated."""
    _record(survey, qubit, "asymmetry", transmon.asymmetry)
    if transmon.maximum_frequency or not transmon.frequency_01:
        return
    match transmon.flux_coefficients:
        case [a, b, _] if a < 0:  # One that opens upwards is a fit that failed.
            rise_mhz = -1e3 * b * b / (4 * a)
            if rise_mhz < MOST_RISE_MHZ:
                survey.extras["top_mhz"][qubit] = transmon.frequency_01 / 1e6 + rise_mhz
                survey.estimated.add((qubit, "max_mhz"))  # Flux pulses only go down the curve.


def _read_coupling(survey: Survey, pair: tuple[str, str], entry: Any) -> None:
    """Qibocal works it out from ZZ. A pair that is listed in both orders keeps the first."""
    match children(entry).get("coupling"):
        case [float() | int() as hertz, *_] if LEAST_COUPLING_HZ < abs(hertz) < MOST_COUPLING_HZ:
            mhz = abs(hertz) / 1e6
            before = survey.couplers[frozenset(pair)]
            if math.isnan(before):
                survey.couple(*pair, mhz)
            elif not couplings_agree(mhz, before):
                survey.problems.append(
                    f"coupler {'-'.join(pair)}: stray_mhz is both {before:.3g} and {mhz:.3g}; "
                    "the former is used"
                )


def _flux_pulse_target(pulse: Any) -> str | None:
    """The qubit that a flux pulse goes to, by its channel, or in a runcard by its number."""
    match pulse:
        case [str(channel), {"kind": "pulse"} | {"amplitude": _}] if channel.endswith("/flux"):
            return channel.removesuffix("/flux")
        case {"type": "qf", "qubit": qubit}:
            return str(qubit)
    return None


def _read_movers(survey: Survey, gates: _Gates) -> None:
    """Record the CZs whose flux pulses go to only one of their qubits."""
    for text, natives in (gates.two_qubit or {}).items():
        pulses = children(children(natives).get("CZ")).values()
        targets = map(_flux_pulse_target, pulses)
        pulsed = {survey.names.find(target) for target in targets if target is not None}
        pair = survey.names.find_pair(text) or ()
        movers = [qubit for qubit in pair if qubit in pulsed]
        if len(movers) == 1:
            survey.moving[frozenset(pair)] = movers[0]


def drive_channel(natives: Any, qubit: str) -> str:
    """The one that the qubit's RX is played on."""
    match children(natives).get("RX") or children(natives).get("RX90"):
        case [[str(channel), _], *_]:
            return channel
    return f"{qubit}/drive"


def _without_flux_line(qubits: Collection[str], configs: dict[str, dict[str, Any]]) -> set[str]:
    """By the channels' names, such as `A1/flux`. None is known to lack one if a line has a name
    that does not say whose it is."""
    lines = [
        channel
        for channel, config in configs.items()
        if "flux" in channel.lower() or config.get("kind") in _FLUX_KINDS
    ]
    lacking = set(qubits) - {channel.rpartition("/")[0] for channel in lines}
    if len(lacking) == len(qubits) and any("/" not in channel for channel in lines):
        return set()
    return lacking


def read_parameters(data: dict[str, Any], source: str, survey: Survey) -> None:
    """parameters.json, which holds what the instruments play."""
    file = storage.validate(_Parameters, data, source)
    qubits = file.native_gates.single_qubit
    if not qubits:
        raise InputError(
            f"{source}: qibolab's control parameters, with no qubit; give the calibration.json "
            "that is beside it"
        )
    fixed = _without_flux_line(qubits, file.configs)
    if len(fixed) == len(qubits):
        raise InputError(
            f"{source}: a qibolab platform of fixed-frequency qubits, which have nothing to tune; "
            "none has a flux channel"
        )
    with blame(source):
        for text, natives in qubits.items():
            name = survey.qubit(text)
            channels = {"f01_mhz": drive_channel(natives, text), "readout_mhz": f"{text}/probe"}
            for field, channel in channels.items():
                hertz = file.configs.get(channel, {}).get("frequency")
                _claim(survey, name, field, hertz, channel, played=1)
            if text in fixed:
                survey.fixed.add(name)
        for text in file.native_gates.two_qubit or ():
            survey.couple_if_known(text, survey.names.find_pair(text))
        _read_movers(survey, file.native_gates)


def _read_calibrated_qubit(survey: Survey, name: str, entry: _Qubit) -> None:
    _claim(survey, name, "f01_mhz", entry.qubit.frequency_01, "frequency_01")
    _record(survey, name, "f12_mhz", entry.qubit.frequency_12)
    _record(survey, name, "max_mhz", entry.qubit.maximum_frequency)
    readout = entry.resonator.dressed_frequency or entry.resonator.bare_frequency
    _claim(survey, name, "readout_mhz", readout, "its resonator")
    _record(survey, name, "t1_us", entry.t1)
    _record(survey, name, "t2_ramsey_us", entry.t2)
    _record(survey, name, "t2_us", entry.t2_spin_echo)
    _read_curve(survey, name, entry.qubit)
    survey.add_fidelity([name], entry.rb_fidelity)


def read_calibration(data: dict[str, Any], source: str, survey: Survey) -> None:
    """calibration.json, which holds what was measured."""
    file = storage.validate(_Calibration, data, source)
    unread: list[str] = []
    with blame(source):
        for text, entry in file.single_qubits.items():
            _read_calibrated_qubit(survey, survey.qubit(text), entry)
            for part in (entry, entry.qubit, entry.resonator):
                unread += part.model_extra or ()
        for text, values in file.two_qubits.items():
            pair = survey.names.find_pair(text)
            survey.couple_if_known(text, pair)
            if pair:
                _read_coupling(survey, pair, values)
                # A pair's rb_fidelity is that of a Clifford, which takes several gates.
                survey.add_fidelity(pair, children(values).get("cz_fidelity"))
    survey.ignore_keys(source, unread)


def _read_runcard_qubit(survey: Survey, name: str, entry: _OldQubit, natives: Any) -> None:
    for field, stated, label, gate in (
        ("f01_mhz", entry.drive, "drive_frequency", "RX"),
        ("readout_mhz", entry.readout, "readout_frequency", "MZ"),
    ):
        _claim(survey, name, field, stated, label)
        pulse = children(natives).get(gate)
        hertz = children(pulse).get("frequency")
        if isinstance(hertz, int | float) and hertz > LEAST_CARRIER_HZ:
            _claim(survey, name, field, hertz, f"its {gate} pulse", played=1)
    _record(survey, name, "t2_ramsey_us", entry.T2)
    _record(survey, name, "t2_us", entry.T2_spin_echo)
    _record(survey, name, "asymmetry", entry.asymmetry)
    _record(survey, name, "anharmonicity_mhz", entry.anharmonicity)
    _record(survey, name, "t1_us", entry.T1)
    survey.add_fidelity([name], entry.gate_fidelity)


def _is_adjacency_matrix(rows: Sequence[Sequence[str]], qubits: int) -> bool:
    is_square = len(rows) == qubits and all(len(row) == qubits for row in rows)
    is_binary = all(set(row) <= {"0", "1"} for row in rows)
    # Two rows that differ, such as [[0, 1], [1, 0]], are read as pairs of the qubits 0 and 1.
    return is_square and is_binary and (qubits > 2 or list(rows[0]) == list(rows[-1]))


def _runcard_pairs(file: _Runcard) -> list[list[str] | str]:
    """The topology is pairs, pairs by coupler, or in the oldest runcards an adjacency matrix."""
    qubits = list(file.characterization.single_qubit)
    rows = list(file.topology.values()) if isinstance(file.topology, dict) else file.topology
    if not rows:
        return list(file.native_gates.two_qubit or ())
    if not _is_adjacency_matrix(rows, len(qubits)):
        return list(rows)
    return [
        [a, b]
        for a, row in zip(qubits, rows, strict=True)
        for b, cell in zip(qubits, row, strict=True)
        if cell == "1" and a != b
    ]


def read_runcard(data: dict[str, Any], source: str, survey: Survey) -> None:
    file = storage.validate(_Runcard, data, source)
    natives = file.native_gates.single_qubit or {}
    unread: list[str] = []
    with blame(source):
        for text, entry in file.characterization.single_qubit.items():
            _read_runcard_qubit(survey, survey.qubit(text), entry, natives.get(text))
            unread += entry.model_extra or ()
        for pair in _runcard_pairs(file):
            if isinstance(pair, str):
                survey.couple_if_known(pair, survey.names.find_pair(pair))
            elif len(pair) == 2:
                survey.couple_if_known("-".join(pair), [survey.names.find(end) for end in pair])
            else:
                raise InputError(f"topology: {pair} is not a pair of qubits")
        for text, values in children(file.characterization.two_qubit).items():
            if ends := survey.names.find_pair(text):
                survey.add_fidelity(ends, children(values).get("cz_fidelity"))
        _read_movers(survey, file.native_gates)
    survey.ignore_keys(source, unread)

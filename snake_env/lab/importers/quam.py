"""QUAM's state.json and wiring.json (Quantum Machines): hertz, seconds and volts."""

import math
import re
from typing import Any

from snake_env.lab.importers.references import Where, children, follow, number_at, value_at
from snake_env.lab.importers.survey import Survey
from snake_env.support.inputs.errors import InputError, blame

_LIFETIMES = {"T2echo": "t2_us", "T2ramsey": "t2_ramsey_us"}
# The keys of a qubit that we read. The others are listed as unused.
_READ = {
    "id",
    "name",
    "f_01",
    "f_12",
    "anharmonicity",
    "T1",
    *_LIFETIMES,
    "xy",
    "z",
    "resonator",
    "grid_location",
    "freq_vs_flux_01_quad_term",
    "phi0_voltage",
    "gate_fidelity",
}
_ZZ = re.compile(r"(?i)(static_|residual_)?zz(_(shift|coupling|rate|strength))?(_hz)?")
_ENDS = ("control", "target")  # of a pair
PARTS = {"wiring", "network", "ports", "octaves", "mixers", "local_oscillators", "qubit_pairs"}
# Chosen: values outside these ranges are taken for placeholders or failed fits.
ZZ_HZ = (100, 1e8)
FLUX_PERIOD_VOLTS = (1e-6, 1e6)
CURVATURE_SHARE = (0.05, 0.9)  # of a symmetric curve's


def _between(value: float, bounds: tuple[float, float]) -> bool:
    low, high = bounds
    return low < value < high


def is_quam(data: dict[str, Any]) -> bool:
    qubits = children(data.get("qubits")).values()
    if not qubits:
        return False
    if data.keys() & {"qubit_pairs", "active_qubit_names"}:
        return True
    return any(children(qubit).keys() & {"xy", "z", "__class__"} for qubit in qubits)


def is_quam_part(data: Any) -> bool:
    """QUAM may keep some of a state's top entries in files of their own."""
    keys = data.keys() - {"__class__"} if isinstance(data, dict) else set()
    return bool(keys) and keys <= PARTS and all(isinstance(data[key], dict) for key in keys)


def qubit_names(state: dict[str, Any]) -> dict[str, str]:
    """By their keys. Only a qubit in a list is named by its own entries."""
    qubits = {key: children(qubit) for key, qubit in children(state["qubits"]).items()}
    if not isinstance(state["qubits"], list):
        return {key: key for key in qubits}
    return {key: str(qubit.get("id", qubit.get("name", key))) for key, qubit in qubits.items()}


def fixed_keys(state: dict[str, Any]) -> set[str]:
    """The qubits of a fixed-frequency class, or with no flux line. One whose flux curve was
    measured has a line, though the state may not drive it."""
    fixed = set()
    for key, entry in children(state["qubits"]).items():
        qubit = children(entry)
        has_flux = qubit.get("z") or qubit.get("freq_vs_flux_01_quad_term")
        if "FixedFrequency" in str(qubit.get("__class__")) or not has_flux:
            fixed.add(key)
    return fixed


def oscillator_hz(state: dict[str, Any], channel: Where) -> float:
    """A channel's own, that of its mixer or Octave, or the upconverter of its port. Else NaN."""
    upconverter = str(value_at(state, *channel, "upconverter") or 1)
    for keys in (
        ("LO_frequency",),
        ("frequency_converter_up", "LO_frequency"),
        ("frequency_converter_up", "local_oscillator", "frequency"),
        ("opx_output", "upconverter_frequency"),
        ("opx_output", "upconverters", upconverter, "frequency"),
    ):
        hertz = number_at(state, *channel, *keys)
        if hertz > 0:
            return hertz
    return math.nan


def _tones_hz(state: dict[str, Any], owner: Where, channel: Where) -> dict[str, float]:
    """Each place that has this frequency, from the stated one to the one that is played."""
    mixed = oscillator_hz(state, channel) + number_at(state, *channel, "intermediate_frequency")
    return {
        "f_01": number_at(state, *owner, "f_01"),
        "RF_frequency": number_at(state, *channel, "RF_frequency"),
        "the oscillator plus the intermediate frequency": mixed,
    }


def played_hz(state: dict[str, Any], qubit: Where) -> float:
    """Of the qubit's frequencies in the state, the nearest to what is played. Else NaN."""
    known = [hertz for hertz in _tones_hz(state, qubit, (*qubit, "xy")).values() if hertz > 0]
    return known[-1] if known else math.nan


def _microseconds(time: float) -> float:
    return time * 1e6 if time < 1 else time / 1e3  # Older states are in ns.


def _read_frequencies(state: dict[str, Any], qubit: Where, name: str, survey: Survey) -> None:
    drive = (*qubit, "xy")
    resonator = (*qubit, "resonator")
    for played, (label, hertz) in enumerate(_tones_hz(state, qubit, drive).items()):
        survey.claim(name, "f01_mhz", hertz / 1e6, label, played)
    for played, (label, hertz) in enumerate(_tones_hz(state, resonator, resonator).items()):
        survey.claim(name, "readout_mhz", hertz / 1e6, f"{label} of its resonator", played)

    has_intermediate = math.isfinite(number_at(state, *drive, "intermediate_frequency"))
    if has_intermediate and math.isnan(played_hz(state, qubit)):
        if "wiring" not in state and "#/wiring" in str(value_at(state, *drive)):
            raise InputError(
                f"qubit {name} has only an intermediate frequency, and its oscillator is found "
                "through the wiring; give wiring.json too, or the folder that holds both"
            )
        survey.has_frequencies = True
        survey.problems.append(f"qubit {name}: it has an intermediate frequency, but no oscillator")


def _read_asymmetry(state: dict[str, Any], qubit: Where, name: str, survey: Survey) -> None:
    """At its top, a flux curve bends by (1 − d²) times as much as a symmetric one of its period."""
    curvature = -number_at(state, *qubit, "freq_vs_flux_01_quad_term")
    period = number_at(state, *qubit, "phi0_voltage")
    if curvature > 0 and _between(abs(period), FLUX_PERIOD_VOLTS):
        share = curvature * (2 * period / math.pi) ** 2 / played_hz(state, qubit)
        if _between(share, CURVATURE_SHARE):
            survey.add_extra(name, "asymmetry", math.sqrt(1 - share))
            survey.estimated.add((name, "asymmetry"))


def _read_qubit(state: dict[str, Any], qubit: Where, name: str, survey: Survey) -> None:
    _read_frequencies(state, qubit, name, survey)
    survey.record(name, "f12_mhz", number_at(state, *qubit, "f_12") / 1e6)
    survey.record(name, "anharmonicity_mhz", number_at(state, *qubit, "anharmonicity") / 1e6)
    survey.record(name, "t1_us", _microseconds(number_at(state, *qubit, "T1")))
    for key, field in _LIFETIMES.items():
        survey.add_extra(name, field, _microseconds(number_at(state, *qubit, key)))
    _read_asymmetry(state, qubit, name, survey)
    # Those of single gates are an interleaved sequence's, with no reference taken out.
    fidelity = value_at(state, *qubit, "gate_fidelity")
    survey.add_fidelity([name], children(fidelity).get("averaged", fidelity))
    location = str(value_at(state, *qubit, "grid_location"))
    if site := re.fullmatch(r"\(?(-?\d{1,9}), ?(-?\d{1,9})\)?", location):
        survey.record(name, "column", int(site[1]))
        survey.record(name, "row", int(site[2]))


def _moving_end(pair: dict[str, Any]) -> str | None:
    """Whether the "control" or the "target" moves, by the pair's word or by its flux pulses."""
    stated = str(pair.get("moving_qubit"))
    if stated in _ENDS:
        return stated
    gates = children(pair.get("macros") or pair.get("gates")).values()
    pulsed = [
        end for end in _ENDS if any(children(gate).get(f"flux_pulse_{end}") for gate in gates)
    ]
    return pulsed[0] if len(pulsed) == 1 else None


def _cz_fidelity(state: dict[str, Any], key: str) -> Any:
    """By interleaved benchmarking: that of the macro `cz`, or else of the only CZ that has one."""
    macros = ("qubit_pairs", key, "macros")
    found = {}
    for name in children(value_at(state, *macros)):
        fidelity = value_at(state, *macros, name, "fidelity", "InterleavedRB")
        if fidelity and name.lower().startswith("cz"):
            found[name.lower()] = fidelity
    if len(found) == 1 and value_at(state, *macros, "cz") is None:
        return found.popitem()[1]
    return found.get("cz")


def _read_pair(state: dict[str, Any], key: str, names: dict[Where, str], survey: Survey) -> None:
    """A pair that does not refer to both its qubits is taken by its key, and gives nothing more."""
    ends = {}
    for end in _ENDS:
        _, where = follow(state, "qubit_pairs", key, f"qubit_{end}")
        if where in names:
            ends[end] = names[where]
    if len(ends) < 2:
        survey.couple_if_known(key, survey.names.find_pair(key.removeprefix("coupler_")))
        return
    survey.couple_if_known(key, list(ends.values()))
    both = frozenset(ends.values())
    survey.add_fidelity(both, _cz_fidelity(state, key))
    pair = children(children(state["qubit_pairs"])[key])
    if moving := _moving_end(pair):
        survey.moving[both] = ends[moving]
    for name, hertz in (pair | children(pair.get("extras"))).items():
        if _ZZ.fullmatch(name) and isinstance(hertz, int | float) and _between(abs(hertz), ZZ_HZ):
            survey.zz_mhz[both] = hertz / 1e6


def read_quam(state: dict[str, Any], source: str, survey: Survey) -> None:
    qubits = children(state["qubits"])
    fixed = fixed_keys(state)
    if len(fixed) == len(qubits):
        raise InputError(
            f"{source}: a QUAM state of fixed-frequency qubits, which have nothing to tune; "
            "none has a flux line"
        )
    names: dict[Where, str] = {}
    with blame(source):
        for key, text in qubit_names(state).items():
            name = survey.qubit(text)
            names["qubits", key] = name
            _read_qubit(state, ("qubits", key), name, survey)
            if key in fixed:
                survey.fixed.add(name)
        for key in children(state.get("qubit_pairs")):
            _read_pair(state, key, names, survey)
        listed = children(state.get("active_qubit_names")).values()
        active = {survey.names.find(str(text)) for text in listed} - {None}
    if active:  # An empty list is QUAM's default.
        survey.inactive += [name for name in names.values() if name not in active]
    keys = {key for qubit in qubits.values() for key in children(qubit)}
    survey.ignore_keys(source, keys - _READ)

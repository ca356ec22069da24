"""QUAM's state.json and wiring.json (Quantum Machines): hertz, seconds and volts."""

import math
import re
from typing import Any

from snake_env.lab.importers.references import Where, children, entry, follow, tones_hz
from snake_env.lab.importers.survey import Survey
from snake_env.support.inputs.errors import InputError, blame

_LIFETIMES = {"T2echo": "t2_us", "T2ramsey": "t2_ramsey_us"}
_READ = {
    *("id", "name", "f_01", "f_12", "anharmonicity", "T1", "xy", "z", "resonator", "grid_location"),
    *("freq_vs_flux_01_quad_term", "phi0_voltage", *_LIFETIMES),
}
_ZZ = re.compile(r"(?i)(static_|residual_)?zz(_(shift|coupling|rate|strength))?(_hz)?")
PARTS = {"wiring", "network", "ports", "octaves", "mixers", "local_oscillators", "qubit_pairs"}


def is_quam(data: dict[str, Any]) -> bool:
    entries = children(data.get("qubits")).values()
    nested = any(isinstance(q, dict) and q.keys() & {"xy", "z", "__class__"} for q in entries)
    return bool(entries) and (nested or bool(data.keys() & {"qubit_pairs", "active_qubit_names"}))


def is_quam_part(data: Any) -> bool:
    """QUAM may keep some of a state's top entries in files of their own."""
    keys = data.keys() - {"__class__"} if isinstance(data, dict) else set()
    return bool(keys) and keys <= PARTS and all(isinstance(data[key], dict) for key in keys)


def qubit_names(state: dict[str, Any]) -> dict[str, str]:
    """By their keys."""
    listed = isinstance(state["qubits"], list)
    return {
        key: str(children(q).get("id", children(q).get("name", key))) if listed else key
        for key, q in children(state["qubits"]).items()
    }


def fixed_keys(state: dict[str, Any]) -> set[str]:
    """The qubits of a fixed-frequency class, or with no flux line where others have one."""
    qubits = {key: children(q) for key, q in children(state["qubits"]).items()}
    some_flux = any(q.get("z") for q in qubits.values())
    kinds = {key: str(q.get("__class__")) for key, q in qubits.items()}
    return {
        key
        for key, kind in kinds.items()
        if "FixedFrequency" in kind
        or (some_flux and not qubits[key].get("z") and "Tunable" not in kind)
    }


def _microseconds(time: float) -> float:
    return time * 1e6 if time < 1 else time / 1e3  # older states are in ns


def _read_qubit(state: dict[str, Any], at: Where, name: str, survey: Survey) -> None:
    def number(key: str) -> float:
        return entry(state, *at, key).value

    resonator, tones = (*at, "resonator"), tones_hz(state, at, (*at, "xy"))
    for field, found in (
        ("f01_mhz", tones),
        ("readout_mhz", tones_hz(state, resonator, resonator)),
    ):
        for played, (label, hertz) in enumerate(found.items()):
            survey.claim(
                name, field, hertz / 1e6, label + " of its resonator" * (found is not tones), played
            )
    known = [hertz for hertz in tones.values() if hertz > 0]
    if not known and math.isfinite(entry(state, *at, "xy", "intermediate_frequency").value):
        if "wiring" not in state and "#/wiring" in str(follow(state, *at, "xy")[0]):
            raise InputError(
                f"qubit {name} has only an intermediate frequency, and its oscillator is found "
                "through the wiring; give wiring.json too, or the folder that holds both"
            )
        survey.has_frequencies = True
        survey.problems.append(f"qubit {name}: it has an intermediate frequency, but no oscillator")
    survey.record(name, "f12_mhz", number("f_12") / 1e6)
    survey.record(name, "anharmonicity_mhz", number("anharmonicity") / 1e6)
    survey.record(name, "t1_us", _microseconds(number("T1")))
    for key, field in _LIFETIMES.items():
        survey.add_extra(name, field, _microseconds(number(key)))
    curvature, period = -number("freq_vs_flux_01_quad_term"), number("phi0_voltage")
    if known and curvature > 0 and 1e-6 < abs(period) < 1e6:
        # At its top, a flux curve bends by (1 − d²) times as much as a symmetric one of its period.
        share = curvature * (2 * period / math.pi) ** 2 / known[-1]
        if 0.05 < share < 0.9:
            survey.add_extra(name, "asymmetry", math.sqrt(1 - share))
    place = str(follow(state, *at, "grid_location")[0])
    if site := re.fullmatch(r"\(?(-?\d{1,9}), ?(-?\d{1,9})\)?", place):
        survey.record(name, "column", int(site[1]))
        survey.record(name, "row", int(site[2]))


def _read_pair(pair: dict[str, Any], ends: dict[str, str], survey: Survey) -> None:
    """Which qubit a flux pulse moves, and any ZZ. `ends` has its control and its target."""
    both, gates = frozenset(ends.values()), children(pair.get("macros") or pair.get("gates"))
    pulsed = {e for e in ends for g in gates.values() if children(g).get(f"flux_pulse_{e}")}
    if (said := str(pair.get("moving_qubit"))) in ends or len(pulsed) == 1:
        survey.moving[both] = ends[said if said in ends else pulsed.pop()]
    for key, hertz in (pair | children(pair.get("extras"))).items():
        if _ZZ.fullmatch(key) and isinstance(hertz, int | float) and 100 < abs(hertz) < 1e8:
            survey.zz_mhz[both] = hertz / 1e6


def read_quam(state: dict[str, Any], source: str, survey: Survey) -> None:
    qubits, fixed = children(state["qubits"]), fixed_keys(state)
    if len(fixed) == len(qubits):
        raise InputError(
            f"{source}: a QUAM state of fixed-frequency qubits, which have nothing to tune"
        )
    names: dict[Where, str] = {}
    with blame(source):
        for key, text in qubit_names(state).items():
            names["qubits", key] = name = survey.qubit(text)
            _read_qubit(state, ("qubits", key), name, survey)
        survey.fixed |= {names["qubits", key] for key in fixed}
        for key, pair in children(state.get("qubit_pairs")).items():
            places = {
                e: follow(state, "qubit_pairs", key, f"qubit_{e}")[1] for e in ("control", "target")
            }
            ends = {end: names[place] for end, place in places.items() if place in names}
            named = survey.names.find_pair(key.removeprefix("coupler_")) if len(ends) < 2 else None
            survey.couple_if_known(key, list(ends.values()) if len(ends) == 2 else named)
            if len(ends) == 2:
                _read_pair(children(pair), ends, survey)
    active = children(state.get("active_qubit_names")).values()
    if idle := [name for name in names.values() if active and name not in active]:
        survey.notes.append(f"qubits {', '.join(idle)}: not active in the state, but kept")
    survey.ignore_keys(source, (k for q in qubits.values() for k in children(q).keys() - _READ))

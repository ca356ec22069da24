"""Holding a survey's values against each other."""

import math
from statistics import mode

import numpy as np

from snake_env.lab.importers.survey import DERIVED_FROM, SAME_MHZ, Survey
from snake_env.processor.processor import GRID_MHZ

SAME_ANHARMONICITY_MHZ = 10.0  # chosen
SAME_TOP_MHZ = 25.0  # chosen: a flux curve's top is seldom known better
FLUX_CURVE = "its flux curve"
# By qubit and field: a value to use if that is missing, and where the value is from.
StandIns = dict[tuple[str, str], tuple[float, str]]


def _commonest(by_qubit: dict[str, float]) -> tuple[float, list[str]]:
    """The commonest value, and the qubits that share it."""
    value = mode(by_qubit.values()) if by_qubit else math.nan
    return value, [qubit for qubit, own in by_qubit.items() if own == value]


def _drop_placeholder_f12(survey: Survey) -> None:
    """Qubits at different frequencies cannot share an f12."""
    f12 = survey.by_qubit("f12_mhz")
    value, sharing = _commonest(f12)
    if 2 * len(sharing) <= len(f12):
        return
    f01 = [survey.qubits[qubit].get("f01_mhz", math.nan) for qubit in sharing]
    if np.fmax.reduce(f01) - np.fmin.reduce(f01) > SAME_MHZ:
        for qubit in sharing:
            del survey.qubits[qubit]["f12_mhz"]
        survey.problems.append(
            f"qubits {', '.join(sharing)}: f12_mhz is {value:g} on them all, which looks like a "
            "placeholder; left out"
        )


def _note_shared_frequencies(survey: Survey) -> None:
    """A frequency that every qubit shares may be a design's, so it stays."""
    for name in ("f01_mhz", "max_mhz"):
        value, sharing = _commonest(survey.by_qubit(name))
        if len(sharing) == len(survey.qubits) > 2:
            survey.notes.append(f"every qubit: {name} is {value:g}; is that a placeholder?")


def _compare(
    survey: Survey, qubit: str, name: str, other: float, source: str, within: float
) -> None:
    """The stated value stands. With none, the other is recorded."""
    stated = survey.qubits[qubit].get(name)
    if stated is None:
        survey.record(qubit, name, other)
        if name in survey.qubits[qubit]:
            survey.note_derived(qubit, name, other, source)
        return
    survey.estimated.discard((qubit, name))
    if abs(stated - other) > within:
        survey.problems.append(
            f"qubit {qubit}: {name} is {stated:.6g}, but {source} gives {other:.6g}; "
            "the former is used"
        )


def _reconcile_frequencies(survey: Survey, qubit: str) -> None:
    values = survey.qubits[qubit]
    if top := survey.extras["top_mhz"].get(qubit):
        _compare(survey, qubit, "max_mhz", top, FLUX_CURVE, SAME_TOP_MHZ)
    if "f01_mhz" not in values:
        return
    f01 = values["f01_mhz"]
    if "f12_mhz" in values:
        eta = survey.earlier_f01_mhz.get(qubit, f01) - values["f12_mhz"]
        if qubit in survey.earlier_f01_mhz and "anharmonicity_mhz" not in values:
            # Nothing shows that both are of the same day.
            survey.estimated.add((qubit, "anharmonicity_mhz"))
        if eta > 0:
            _compare(survey, qubit, "anharmonicity_mhz", eta, "f12", SAME_ANHARMONICITY_MHZ)
        else:
            survey.problems.append(f"qubit {qubit}: f12_mhz is not below f01_mhz; left out")
    if f01 > values.get("max_mhz", math.inf):
        above = f01 - values.pop("max_mhz")
        survey.metrics.get(f"max_mhz{DERIVED_FROM}{FLUX_CURVE}", {}).pop(qubit, None)
        survey.problems.append(
            f"qubit {qubit}: f01_mhz is {above:.3g} MHz above max_mhz, which is left out"
        )


def _default_t1_from_spectrum(survey: Survey, qubit: str) -> None:
    frequency, t1_us, _ = survey.spectra.get(qubit, np.zeros((0, 3))).T
    values = survey.qubits[qubit]
    if "t1_us" not in values and len(frequency) and frequency.min() < frequency.max():
        values["t1_us"] = float(np.median(t1_us))
        survey.note_derived(qubit, "t1_us", values["t1_us"], "the median of its spectrum")
        survey.estimated.add((qubit, "t1_us"))


def _stand_in_for_maximum(survey: Survey, qubit: str) -> tuple[float, str] | None:
    """The highest frequency at which the qubit is known to have been."""
    f01 = survey.qubits[qubit].get("f01_mhz", 0.0)
    if logged := survey.visited.get(frozenset([qubit])):
        return max(f01, *logged.values()) + GRID_MHZ, "the least that the log allows"
    if f01:
        return f01, "its f01"
    if len(survey.spectra.get(qubit, ())):
        return float(survey.spectra[qubit][:, 0].max()), "the top of its spectrum"
    return None


def reconcile(survey: Survey) -> StandIns:
    """Derive what follows from other values, and drop what contradicts them."""
    _drop_placeholder_f12(survey)
    _note_shared_frequencies(survey)
    stand_ins = {}
    for qubit in survey.qubits:
        _reconcile_frequencies(survey, qubit)
        _default_t1_from_spectrum(survey, qubit)
        if stand_in := _stand_in_for_maximum(survey, qubit):
            stand_ins[qubit, "max_mhz"] = stand_in
    return stand_ins

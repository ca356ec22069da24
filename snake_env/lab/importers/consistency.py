"""Holding a survey's values against each other."""

import math
from statistics import mode

import numpy as np

from snake_env.lab.importers.survey import SAME_MHZ, Survey
from snake_env.processor.processor import GRID_MHZ

SAME_ANHARMONICITY_MHZ = 10.0
SAME_TOP_MHZ = 25.0  # a flux curve's top is seldom known better
StandIns = dict[tuple[str, str], tuple[float, str]]


def _commonest(survey: Survey, name: str) -> tuple[float, list[str], int]:
    """A field's commonest value, the qubits that share it, and how many qubits have the field."""
    given = {qubit: x[name] for qubit, x in survey.qubits.items() if name in x}
    value = mode(given.values()) if given else math.nan
    return value, [qubit for qubit in given if given[qubit] == value], len(given)


def _drop_placeholders(survey: Survey) -> None:
    """Qubits at different frequencies cannot share an f12. Other values that every qubit shares
    may be a design's, so those stay."""
    value, sharing, given = _commonest(survey, "f12_mhz")
    f01 = [survey.qubits[qubit].get("f01_mhz", math.nan) for qubit in sharing]
    if 2 * len(sharing) > given and np.fmax.reduce(f01) - np.fmin.reduce(f01) > SAME_MHZ:
        for qubit in sharing:
            del survey.qubits[qubit]["f12_mhz"]
        survey.problems.append(
            f"qubits {', '.join(sharing)}: f12_mhz is {value:g} on them all, which looks like a "
            "placeholder; left out"
        )
    for name in ("f01_mhz", "max_mhz"):
        value, sharing, _ = _commonest(survey, name)
        if len(sharing) == len(survey.qubits) > 2:
            survey.notes.append(f"every qubit: {name} is {value:g}; is that a placeholder?")


def _compare(
    survey: Survey, qubit: str, name: str, other: float, source: str, within: float
) -> None:
    """The stated value stands. With none, the other is recorded."""
    if name not in survey.qubits[qubit]:
        survey.record(qubit, name, other)
    elif abs((stated := survey.qubits[qubit][name]) - other) > within:
        survey.problems.append(
            f"qubit {qubit}: {name} is {stated:.6g}, but {source} gives {other:.6g}; "
            "the former is used"
        )


def reconcile(survey: Survey) -> StandIns:
    """Derive what follows from other values, and drop what contradicts them.

    Returns stand-ins, as (qubit, field) -> (value, where it is from).
    """
    _drop_placeholders(survey)
    stand_ins = {}
    for qubit, values in survey.qubits.items():
        f01 = values.get("f01_mhz", 0.0)
        if top := survey.extras["top_mhz"].get(qubit):
            _compare(survey, qubit, "max_mhz", top, "its flux curve", SAME_TOP_MHZ)
        if f01 and "f12_mhz" in values:
            if (gap := f01 - values["f12_mhz"]) > 0:
                _compare(survey, qubit, "anharmonicity_mhz", gap, "f12", SAME_ANHARMONICITY_MHZ)
            else:
                survey.problems.append(f"qubit {qubit}: f12_mhz is not below f01_mhz; left out")
        if f01 > values.get("max_mhz", math.inf):
            above = f01 - values.pop("max_mhz")
            survey.problems.append(
                f"qubit {qubit}: f01_mhz is {above:.3g} MHz above max_mhz, which is left out"
            )
        if f01:
            stand_ins[qubit, "max_mhz"] = f01, "its f01"
        if idles := survey.visited.get(frozenset([qubit])):
            highest = max(f01, *idles.values()) + GRID_MHZ
            stand_ins[qubit, "max_mhz"] = highest, "the least that the log allows"
        if len(points := survey.spectra.get(qubit, np.zeros((0, 3)))):
            top = float(points[:, 0].max())
            stand_ins.setdefault((qubit, "max_mhz"), (top, "the top of its spectrum"))
            if points[:, 0].min() < top:
                values.setdefault("t1_us", float(np.median(points[:, 1])))
    return stand_ins

"""Qubits that cannot be tuned, and gates in which only one qubit moves."""

from dataclasses import replace

import numpy as np

from snake_env.lab.importers.survey import Survey
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.support.inputs.errors import InputError

# A fixed qubit's bounds span one step of the grid, so that each of its gates has one frequency.
AROUND_MHZ = np.array([-GRID_MHZ / 2, GRID_MHZ / 2 - 1e-6])


def _fixed_at(survey: Survey) -> dict[str, float]:
    """A qubit whose lowest and highest frequency are one is fixed too."""
    found = {}
    for qubit, values in survey.qubits.items():
        top = values.get("idle_max_mhz", values.get("max_mhz"))
        flat = top is not None and values.get("idle_min_mhz") == values.get("max_mhz") == top
        if qubit in survey.fixed or flat:
            if (mhz := values.get("f01_mhz", top)) is None:
                raise InputError(f"qubit {qubit} cannot be tuned, but its frequency is missing")
            found[qubit] = mhz
    return found


def pin_fixed(survey: Survey) -> dict[str, float]:
    """Say so in the survey, before any bound is worked out. Returns their frequencies."""
    fixed = _fixed_at(survey)
    if len(fixed) == len(survey.qubits):
        raise InputError("every qubit has a fixed frequency, so there is nothing to tune")
    for qubit, mhz in fixed.items():
        values = survey.qubits[qubit]
        for bound in ("idle_min_mhz", "idle_max_mhz"):
            values.pop(bound, None)
        values.update(f01_mhz=mhz, max_mhz=mhz)
    if fixed:
        survey.notes.append(f"qubits {', '.join(fixed)}: fixed in frequency, in their gates too")
    return fixed


def _meetings(p: Processor, mover: int, partner: int, mhz: float) -> np.ndarray:
    """Where the mover must go for a CZ with a partner that stays at `mhz`: below it, or above."""
    return mhz + np.array([-p.anharmonicity_mhz[partner], p.anharmonicity_mhz[mover]])


def with_fixed(p: Processor, fixed: dict[str, float], survey: Survey) -> Processor:
    """A tunable partner must go all the way. If its maximum is only assumed, that is raised. A
    pair that still cannot meet runs some other kind of gate, and is left out."""
    layout, top, noise = p.layout, p.max_mhz.copy(), p.flux_noise.copy()
    idle, plateau, apart = p.idle_bounds_mhz.copy(), p.plateau_bounds_mhz.copy(), []
    raised: dict[str, str] = {}
    at = {layout.index[qubit]: mhz for qubit, mhz in fixed.items()}
    for q, mhz in at.items():
        idle[q] = plateau[q] = mhz + AROUND_MHZ
        top[q], noise[q] = plateau[q, 1], 0
    for name, pair in zip(layout.gates[len(top) :], layout.couplers, strict=True):
        mover, partner = sorted(pair, key=at.__contains__)
        if partner not in at:
            continue
        places, qubit = _meetings(p, mover, partner, at[partner]), layout.qubits[mover]
        if places[0] + GRID_MHZ > top[mover] and "max_mhz" not in survey.qubits[qubit]:
            top[mover] = plateau[mover, 1] = places[0] + GRID_MHZ
            raised[qubit] = (
                f"qubit {qubit}: max_mhz is assumed to be {top[mover]:.6g}, so that it can reach "
                f"{layout.qubits[partner]}. If it cannot, this pair's gate is not one that we model"
            )
        if not ((places >= plateau[mover, 0] + 1) & (places <= plateau[mover, 1] - 1)).any():
            survey.problems.append(f"coupler {name}: its qubits cannot be tuned to meet; left out")
            apart.append(name)
    survey.problems += raised.values()
    if len(apart) == len(layout.couplers):
        raise InputError("no pair of qubits can be tuned to meet in a CZ")
    p = replace(p, max_mhz=top, flux_noise=noise, idle_bounds_mhz=idle, plateau_bounds_mhz=plateau)
    return p.without(apart) if apart else p


def with_one_sided(p: Processor, survey: Survey) -> Processor:
    """Only where the mover can reach its partner as that idles today."""
    layout, found = p.layout, []
    for pair, qubit in survey.moving.items():
        (other,) = pair - {qubit}
        ends = layout.index.get(qubit, -1), layout.index.get(other, -1)
        if ends not in layout.coupler_index or p.fixed[list(ends)].any():
            continue
        low, high = p.plateau_bounds_mhz[ends[0]]
        places = _meetings(p, *ends, survey.qubits[other].get("f01_mhz", p.max_mhz[ends[1]]))
        if ((places >= low + GRID_MHZ) & (places <= high - GRID_MHZ)).any():
            found.append((qubit, other))
        else:
            survey.problems.append(
                f"coupler {qubit}-{other}: {qubit} alone cannot reach {other}, so both are "
                "taken to move"
            )
    if found:
        survey.notes.append(f"in {len(found)} of {len(layout.couplers)} CZs, only one qubit moves")
    return replace(p, one_sided=tuple(sorted(found)))

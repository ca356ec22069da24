"""Qubits that cannot be tuned, and gates in which only one qubit moves."""

from dataclasses import replace

import numpy as np

from snake_env.lab.importers.survey import Survey
from snake_env.processor.gates.trajectories import KINDS, Trajectories
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats

# A fixed qubit's bounds span one step of the grid, so that each of its gates has one frequency.
AROUND_MHZ = np.array([-GRID_MHZ / 2, GRID_MHZ / 2 - 1e-6])


def _fixed_at(survey: Survey) -> dict[str, float]:
    """A qubit whose lowest and highest frequency are one is fixed too."""
    found = {}
    for qubit, values in survey.qubits.items():
        top = values.get("idle_max_mhz", values.get("max_mhz"))
        no_range = top is not None and values.get("idle_min_mhz") == values.get("max_mhz") == top
        if qubit in survey.fixed or no_range:
            mhz = values.get("f01_mhz", top)
            if mhz is None:
                raise InputError(f"qubit {qubit} cannot be tuned, but its frequency is missing")
            found[qubit] = mhz
    return found


def pin_fixed(survey: Survey) -> dict[str, float]:
    """Give each fixed qubit its one frequency, before any bound is worked out. Returns those."""
    fixed = _fixed_at(survey)
    if len(fixed) == len(survey.qubits):
        raise InputError("every qubit has a fixed frequency, so there is nothing to tune")
    for qubit, mhz in fixed.items():
        values = survey.qubits[qubit]
        for bound in ("idle_min_mhz", "idle_max_mhz"):
            values.pop(bound, None)
        if values.get("max_mhz") != mhz:
            survey.note_derived(qubit, "max_mhz", mhz, "its fixed frequency")
        survey.estimated.discard((qubit, "max_mhz"))
        values.update(f01_mhz=mhz, max_mhz=mhz)
    if fixed:
        survey.notes.append(f"qubits {', '.join(fixed)}: fixed in frequency, in their gates too")
    return fixed


def _meetings_mhz(processor: Processor, mover: int, partner: int, partner_mhz: float) -> Floats:
    """Where the mover must go for a CZ with a partner that stays: below it, or above."""
    eta = processor.anharmonicity_mhz
    return partner_mhz + np.array([-eta[partner], eta[mover]])


def interaction_ranges_mhz(processor: Processor) -> tuple[Floats, Floats]:
    """The lowest and the highest interaction of each CZ, indexed [coupler, which is on top]."""
    kinds = np.full(len(processor.layout.couplers), list(KINDS).index("cz"))
    return Trajectories.of(processor, kinds).interaction_bounds_mhz(processor)


def _reaches(meetings: Floats, bounds: Floats, margin: float) -> bool:
    low, high = bounds
    return bool(((meetings >= low + margin) & (meetings <= high - margin)).any())


def with_fixed(processor: Processor, fixed: dict[str, float], survey: Survey) -> Processor:
    """A tunable partner must go all the way. If its maximum is only assumed, that is raised. A
    pair that still cannot meet runs some other kind of gate, and is left out."""
    layout = processor.layout
    top = processor.max_mhz.copy()
    flux_noise = processor.flux_noise.copy()
    idle = processor.idle_bounds_mhz.copy()
    plateau = processor.plateau_bounds_mhz.copy()
    fixed_mhz = {layout.index[qubit]: mhz for qubit, mhz in fixed.items()}
    for q, mhz in fixed_mhz.items():
        idle[q] = plateau[q] = mhz + AROUND_MHZ
        top[q] = plateau[q, 1]
        flux_noise[q] = 0

    cannot_meet = []
    raised: dict[str, str] = {}  # Of a qubit that is raised twice, only the last is reported.
    for name, (a, b) in zip(layout.gates[len(layout.qubits) :], layout.couplers, strict=True):
        if b in fixed_mhz:
            mover, partner = a, b
        elif a in fixed_mhz:
            mover, partner = b, a
        else:
            continue
        qubit = layout.qubits[mover]
        meetings = _meetings_mhz(processor, mover, partner, fixed_mhz[partner])
        least_top = meetings[0] + GRID_MHZ
        if least_top > top[mover] and "max_mhz" not in survey.qubits[qubit]:
            top[mover] = plateau[mover, 1] = least_top
            raised[qubit] = (
                f"qubit {qubit}: max_mhz is assumed to be {top[mover]:.6g}, so that it can reach "
                f"{layout.qubits[partner]}. If it cannot, this pair's gate is not one that we model"
            )
        if not _reaches(meetings, plateau[mover], margin=GRID_MHZ / 2):
            survey.problems.append(f"coupler {name}: its qubits cannot be tuned to meet; left out")
            cannot_meet.append(name)
    survey.problems += raised.values()
    if len(cannot_meet) == len(layout.couplers):
        raise InputError("no pair of qubits can be tuned to meet in a CZ")
    processor = replace(
        processor,
        max_mhz=top,
        flux_noise=flux_noise,
        idle_bounds_mhz=idle,
        plateau_bounds_mhz=plateau,
    )
    return processor.without(cannot_meet) if cannot_meet else processor


def without_unreachable(processor: Processor, survey: Survey) -> Processor:
    """Less the pairs that have no interaction within both qubits' bounds, each with the cause."""
    layout = processor.layout
    low, high = interaction_ranges_mhz(processor)
    has_options = np.ceil(low / GRID_MHZ) <= np.floor(high / GRID_MHZ)
    causes = {}
    for coupler in np.flatnonzero(~has_options.any(axis=1)).tolist():
        lower, upper = sorted(layout.couplers[coupler], key=processor.max_mhz.__getitem__)
        qubit = layout.qubits[upper]
        cause = f"{qubit} goes no lower than {processor.plateau_bounds_mhz[upper, 0]:.0f} MHz"
        if asymmetry := survey.extras["asymmetry"].get(qubit):
            cause += f", by its asymmetry of {asymmetry:.2g}"
        name = layout.gates[len(layout.qubits) + coupler]
        causes[name] = f"coupler {name}: {cause}, so it cannot meet {layout.qubits[lower]} in a CZ"
    if len(causes) == len(layout.couplers):
        raise InputError(f"no pair of qubits can be tuned to meet; {next(iter(causes.values()))}")
    survey.problems += [f"{cause}; left out" for cause in causes.values()]
    return processor.without(causes) if causes else processor


def with_one_sided(processor: Processor, survey: Survey) -> Processor:
    """Mark the CZs in which one qubit moves, where it can reach the other as that idles today."""
    layout = processor.layout
    one_sided = []
    for pair, qubit in survey.moving.items():
        (other,) = pair - {qubit}
        mover, partner = layout.index.get(qubit, -1), layout.index.get(other, -1)
        if (mover, partner) not in layout.coupler_index:  # It has been left out.
            continue
        if processor.fixed[mover] or processor.fixed[partner]:
            continue
        partner_mhz = survey.qubits[other].get("f01_mhz", processor.max_mhz[partner])
        meetings = _meetings_mhz(processor, mover, partner, partner_mhz)
        if _reaches(meetings, processor.plateau_bounds_mhz[mover], margin=GRID_MHZ):
            one_sided.append((qubit, other))
        else:
            survey.problems.append(
                f"coupler {qubit}-{other}: {qubit} alone cannot reach {other}, so both are "
                "taken to move"
            )
    if one_sided:
        survey.notes.append(
            f"in {len(one_sided)} of {len(layout.couplers)} CZs, only one qubit moves"
        )
    return replace(processor, one_sided=tuple(sorted(one_sided)))

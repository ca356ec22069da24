"""From a survey to a processor, with a record of every gap that was filled."""

import math
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

from snake_env.lab.importers.consistency import StandIns, reconcile
from snake_env.lab.importers.derived import with_asymmetry, with_t2, with_zz
from snake_env.lab.importers.layouts import build_layout
from snake_env.lab.importers.logs import reaching
from snake_env.lab.importers.restraints import (
    pin_fixed,
    with_fixed,
    with_one_sided,
    without_unreachable,
)
from snake_env.lab.importers.survey import Survey
from snake_env.lab.importers.today import with_today
from snake_env.processor.family import Family
from snake_env.processor.generator import draw_processor
from snake_env.processor.layout import Layout
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.support.numerics.arrays import Floats

# What a lab can be expected to know of every qubit. Any gap in these is a problem to report.
ESSENTIAL = ("max_mhz", "anharmonicity_mhz", "t1_us")
REACH_MHZ = 200.0  # chosen: the least range of interactions that a far-detuned pair is left
_RANDOM_SETTINGS = ("sigma", "ripple", "per_ghz")  # a family's spreads, ripple and defects


def _filled(
    survey: Survey, layout: Layout, field: str, stand_ins: StandIns, default: Floats, report: bool
) -> Floats:
    """One field on every qubit. A gap takes the qubit's stand-in, or else the chip's median, or
    else the family's `default`."""
    measured = survey.by_qubit(field)
    known = list(measured.values())
    if not known:
        known = [value for (_, name), (value, _) in stand_ins.items() if name == field]
    chip_median = median(known) if known else None
    filled = default.copy()
    for i, qubit in enumerate(layout.qubits):
        if qubit in measured:
            filled[i] = measured[qubit]
            continue
        if (qubit, field) in stand_ins:
            filled[i], origin = stand_ins[qubit, field]
        elif chip_median is not None:
            filled[i] = chip_median
            origin = "the chip's median"
        else:
            origin = "the family's"
        if report:
            survey.problems.append(
                f"qubit {qubit}: {field} is missing; assumed {filled[i]:.6g}, {origin}"
            )
    return filled


def _origin_when_all_missing(survey: Survey, field: str) -> str:
    if not survey.visited:
        return "drawn from the family"
    return "the least that the log allows" if field == "max_mhz" else "the family's"


def _qubit_fields(
    survey: Survey, base: Processor, stand_ins: StandIns, has_frequencies: bool
) -> dict[str, Any]:
    """The processor's fields that have one value for each qubit. Gaps in the essential ones are
    reported qubit by qubit, or in one line where the files could not be expected to have them."""
    fields = {}
    is_calibration = has_frequencies and not survey.visited
    for field in ESSENTIAL:
        report_each = is_calibration or bool(survey.by_qubit(field))
        default = getattr(base, field)
        fields[field] = _filled(survey, base.layout, field, stand_ins, default, report_each)
        if not report_each:
            origin = _origin_when_all_missing(survey, field)
            survey.problems.append(f"every qubit: {field} is missing; {origin}")
    fields["readout_mhz"] = _filled(
        survey, base.layout, "readout_mhz", stand_ins, base.readout_mhz, report=False
    )
    return fields


def _own_bounds(
    survey: Survey, layout: Layout, family: Family, max_mhz: Floats, eta: Floats
) -> tuple[Floats, Floats]:
    """The bounds of idles and of plateaus. They reach from each qubit's maximum down by the
    family's ranges, whose absolute band plays no part."""
    rules = family.bounds
    idle, plateau = [], []
    for i, qubit in enumerate(layout.qubits):
        values = survey.qubits[qubit]
        top = max_mhz[i]
        today = values.get("f01_mhz", top)
        resonator = values.get("readout_mhz", math.inf)
        floor = resonator + rules.above_readout_mhz if resonator < top else GRID_MHZ
        floor = min(floor, today - REACH_MHZ)

        idle_low = max(top - rules.idle_below_max_mhz, floor)
        idle_low = min(idle_low, today - GRID_MHZ)
        idle_high = min(values.get("idle_max_mhz", top), top)
        idle.append((values.get("idle_min_mhz", idle_low), idle_high))

        # The qubit must be able to come down to the 1-2 transition of any qubit in its gates.
        in_its_gates = [q for gate in layout.incidence[i] for q in layout.incidence[gate]]
        lowest_f12 = min((max_mhz[q] - eta[q] for q in in_its_gates), default=top)
        plateau_low = max(top - rules.plateau_below_max_mhz, floor)
        plateau.append((min(plateau_low, lowest_f12 - REACH_MHZ), top))
    return np.array(idle), np.array(plateau)


def _lowest_logged_mhz(survey: Survey, qubits_per_gate: int) -> float:
    lowest = (
        min(by_configuration.values())
        for gate, by_configuration in survey.visited.items()
        if len(gate) == qubits_per_gate
    )
    return min(lowest, default=math.inf)


def _keep_to_the_log(
    survey: Survey, layout: Layout, eta: float, idle: Floats, plateau: Floats
) -> None:
    """Let the bounds reach down as far as any gate has gone, but not much further, where nothing
    is known. A CZ's lower qubit is given room for a larger anharmonicity than `eta`."""
    lowest_idle = _lowest_logged_mhz(survey, qubits_per_gate=1)
    idle_low = np.minimum(lowest_idle - GRID_MHZ, idle[:, 1].min() - REACH_MHZ)
    stated = ["idle_min_mhz" in survey.qubits[qubit] for qubit in layout.qubits]
    idle[:, 0] = np.where(stated, idle[:, 0], idle_low)
    lowest_interaction = _lowest_logged_mhz(survey, qubits_per_gate=2)
    plateau[:, 0] = np.minimum(lowest_interaction - eta, plateau[:, 1].min() - 2 * REACH_MHZ)


def _without_dead_gates(family: Family) -> Family:
    alive = {"dead_fraction": 0.0}
    qubits = family.qubits.model_copy(update=alive)
    couplers = family.couplers.model_copy(update=alive)
    return family.model_copy(update={"qubits": qubits, "couplers": couplers})


def _without_randomness(settings: Any) -> Any:
    if not isinstance(settings, dict):
        return settings
    return {
        name: 0.0 if name in _RANDOM_SETTINGS else _without_randomness(value)
        for name, value in settings.items()
    }


def _typical(family: Family) -> Family:
    """The family with no spread, ripple or defects: nothing random is added to a real chip."""
    settings = family.model_dump()
    if family.extra_terms:  # `sycamore` and its kin keep their medians, as they were released
        for kind in settings["stray"].values():
            # A collision's error goes as the square of the coupling, so the typical one is the RMS.
            kind["median"] *= math.exp(kind["sigma"] ** 2)
    return Family(**_without_randomness(settings))


def _measured_stray_mhz(survey: Survey, layout: Layout) -> Floats:
    """For each of the layout's stray pairs, with NaN where it was not measured."""
    pairs = (frozenset(layout.qubits[q] for q in pair) for pair in layout.stray_pairs)
    return np.array([survey.couplers.get(pair, np.nan) for pair in pairs])


def _what_was_measured(survey: Survey, layout: Layout, stray: Floats) -> dict[str, tuple[str, ...]]:
    """For each of the processor's fields, the qubits or pairs on which the files give it, or
    from whose measurements it follows."""

    def having(field: str) -> tuple[str, ...]:
        given = (qubit for qubit in layout.qubits if field in survey.qubits[qubit])
        return tuple(qubit for qubit in given if (qubit, field) not in survey.estimated)

    measured = {field: having(field) for field in (*ESSENTIAL, "readout_mhz")}
    measured["idle_bounds_mhz"] = having("idle_min_mhz")
    measured["stray_mhz"] = tuple(
        f"{layout.qubits[a]}-{layout.qubits[b]}"
        for (a, b), mhz in zip(layout.stray_pairs, stray, strict=True)
        if mhz > 0
    )
    return {field: names for field, names in measured.items() if names}


def _with_metrics(processor: Processor, survey: Survey) -> Processor:
    metrics = {
        metric: {gate: tuple(values) for gate, values in sorted(by_gate.items())}
        for metric, by_gate in survey.metrics.items()
        if by_gate
    }
    provenance = processor.provenance.model_copy(update={"metrics": metrics})
    return with_today(replace(processor, provenance=provenance), survey)


def _highest_logged_interactions(survey: Survey, layout: Layout) -> Floats:
    """For each coupler, in MHz, with NaN where the log has none."""
    pairs = (frozenset(layout.qubits[q] for q in coupler) for coupler in layout.couplers)
    return np.array([max(survey.visited.get(pair, {}).values(), default=np.nan) for pair in pairs])


def assemble(survey: Survey, name: str, family: Family, seed: int) -> Processor:
    """If the files give no frequency at all, the rest is drawn from the family. Otherwise the
    chip is taken as it is, and the family gives only typical values for what is left."""
    layout = build_layout(survey, name)
    fixed = pin_fixed(survey)
    stand_ins = reconcile(survey)
    has_frequencies = bool(stand_ins or survey.by_qubit("max_mhz"))
    family = _without_dead_gates(family)
    base = draw_processor(layout, _typical(family) if has_frequencies else family, seed)

    fields = _qubit_fields(survey, base, stand_ins, has_frequencies)
    if has_frequencies:
        eta = fields["anharmonicity_mhz"]
        idle, plateau = _own_bounds(survey, layout, family, fields["max_mhz"], eta)
        if survey.visited:
            _keep_to_the_log(survey, layout, eta.max(), idle, plateau)
        fields["idle_bounds_mhz"] = idle
        fields["plateau_bounds_mhz"] = plateau
    stray = _measured_stray_mhz(survey, layout)
    fields["stray_mhz"] = np.where(stray > 0, stray, base.stray_mhz)
    measured = _what_was_measured(survey, layout, stray)
    provenance = base.provenance.model_copy(
        update={"seed": None if has_frequencies else seed, "measured": measured}
    )
    processor = replace(base, provenance=provenance, **fields)
    processor = reaching(processor, _highest_logged_interactions(survey, layout))
    if not has_frequencies:
        return _with_metrics(processor, survey)

    processor = with_asymmetry(processor, survey)
    processor = with_t2(processor, survey)
    processor = with_zz(processor, survey)
    processor = with_fixed(processor, fixed, survey)
    processor = without_unreachable(processor, survey)
    processor = with_one_sided(processor, survey)
    return _with_metrics(processor, survey)

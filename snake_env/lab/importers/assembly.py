"""From a survey to a processor, with a record of every gap that was filled."""

import math
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np

from snake_env.lab.importers.consistency import reconcile
from snake_env.lab.importers.derived import with_asymmetry, with_t2, with_zz
from snake_env.lab.importers.layouts import build_layout
from snake_env.lab.importers.logs import reaching
from snake_env.lab.importers.restraints import pin_fixed, with_fixed, with_one_sided
from snake_env.lab.importers.survey import Survey
from snake_env.processor.family import Family
from snake_env.processor.generator import draw_processor
from snake_env.processor.layout import Layout
from snake_env.processor.processor import GRID_MHZ, LOGGED, TODAY, Processor
from snake_env.support.numerics.arrays import Floats

# What a lab can be expected to know of every qubit. Any gap in these is a problem to report.
ESSENTIAL = ("max_mhz", "anharmonicity_mhz", "t1_us")
REACH_MHZ = 200.0  # the least range of interactions that a far-detuned pair is left


def _filled(
    survey: Survey, layout: Layout, name: str, stand_ins: Any, default: Floats, report: bool
) -> Floats:
    known = [values[name] for values in survey.qubits.values() if name in values]
    known = known or [value for (_, field), (value, _) in stand_ins.items() if field == name]
    filled, chip = default.copy(), median(known) if known else None
    for i, qubit in enumerate(layout.qubits):
        if name in survey.qubits[qubit]:
            filled[i] = survey.qubits[qubit][name]
            continue
        fallback = (default[i], "the family's") if chip is None else (chip, "the chip's median")
        filled[i], origin = stand_ins.get((qubit, name), fallback)
        if report:
            survey.problems.append(
                f"qubit {qubit}: {name} is missing; assumed {filled[i]:.6g}, {origin}"
            )
    return filled


def _own_bounds(
    survey: Survey, layout: Layout, family: Family, max_mhz: Floats, eta: Floats
) -> tuple[Floats, Floats]:
    """From each qubit's maximum down by the family's ranges, whose absolute band plays no part."""
    rules, idle, plateau = family.bounds, [], []
    for i, qubit in enumerate(layout.qubits):
        values, top = survey.qubits[qubit], max_mhz[i]
        today, resonator = values.get("f01_mhz", top), values.get("readout_mhz", math.inf)
        floor = resonator + rules.above_readout_mhz if resonator < top else GRID_MHZ
        floor = min(floor, today - REACH_MHZ)
        low = min(max(top - rules.idle_below_max_mhz, floor), today - GRID_MHZ)
        idle.append((values.get("idle_min_mhz", low), min(values.get("idle_max_mhz", top), top)))
        partners = [
            max_mhz[q] - eta[q] for gate in layout.incidence[i] for q in layout.incidence[gate]
        ]
        lowest = min(
            max(top - rules.plateau_below_max_mhz, floor), min(partners, default=top) - REACH_MHZ
        )
        plateau.append((lowest, top))
    return np.array(idle), np.array(plateau)


def _keep_to_the_log(
    survey: Survey, layout: Layout, eta: float, idle: Floats, plateau: Floats
) -> None:
    """Let the bounds reach down as far as any gate has gone, but not much further, where nothing
    is known. A CZ's lower qubit is given room for a larger anharmonicity than `eta`."""
    for bounds, size, room in ((idle, 1, GRID_MHZ), (plateau, 2, eta)):
        seen = [min(by.values()) for gate, by in survey.visited.items() if len(gate) == size]
        least = np.minimum(
            min(seen, default=math.inf) - room, bounds[:, 1].min() - size * REACH_MHZ
        )
        told = [size == 1 and "idle_min_mhz" in survey.qubits[q] for q in layout.qubits]
        bounds[:, 0] = np.where(told, bounds[:, 0], least)


def _typical(family: Family) -> Family:
    """The family with no spread, ripple or defects: nothing random is added to a real chip."""

    def narrowed(value: Any) -> Any:
        return (
            {
                k: 0.0 if k in ("sigma", "ripple", "per_ghz") else narrowed(v)
                for k, v in value.items()
            }
            if isinstance(value, dict)
            else value
        )

    settings = family.model_dump()
    if family.extra_terms:  # `sycamore` and its kin keep their medians, as they were released
        for kind in settings["stray"].values():
            # A collision's error goes as the square of the coupling, so the typical one is the RMS.
            kind["median"] *= math.exp(kind["sigma"] ** 2)
    return Family(**narrowed(settings))


def assemble(survey: Survey, name: str, family: Family, seed: int) -> Processor:
    """If the files give no frequency at all, the rest is drawn from the family. Otherwise the
    chip is taken as it is, and the family gives only typical values for what is left."""
    layout, fixed, stand_ins = build_layout(survey, name), pin_fixed(survey), reconcile(survey)
    located = bool(stand_ins) or any("max_mhz" in values for values in survey.qubits.values())
    alive = {
        part: getattr(family, part).model_copy(update={"dead_fraction": 0.0})
        for part in ("qubits", "couplers")
    }
    family = family.model_copy(update=alive)
    base = draw_processor(layout, _typical(family) if located else family, seed)
    fields: dict[str, Any] = {}
    for field in (*ESSENTIAL, "readout_mhz"):
        some = any(field in values for values in survey.qubits.values())
        report = field in ESSENTIAL and (some or (located and not survey.visited))
        fields[field] = _filled(survey, layout, field, stand_ins, getattr(base, field), report)
        if field in ESSENTIAL and not report:
            origin = "drawn from the family"
            if survey.visited:
                origin = "the least that the log allows" if field == "max_mhz" else "the family's"
            survey.problems.append(f"every qubit: {field} is missing; {origin}")
    if located:
        bounds = _own_bounds(survey, layout, family, fields["max_mhz"], fields["anharmonicity_mhz"])
        if survey.visited:
            _keep_to_the_log(survey, layout, fields["anharmonicity_mhz"].max(), *bounds)
        fields["idle_bounds_mhz"], fields["plateau_bounds_mhz"] = bounds
    pairs = [tuple(layout.qubits[q] for q in pair) for pair in layout.stray_pairs]
    stray = np.array([survey.couplers.get(frozenset(pair), np.nan) for pair in pairs])
    measured = {
        field: tuple(q for q in layout.qubits if field in survey.qubits[q]) for field in fields
    }
    measured["idle_bounds_mhz"] = tuple(
        q for q in layout.qubits if "idle_min_mhz" in survey.qubits[q]
    )
    measured["stray_mhz"] = tuple(
        "-".join(pair) for pair, x in zip(pairs, stray, strict=True) if x > 0
    )
    for qubit, values in survey.qubits.items():
        if "f01_mhz" in values:
            survey.metrics[TODAY][qubit].append(values["f01_mhz"])
    for gate, by in survey.visited.items():
        if not gate <= survey.qubits.keys() or (len(gate) > 1 and gate not in survey.couplers):
            continue
        logged_as = layout.gates[layout.gate_index("-".join(gate))]
        survey.metrics[LOGGED][logged_as] += [min(by.values()), max(by.values())]
    provenance = base.provenance.model_copy(
        update={
            "seed": None if located else seed,
            "measured": {field: names for field, names in measured.items() if names},
            "metrics": {
                m: {k: tuple(v) for k, v in sorted(by.items())} for m, by in survey.metrics.items()
            },
        }
    )
    processor = replace(
        base, stray_mhz=np.where(stray > 0, stray, base.stray_mhz), provenance=provenance, **fields
    )
    logged = (
        survey.visited.get(frozenset(layout.qubits[q] for q in c), {}) for c in layout.couplers
    )
    processor = reaching(processor, np.array([max(by.values(), default=np.nan) for by in logged]))
    if not located:
        return processor
    for derive in (with_asymmetry, with_t2, with_zz):
        processor = derive(processor, survey)
    return with_one_sided(with_fixed(processor, fixed, survey), survey)

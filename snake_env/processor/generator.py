"""The generative model of SI VII (2024): draw parameters, then derive the hard bounds."""

from typing import Any

import numpy as np

from snake_env.processor.family import Bounds, DefectBath, Family
from snake_env.processor.layout import Layout
from snake_env.processor.processor import Defects, ExtraTerms, Processor, Provenance
from snake_env.support.inputs.errors import require_integer
from snake_env.support.numerics.arrays import Floats

DEFECT_MARGIN_MHZ = 50.0  # defects just outside a qubit's range still reach into it
LOWEST_DEFECT_MHZ = 1.0


def draw_processor(layout: Layout, family: Family, seed: int) -> Processor:
    """The chip of this seed. Changing the order of the draws here would change every chip."""
    rng = np.random.default_rng(require_integer("seed", seed, 0))
    family = family.of_chip(seed)
    layout = _draw_faults(layout, family, rng)
    qubits, couplers = len(layout.qubits), len(layout.couplers)
    max_mhz = family.qubits.max_mhz.draw(rng, qubits)
    readout_mhz = family.qubits.readout_mhz.draw(rng, qubits)
    idle_bounds, plateau_bounds = hard_bounds(family.bounds, max_mhz, readout_mhz)
    return Processor(
        layout=layout,
        control=family.control,
        max_mhz=max_mhz,
        readout_mhz=readout_mhz,
        idle_bounds_mhz=idle_bounds,
        plateau_bounds_mhz=plateau_bounds,
        anharmonicity_mhz=family.qubits.anharmonicity_mhz.draw(rng, qubits),
        t1_us=family.qubits.t1_us.draw(rng, qubits),
        ripple=np.full(qubits, family.qubits.ripple),
        ripple_period_mhz=family.qubits.ripple_period_mhz.draw(rng, qubits),
        ripple_phase=rng.uniform(0, 2 * np.pi, qubits),
        flux_noise=family.qubits.flux_noise.draw(rng, qubits),
        cz_floor=family.couplers.cz_floor.draw(rng, couplers),
        distortion=family.couplers.distortion.draw(rng, couplers),
        stray_mhz=np.concatenate(
            [
                family.stray.nearest_mhz.draw(rng, len(layout.nearest)),
                family.stray.diagonal_mhz.draw(rng, len(layout.diagonal)),
            ]
        ),
        # Last, because their number varies: two families then share every draw above.
        defects=_draw_defects(family, defect_window(plateau_bounds), rng),
        provenance=Provenance(family=family.name, seed=seed),
        weights=family.weights,
        extra_terms=family.extra_terms or ExtraTerms(),
    )


def hard_bounds(bounds: Bounds, max_mhz: Floats, readout_mhz: Floats) -> tuple[Floats, Floats]:
    """Each qubit's (low, high) for its idle, and for the plateau of a two-qubit gate."""
    floor = readout_mhz + bounds.above_readout_mhz
    idle_low = np.maximum(floor, max_mhz - bounds.idle_below_max_mhz)
    idle_low = np.maximum(idle_low, bounds.oscillator_mhz - bounds.oscillator_max_detuning_mhz)
    idle_high = np.minimum(max_mhz, bounds.oscillator_mhz - bounds.oscillator_min_detuning_mhz)
    plateau_low = np.maximum(floor, max_mhz - bounds.plateau_below_max_mhz)
    return np.column_stack([idle_low, idle_high]), np.column_stack([plateau_low, max_mhz])


def defect_window(plateau_bounds_mhz: Floats) -> Floats:
    """The (low, high) frequencies between which each qubit has defects."""
    window = plateau_bounds_mhz + np.array([-DEFECT_MARGIN_MHZ, DEFECT_MARGIN_MHZ])
    return np.maximum(window, LOWEST_DEFECT_MHZ)


def _draw_defects(family: Family, window_mhz: Floats, rng: np.random.Generator) -> Defects:
    columns = _draw_bath(family.defects, window_mhz, rng)
    if not family.weak_defects:
        return Defects(*columns)
    weak = _draw_bath(family.weak_defects, window_mhz, rng)
    both = [np.concatenate(pair) for pair in zip(columns, weak, strict=True)]
    order = both[0].argsort(kind="stable")  # by qubit, as a file has them
    return Defects(*(column[order] for column in both))


def _draw_bath(bath: DefectBath, window_mhz: Floats, rng: np.random.Generator) -> tuple[Any, ...]:
    """The columns of `Defects`, for one population."""
    low = window_mhz[:, 0]
    span = np.maximum(window_mhz[:, 1] - low, 0)
    counts = rng.poisson(bath.per_ghz * span / 1000)
    qubit = np.repeat(np.arange(len(low)), counts)
    return (
        qubit,
        low[qubit] + span[qubit] * rng.random(len(qubit)),
        bath.coupling_mhz.draw(rng, len(qubit)),
        bath.width_mhz.draw(rng, len(qubit)),
    )


def _draw_faults(layout: Layout, family: Family, rng: np.random.Generator) -> Layout:
    """The layout less the qubits and couplers that are dead on this chip."""
    fractions = [family.qubits.dead_fraction, family.couplers.dead_fraction]
    if not any(fractions):
        return layout
    chance = np.repeat(fractions, [len(layout.qubits), len(layout.couplers)])
    dead = np.flatnonzero(rng.random(len(chance)) < chance)
    return layout.without(layout.gates[gate] for gate in dead)

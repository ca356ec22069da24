"""From a processor, a circuit and weights to the kernels' tables."""

from collections.abc import Sequence

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.estimator import build_kernels
from snake_env.estimator.mechanisms import (
    CZ_RELAXATION,
    EXCURSION_UNIT_MHZ,
    IN_SECOND_LEVEL,
    SQ_RELAXATION,
    US_PER_NS,
    wait_errors,
)
from snake_env.estimator.one_sided import STIFFNESS
from snake_env.estimator.options import OptionGrid
from snake_env.estimator.shape_tables import with_shapes
from snake_env.estimator.tables import DENSE, Tables
from snake_env.estimator.terms import Term
from snake_env.estimator.wiring import TermGraph, copy_records, placed_variables, wiring_of
from snake_env.processor.processor import Processor
from snake_env.processor.spectra import Spectra
from snake_env.processor.weights import Weights
from snake_env.support.numerics.arrays import Floats, Ints

_NO_TABLES = np.zeros(0, np.float32)


def build_tables(
    processor: Processor,
    spectra: Spectra,
    grid: OptionGrid,
    circuit: Circuit,
    weights: Weights,
    terms: Sequence[Term],
) -> Tables:
    single = [term for term in terms if len(term.variables) == 1]
    paired = [term for term in terms if len(term.variables) == 2]
    wiring = wiring_of(circuit, tuple(tuple(term.variables) for term in paired))
    variables = placed_variables(wiring, grid, spectra.start_mhz)
    ramp_ns = grid.trajectories.duration_ns * grid.trajectories.ramp_fraction

    unary, prefix = _unary_and_prefix(
        variables, processor, spectra, grid, circuit, weights, ramp_ns
    )
    for qubit in np.flatnonzero(circuit.wait_weights).tolist():
        errors = wait_errors(spectra, weights, qubit, grid.frequencies(qubit))
        unary[qubit, : len(errors)] += circuit.wait_weights[qubit] * errors
    for term in single:
        errors = term(grid.frequencies(term.variables[0]))
        unary[term.variables[0], : len(errors)] += circuit.gate_weights[term.gate] * errors

    links = _links(variables, wiring, processor, weights, ramp_ns)
    dense = _fill_dense(links, wiring.owner, paired, grid, circuit) if paired else _NO_TABLES
    tables = Tables(variables, links, unary, prefix, dense)
    return with_shapes(tables, processor, spectra, circuit, wiring) if processor.shapes else tables


def _unary_and_prefix(
    variables: np.ndarray,
    processor: Processor,
    spectra: Spectra,
    grid: OptionGrid,
    circuit: Circuit,
    weights: Weights,
    ramp_ns: Floats,
) -> tuple[Floats, Floats]:
    """Each gate's floor, relaxation and dephasing, and the running sums that its ramps read."""
    paths = grid.trajectories
    sq_us = processor.control.sq_ns * US_PER_NS
    sq_relaxation = sq_us * SQ_RELAXATION * weights.sq_relaxation
    sq_dephasing = sq_us * weights.sq_dephasing
    cz_floor = weights.cz_floor * processor.cz_floor + paths.cphase_error
    cz_relaxation_per_ns = US_PER_NS * CZ_RELAXATION * weights.cz_relaxation
    cz_dephasing_per_ns = US_PER_NS * weights.cz_dephasing

    qubits, cells = spectra.relaxation_per_us.shape
    unary = np.zeros((len(variables), grid.sizes.max()), np.float32)
    prefix = np.empty((qubits, cells + 1), np.float32)
    build_kernels.fill_unary_and_prefix(
        variables,
        circuit.gate_weights,
        spectra.relaxation_per_us,
        spectra.flux_sensitivity,
        (weights.sq_floor, sq_relaxation, sq_dephasing),
        (cz_floor, cz_relaxation_per_ns, cz_dephasing_per_ns),
        paths.duration_ns - ramp_ns,
        unary,
        prefix,
    )
    if processor.extra_terms.second_level:
        per_ns = cz_relaxation_per_ns * IN_SECOND_LEVEL
        build_kernels.add_second_level(
            variables[qubits:],
            per_ns * paths.cphase_ns * circuit.gate_weights[qubits:],
            spectra.relaxation_per_us,
            unary[qubits:],
        )
    return unary, prefix


def _links(
    variables: np.ndarray, wiring: TermGraph, processor: Processor, w: Weights, ramp_ns: Floats
) -> np.ndarray:
    """The links of the ramps and the collisions, with this processor's values."""
    sq_width, cz_width = processor.control.sq_linewidth_mhz, processor.control.cz_linewidth_mhz
    collisions = [
        [sq_width, w.sq_stray_01_01, w.sq_stray_01_12, w.sq_stray_12_12],
        [cz_width, w.cz_stray_idle_01_01, w.cz_stray_idle_01_12, w.cz_stray_idle_12_12],
        [cz_width, w.cz_stray_01_01, w.cz_stray_01_12, w.cz_stray_12_12],
    ]
    distortion = w.cz_distortion * processor.distortion / EXCURSION_UNIT_MHZ**2
    links = copy_records(wiring.links)
    build_kernels.fill_links(
        variables,
        links,
        wiring.pair,
        wiring.weight,
        processor.anharmonicity_mhz,
        processor.stray_mhz,
        distortion[:, None] + STIFFNESS * processor.held,
        np.array(collisions),
        ramp_ns,
    )
    return links


def _fill_dense(
    links: np.ndarray, owner: Ints, paired: Sequence[Term], grid: OptionGrid, circuit: Circuit
) -> Floats:
    """Tabulate users' two-variable terms, and point their links at the tables."""
    blocks = []
    offset = 0
    for k in np.flatnonzero(links["kind"] == DENSE):
        term = paired[links["offset"][k]]
        own = grid.frequencies(owner[k])
        other = grid.frequencies(links["other"][k])[:, None]
        table = term(own, other) if owner[k] == term.variables[0] else term(other, own)
        blocks.append((circuit.gate_weights[term.gate] * table).astype(np.float32).ravel())
        links["offset"][k] = offset
        if owner[k] == term.gate and circuit.gate_weights[term.gate] > 0:
            links["own"][k] = 1 / circuit.gate_weights[term.gate]
        offset += table.size
    return np.concatenate(blocks)

"""From a processor, a circuit and weights to the kernels' tables."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from snake_env.arrays import Floats, Ints
from snake_env.circuits.circuit import Circuit
from snake_env.estimator import build_kernels
from snake_env.estimator.mechanisms import (
    CZ_RELAXATION,
    EXCURSION_UNIT_MHZ,
    SQ_RELAXATION,
    US_PER_NS,
)
from snake_env.estimator.options import OptionGrid
from snake_env.estimator.tables import DENSE, LINK, RAMP, STRAY, VARIABLE, Tables
from snake_env.estimator.terms import Term
from snake_env.estimator.weights import Weights
from snake_env.processor.processor import Processor
from snake_env.processor.spectra import Spectra

_NO_TABLES = np.zeros(0, np.float32)


class _Wiring(NamedTuple):
    """What all processors on one circuit share: the links' shape, without their values."""

    variables: np.ndarray
    links: np.ndarray
    owner: Ints  # each link's own variable
    pair: Ints  # STRAY: the stray pair
    weight: Floats  # how much the term counts


@lru_cache(maxsize=32)
def _wiring(circuit: Circuit, dense_pairs: tuple[tuple[int, ...], ...]) -> _Wiring:
    layout, qubits = circuit.layout, len(circuit.layout.qubits)
    # (kind, variable, place, other, other's place, tag) -> the share that each gate bears.
    # Two gates that disturb each other suffer the same Lorentzians, so one link carries both.
    terms: dict[tuple[int, ...], list[float]] = {}
    for gate, place, _, other, other_place, _, pair, share in circuit.encounters.tolist():
        low, high = sorted([(gate, place), (other, other_place)])
        key = (STRAY, *low, *high, pair)
        terms.setdefault(key, [0.0, 0.0])[gate > other] += share
    for gate, ends in enumerate(layout.couplers, start=qubits):
        for place in range(2 * circuit.plateaus[gate]):
            terms[RAMP, ends[place % 2], 0, gate, place, 0] = [0.0, 1 / circuit.plateaus[gate]]
    for number, (a, b) in enumerate(dense_pairs):
        terms[DENSE, a, 0, b, 0, number] = [0.0, 0.0]

    one_way = np.array(list(terms))
    rows = np.concatenate([one_way, one_way[:, [0, 3, 4, 1, 2, 5]]])
    order = np.lexsort((rows[:, 3], rows[:, 1]))
    kind, owner, place, other, other_place, tag = rows[order].T
    links = np.zeros(len(rows), LINK)
    links["kind"], links["other"], links["place"], links["other_place"] = (
        kind,
        other,
        place,
        other_place,
    )
    links["twin"] = np.argsort(order)[(order + len(one_way)) % len(rows)]
    links["offset"] = np.where(kind == DENSE, tag, 0)

    gates = np.arange(len(layout.gates))
    variables = np.zeros(len(gates), VARIABLE)
    variables["first"] = np.searchsorted(owner, gates)
    variables["last"] = np.searchsorted(owner, gates, side="right")
    variables["ends"] = 1 + (gates >= qubits)
    variables["qubit"] = np.concatenate([np.tile(gates[:qubits, None], 4), np.tile(layout.ends, 2)])
    variables["places"] = variables["ends"] * circuit.plateaus
    share = np.array(list(terms.values())).T.ravel()[order]
    weight = share * circuit.gate_weights[owner]
    weight += weight[links["twin"]]
    links["own"] = np.divide(share, weight, out=np.zeros_like(share), where=weight > 0)
    return _Wiring(variables, links, owner, np.where(kind == STRAY, tag, -1), weight)


def build_tables(
    processor: Processor,
    spectra: Spectra,
    grid: OptionGrid,
    circuit: Circuit,
    weights: Weights,
    terms: Sequence[Term],
) -> Tables:
    paired = [term for term in terms if len(term.variables) == 2]
    wiring = _wiring(circuit, tuple(tuple(term.variables) for term in paired))
    variables, links = _copy(wiring.variables), _copy(wiring.links)
    build_kernels.fill_variables(
        variables, grid.lowest_mhz - spectra.start_mhz, grid.counts, grid.offsets_mhz
    )

    control, w = processor.control, weights
    sq_us, paths = control.sq_ns * US_PER_NS, grid.trajectories
    ramp_ns = paths.duration_ns * paths.ramp_fraction
    unary, prefix = build_kernels.unary_and_prefix(
        variables,
        circuit.gate_weights,
        spectra.relaxation_per_us,
        spectra.flux_sensitivity,
        (w.sq_floor, sq_us * SQ_RELAXATION * w.sq_relaxation, sq_us * w.sq_dephasing),
        (
            w.cz_floor * processor.cz_floor + paths.cphase_error,
            US_PER_NS * CZ_RELAXATION * w.cz_relaxation,
            US_PER_NS * w.cz_dephasing,
        ),
        paths.duration_ns - ramp_ns,
    )
    for term in terms:
        if len(term.variables) == 1:
            errors = term(grid.frequencies(term.variables[0]))
            unary[term.variables[0], : len(errors)] += circuit.gate_weights[term.gate] * errors

    build_kernels.fill_links(
        variables,
        links,
        wiring.pair,
        wiring.weight,
        processor.anharmonicity_mhz,
        processor.stray_mhz,
        w.cz_distortion * processor.distortion / EXCURSION_UNIT_MHZ**2,
        np.array(
            [
                [control.sq_linewidth_mhz, w.sq_stray_01_01, w.sq_stray_01_12, w.sq_stray_12_12],
                [
                    control.cz_linewidth_mhz,
                    w.cz_stray_idle_01_01,
                    w.cz_stray_idle_01_12,
                    w.cz_stray_idle_12_12,
                ],
                [control.cz_linewidth_mhz, w.cz_stray_01_01, w.cz_stray_01_12, w.cz_stray_12_12],
            ]
        ),
        ramp_ns,
    )
    dense = _fill_dense(links, wiring.owner, paired, grid, circuit) if paired else _NO_TABLES
    return Tables(variables, links, unary, prefix, dense)


def _copy(records: np.ndarray) -> np.ndarray:
    """As bytes: NumPy copies records field by field, which is many times slower."""
    return records.view(np.uint8).copy().view(records.dtype)


def _fill_dense(
    links: np.ndarray, owner: Ints, paired: Sequence[Term], grid: OptionGrid, circuit: Circuit
) -> Floats:
    """Tabulate users' two-variable terms, and point their links at the tables."""
    blocks, offset = [], 0
    for k in np.flatnonzero(links["kind"] == DENSE):
        term = paired[links["offset"][k]]
        own, other = grid.frequencies(owner[k]), grid.frequencies(links["other"][k])[:, None]
        table = term(own, other) if owner[k] == term.variables[0] else term(other, own)
        blocks.append((circuit.gate_weights[term.gate] * table).astype(np.float32).ravel())
        links["offset"][k] = offset
        if owner[k] == term.gate and circuit.gate_weights[term.gate] > 0:
            links["own"][k] = 1 / circuit.gate_weights[term.gate]
        offset += table.size
    return np.concatenate(blocks)

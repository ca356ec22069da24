"""From a processor, a circuit and weights to the kernels' tables."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from snake_env.arrays import Floats, Ints
from snake_env.circuits.circuit import Circuit
from snake_env.estimator import kernels
from snake_env.estimator.mechanisms import EXCURSION_UNIT_MHZ, US_PER_NS
from snake_env.estimator.options import OptionGrid
from snake_env.estimator.tables import DENSE, LINK, RAMP, STRAY, VARIABLE, Tables
from snake_env.estimator.terms import Term
from snake_env.estimator.weights import Weights
from snake_env.processor.processor import Processor
from snake_env.processor.spectra import Spectra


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
    # (kind, variable, end, other, other's end, tag) -> weight. Two gates that disturb each other
    # suffer the same Lorentzians, so one link carries both.
    terms: dict[tuple[int, ...], float] = {}
    for gate, end, _, other, other_end, _, pair, share in circuit.encounters.tolist():
        low, high = sorted([(gate, end), (other, other_end)])
        key = (STRAY, *low, *high, pair)
        terms[key] = terms.get(key, 0.0) + share * circuit.gate_weights[gate]
    for gate, ends in enumerate(layout.couplers, start=qubits):
        for end, qubit in enumerate(ends):
            terms[RAMP, qubit, 0, gate, end, 0] = circuit.gate_weights[gate]
    for number, (a, b) in enumerate(dense_pairs):
        terms[DENSE, a, 0, b, 0, number] = 1.0

    one_way = np.array(list(terms))
    rows = np.concatenate([one_way, one_way[:, [0, 3, 4, 1, 2, 5]]])
    order = np.lexsort((rows[:, 3], rows[:, 1]))
    kind, owner, end, other, other_end, tag = rows[order].T
    links = np.zeros(len(rows), LINK)
    links["kind"], links["other"], links["end"], links["other_end"] = kind, other, end, other_end
    links["twin"] = np.argsort(order)[(order + len(one_way)) % len(rows)]
    links["offset"] = np.where(kind == DENSE, tag, 0)

    gates = np.arange(len(layout.gates))
    variables = np.zeros(len(gates), VARIABLE)
    variables["first"] = np.searchsorted(owner, gates)
    variables["last"] = np.searchsorted(owner, gates, side="right")
    variables["ends"] = 1 + (gates >= qubits)
    variables["qubit"] = np.concatenate([np.tile(gates[:qubits, None], 2), layout.ends])
    weight = np.tile(list(terms.values()), 2)[order]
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
    variables = wiring.variables.copy()
    origin = grid.lowest_mhz[:, :, None] + grid.offsets_mhz
    variables["size"], variables["split"] = grid.sizes, grid.counts[:, 0]
    variables["origin"], variables["cell"] = origin - spectra.start_mhz, spectra.cell(origin)

    control, qubits = processor.control, len(processor.layout.qubits)
    relaxation, sensitivity = spectra.relaxation_per_us, spectra.flux_sensitivity
    sq = weights.sq_relaxation * relaxation + weights.sq_dephasing * sensitivity
    cz = weights.cz_relaxation * relaxation + weights.cz_dephasing * sensitivity
    sq *= control.sq_ns * US_PER_NS
    cz *= control.cz_ns * US_PER_NS
    prefix = np.zeros((qubits, cz.shape[1] + 1), np.float32)
    prefix[:, 1:] = np.cumsum(cz, axis=1, dtype=float)

    # The plateau belongs in the one-variable cost. In the pair term, a coupler would be blind to
    # the defects of a qubit whose idle is still free.
    floor = np.concatenate(
        [np.full(qubits, weights.sq_floor), weights.cz_floor * processor.cz_floor]
    )
    unary = np.zeros((len(variables), grid.sizes.max()), np.float32)
    kernels.fill_unary(variables, sq, (1 - control.ramp_fraction) * cz, floor, unary)
    unary *= circuit.gate_weights[:, None].astype(np.float32)
    for term in terms:
        if len(term.variables) == 1:
            errors = term(grid.frequencies(term.variables[0]))
            unary[term.variables[0], : len(errors)] += circuit.gate_weights[term.gate] * errors

    links = _fill_links(wiring, processor, weights)
    dense = _fill_dense(links, wiring.owner, paired, grid, circuit)
    return Tables(variables, links, unary, prefix, dense)


def _fill_links(wiring: _Wiring, processor: Processor, weights: Weights) -> np.ndarray:
    links, control = wiring.links.copy(), processor.control
    qubits = len(processor.layout.qubits)
    qubit = wiring.variables["qubit"]
    links["eta"] = processor.anharmonicity_mhz[qubit[wiring.owner, links["end"]]]
    links["other_eta"] = links["eta"][links["twin"]]

    coupler = np.maximum(wiring.owner, links["other"]) - qubits
    is_sq = coupler < 0
    chi = np.append(processor.stray_mhz, 0.0)[wiring.pair]
    linewidth = np.where(is_sq, control.sq_linewidth_mhz, control.cz_linewidth_mhz)
    links["chi"], links["width2"] = chi, linewidth**2 + 4 * chi**2
    couplers_involved = (wiring.owner >= qubits).astype(int) + (links["other"] >= qubits)
    strength = 4 * chi**2 * wiring.weight
    for name in ("01_01", "01_12", "12_12"):
        kinds = [getattr(weights, f"{k}_{name}") for k in ("sq_stray", "cz_stray_idle", "cz_stray")]
        links[f"w_{name}"] = np.take(kinds, couplers_involved) * strength

    ramp_weight = wiring.weight * (links["kind"] == RAMP)
    distortion = weights.cz_distortion * processor.distortion[np.maximum(coupler, 0)]
    links["w_ramp"] = ramp_weight * control.ramp_fraction
    links["w_excursion"] = ramp_weight * distortion / EXCURSION_UNIT_MHZ**2
    return links


def _fill_dense(
    links: np.ndarray, owner: Ints, paired: Sequence[Term], grid: OptionGrid, circuit: Circuit
) -> Floats:
    """Tabulate users' two-variable terms, and point their links at the tables."""
    blocks, offset = [np.zeros(0, np.float32)], 0
    for k in np.flatnonzero(links["kind"] == DENSE):
        term = paired[links["offset"][k]]
        own, other = grid.frequencies(owner[k]), grid.frequencies(links["other"][k])[:, None]
        table = term(own, other) if owner[k] == term.variables[0] else term(other, own)
        blocks.append((circuit.gate_weights[term.gate] * table).astype(np.float32).ravel())
        links["offset"][k] = offset
        offset += table.size
    return np.concatenate(blocks)

"""Which gates share a term. It follows from the circuit alone, and holds no weight or cost."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.estimator import build_kernels
from snake_env.estimator.options import OptionGrid
from snake_env.estimator.tables import DENSE, LINK, RAMP, STRAY, VARIABLE
from snake_env.support.numerics.arrays import Floats, Ints


class TermGraph(NamedTuple):
    """What all processors on one circuit share: the links' shape, without their values."""

    variables: np.ndarray
    links: np.ndarray
    owner: Ints  # each link's own variable
    pair: Ints  # STRAY: the stray pair
    weight: Floats  # how often the circuit counts the term


@lru_cache(maxsize=32)
def wiring_of(circuit: Circuit, dense_pairs: tuple[tuple[int, ...], ...]) -> TermGraph:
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
    return TermGraph(variables, links, owner, np.where(kind == STRAY, tag, -1), weight)


def copy_records(records: np.ndarray) -> np.ndarray:
    """As bytes: NumPy copies records field by field, which is many times slower."""
    return records.view(np.uint8).copy().view(records.dtype)


def placed_variables(wiring: TermGraph, grid: OptionGrid, start_mhz: float) -> np.ndarray:
    """The variables with one processor's options. `start_mhz` is where its spectra start."""
    variables = copy_records(wiring.variables)
    build_kernels.fill_variables(
        variables, grid.lowest_mhz - start_mhz, grid.counts, grid.offsets_mhz
    )
    return variables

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


def _terms(
    circuit: Circuit, dense_pairs: tuple[tuple[int, ...], ...]
) -> dict[tuple[int, ...], list[float]]:
    """From (kind, variable, place, other, other's place, tag) to the share of the term that each of
    the two gates bears. The tag is a STRAY term's pair, or a DENSE term's number."""
    layout = circuit.layout
    terms: dict[tuple[int, ...], list[float]] = {}
    # Two gates that disturb each other suffer the same Lorentzians, so one term carries both.
    for gate, place, _, other, other_place, _, pair, share in circuit.encounters.tolist():
        low, high = sorted([(gate, place), (other, other_place)])
        shares = terms.setdefault((STRAY, *low, *high, pair), [0.0, 0.0])
        shares[1 if gate > other else 0] += share
    for gate, ends in enumerate(layout.couplers, start=len(layout.qubits)):
        for place in range(2 * circuit.plateaus[gate]):
            terms[RAMP, ends[place % 2], 0, gate, place, 0] = [0.0, 1 / circuit.plateaus[gate]]
    for number, (a, b) in enumerate(dense_pairs):
        terms[DENSE, a, 0, b, 0, number] = [0.0, 0.0]
    return terms


def _variables(circuit: Circuit, owner: Ints) -> np.ndarray:
    """`owner` has each link's own variable, ascending."""
    layout = circuit.layout
    qubits = len(layout.qubits)
    gates = np.arange(len(layout.gates))
    variables = np.zeros(len(gates), VARIABLE)
    variables["first"] = np.searchsorted(owner, gates)
    variables["last"] = np.searchsorted(owner, gates, side="right")
    variables["ends"] = np.where(gates < qubits, 1, 2)
    variables["qubit"] = np.concatenate([np.tile(gates[:qubits, None], 4), np.tile(layout.ends, 2)])
    variables["places"] = variables["ends"] * circuit.plateaus
    return variables


@lru_cache(maxsize=32)
def wiring_of(circuit: Circuit, dense_pairs: tuple[tuple[int, ...], ...]) -> TermGraph:
    """`dense_pairs` are the variables of each of the user's two-variable terms."""
    terms = _terms(circuit, dense_pairs)
    one_way = np.array(list(terms))
    other_way = one_way[:, [0, 3, 4, 1, 2, 5]]  # with the two variables and their places swapped
    rows = np.concatenate([one_way, other_way])
    order = np.lexsort((rows[:, 3], rows[:, 1]))  # by the own variable, and then by the other
    kind, owner, place, other, other_place, tag = rows[order].T
    share = np.array(list(terms.values())).T.ravel()[order]

    links = np.zeros(len(rows), LINK)
    links["kind"] = kind
    links["other"] = other
    links["place"] = place
    links["other_place"] = other_place
    twin_row = (order + len(one_way)) % len(rows)
    links["twin"] = np.argsort(order)[twin_row]
    links["offset"] = np.where(kind == DENSE, tag, 0)
    weight = share * circuit.gate_weights[owner]
    weight += weight[links["twin"]]
    links["own"] = np.divide(share, weight, out=np.zeros_like(share), where=weight > 0)
    pair = np.where(kind == STRAY, tag, -1)
    return TermGraph(_variables(circuit, owner), links, owner, pair, weight)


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

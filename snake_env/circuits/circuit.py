"""A circuit, as far as frequencies care: which gates run together, and how much each counts."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snake_env.arrays import Floats, frozen
from snake_env.errors import InputError
from snake_env.processor.layout import Layout

# While `gate` runs, its qubit (the gate's `end`) has stray coupling, through stray pair `pair`,
# to `other_qubit`, which sits at that `other_end` of gate `other`, in this `share` of the runs.
ENCOUNTER = np.dtype(
    [(name, int) for name in ("gate", "end", "qubit", "other", "other_end", "other_qubit", "pair")]
    + [("share", float)]
)


@dataclass(frozen=True, repr=False)
class Circuit:
    """A layer of single-qubit gates on every qubit, alternating with `layers` of couplers.

    These are the algorithm subgraphs of the 2020 paper. With `unstructured`, any two gates that
    share no qubit count as running together (SI VIII G of the 2024 paper).
    """

    name: str
    layout: Layout
    layers: tuple[tuple[int, ...], ...]
    unstructured: bool = False

    def __post_init__(self) -> None:
        used = {coupler for layer in self.layers for coupler in layer}
        if used != set(range(len(self.layout.couplers))):
            raise InputError(f"circuit {self.name!r}: the layers must cover exactly the couplers")
        for number, layer in enumerate(self.layers):
            if len({q for c in layer for q in self.layout.couplers[c]}) < 2 * len(layer):
                raise InputError(f"circuit {self.name!r}: layer {number} uses a qubit twice")

    def __repr__(self) -> str:
        return f"Circuit({self.name!r}, {len(self.layers)} layers on {self.layout.name})"

    def __hash__(self) -> int:
        return hash((self.name, self.layout))

    @cached_property
    def gate_weights(self) -> Floats:
        """How often each gate's error enters the sum of all cycle errors, SQ_i + SQ_j + CZ_ij."""
        layout = self.layout
        degree = np.bincount(layout.ends.ravel(), minlength=len(layout.qubits))
        return frozen(np.concatenate([degree, np.ones(len(layout.couplers))]))

    @cached_property
    def _layers_of(self) -> dict[int, set[int]]:
        found = defaultdict(set)
        for number, layer in enumerate(self.layers):
            for coupler in layer:
                found[len(self.layout.qubits) + coupler].add(number)
        return found

    def run_together(self, gate: int, other: int) -> bool:
        """Whether two couplers' gates are ever active in the same moment."""
        if self.unstructured:
            return set(self.layout.incidence[gate]).isdisjoint(self.layout.incidence[other])
        return not self._layers_of[gate].isdisjoint(self._layers_of[other])

    @cached_property
    def encounters(self) -> np.ndarray:
        """Every way in which a running gate meets a stray neighbour, as ENCOUNTER records."""
        layout, qubits = self.layout, len(self.layout.qubits)
        neighbours: list[list[tuple[int, int]]] = [[] for _ in range(qubits)]
        for pair, (a, b) in enumerate(layout.stray_pairs.tolist()):
            neighbours[a].append((b, pair))
            neighbours[b].append((a, pair))
        rows = [(q, 0, q, k, 0, k, pair, 1.0) for q in range(qubits) for k, pair in neighbours[q]]

        moments = defaultdict(list)  # for each coupler's gate, the layers it runs in
        for layer in self.layers:
            busy = {q: qubits + c for c in layer for q in layout.couplers[c]}
            for coupler in layer:
                moments[qubits + coupler].append(busy)
        for gate, ends in enumerate(layout.couplers, start=qubits):
            for end, qubit in enumerate(ends):
                for k, pair in neighbours[qubit]:
                    if k in ends:
                        continue
                    for other, share in self._whereabouts(k, ends, moments[gate]).items():
                        other_end = 0 if other == k else layout.incidence[other].index(k)
                        rows.append((gate, end, qubit, other, other_end, k, pair, share))
        return frozen(rows, ENCOUNTER)

    def _whereabouts(
        self, qubit: int, running: tuple[int, int], moments: list[dict[int, int]]
    ) -> dict[int, float]:
        """The gates that set `qubit`'s frequency while a pair runs, with the share of each."""
        if self.unstructured:
            incidence = self.layout.incidence
            apart = [gate for gate in incidence[qubit] if not set(incidence[gate]) & set(running)]
            return dict.fromkeys([qubit, *apart], 1.0)
        shares: dict[int, float] = defaultdict(float)
        for busy in moments:
            shares[busy.get(qubit, qubit)] += 1 / len(moments)
        return shares

"""A circuit, as far as frequencies care: which gates run together, and how much each counts."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from snake_env.processor.gates.trajectories import KINDS
from snake_env.processor.layout import Layout
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.numerics.arrays import Bools, Floats, Ints, frozen

# While `gate` runs, its `qubit`, at that `place` of the gate's trajectory, has stray coupling
# through stray pair `pair` to `other_qubit`, which sits at `other_place` of gate `other`. That is
# so for this `share` of the gate's running time.
ENCOUNTER = np.dtype(
    [
        (name, int)
        for name in ("gate", "place", "qubit", "other", "other_place", "other_qubit", "pair")
    ]
    + [("share", float)]
)
_Encounter = tuple[int, int, int, int, int, int, int, float]
# One layer: from each busy qubit to the gate that it is in, and how often the layer runs.
_Moment = tuple[dict[int, int], float]
# For each qubit: each of its stray neighbours, with the number of the pair that they make.
_Neighbours = list[list[tuple[int, int]]]


def _are_weights(values: tuple[float, ...], count: int) -> bool:
    return len(values) == count and all(0 <= x < np.inf for x in values)


@dataclass(frozen=True, repr=False)
class Circuit:
    """A layer of single-qubit gates on every qubit, alternating with layers of couplers: the
    algorithm subgraphs of the 2020 paper.

    Attributes:
        name: For reports.
        layout: The chip that it runs on.
        layers: Each is the couplers that run together, as indices into `layout.couplers`.
        repeats: How often each layer runs.
        gate: "cz", "iswap" or "fsim", for all couplers or for each.
        unstructured: Whether any two gates that share no qubit count as running together (2024, SI
            VIII G).
        importance: Per gate, a weight that replaces its own in the objective.
        program: From (rounds, basis) to Stim text, if the circuit has detectors.
        sq_meets_cz: Whether a qubit's own gate may run beside its neighbours' CZs.
        waits: Per qubit, the importance of its wait while others are measured. It is in the units
            of `importance`, which it needs.
    """

    name: str
    layout: Layout
    layers: tuple[tuple[int, ...], ...]
    repeats: tuple[float, ...] | None = None
    gate: str | tuple[str, ...] = "cz"
    unstructured: bool = False
    importance: tuple[float, ...] | None = None
    program: Callable[[int | None, str], str] | None = field(default=None, compare=False)
    sq_meets_cz: bool = False
    waits: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        with blame(f"circuit {self.name!r}"):
            self._check_layers()
            self._check_gates()
            self._check_weights()

    def _check_layers(self) -> None:
        couplers = self.layout.couplers
        used = {coupler for layer in self.layers for coupler in layer}
        if not used or not used <= set(range(len(couplers))):
            raise InputError(f"its layers must hold couplers, numbered 0 to {len(couplers) - 1}")
        for number, layer in enumerate(self.layers):
            busy = {qubit for coupler in layer for qubit in couplers[coupler]}
            if len(busy) < 2 * len(layer):
                raise InputError(f"layer {number} uses a qubit twice")

    def _check_gates(self) -> None:
        if isinstance(self.gate, str):
            require_choice("gate", self.gate, KINDS)
            return
        for gate in set(self.gate):
            require_choice("gate", gate, KINDS)
        if len(self.gate) != len(self.layout.couplers):
            raise InputError("gate must be one name, or one for each coupler")

    def _check_weights(self) -> None:
        qubits, gates = len(self.layout.qubits), len(self.layout.gates)
        repeats, importance, waits = self.repeats, self.importance, self.waits
        if repeats and not (_are_weights(repeats, len(self.layers)) and min(repeats) > 0):
            raise InputError("repeats must be one positive number for each layer")
        if importance and not (_are_weights(importance, gates) and any(importance[qubits:])):
            raise InputError("importance must be one number for each gate, none negative")
        if waits and not (importance and _are_weights(waits, qubits)):
            raise InputError("waits needs importance, and one number for each qubit, none negative")

    def __repr__(self) -> str:
        return f"Circuit({self.name!r}, {len(self.layers)} layers on {self.layout.name})"

    def __hash__(self) -> int:
        return hash((self.name, self.layout))

    @cached_property
    def overlapping(self) -> "Circuit":
        """The same, with `sq_meets_cz`."""
        return self if self.sq_meets_cz else replace(self, sq_meets_cz=True)

    @cached_property
    def kinds(self) -> Ints:
        """Each coupler's gate, as an index into KINDS."""
        names = [self.gate] * len(self.layout.couplers) if isinstance(self.gate, str) else self.gate
        return frozen([list(KINDS).index(name) for name in names], int)

    @cached_property
    def plateaus(self) -> Ints:
        """How many plateaus each gate has. An idle counts as one."""
        counts = np.array([len(kind.detunings) for kind in KINDS.values()])[self.kinds]
        return frozen(np.concatenate([np.ones(len(self.layout.qubits)), counts]), int)

    @cached_property
    def usage(self) -> Floats:
        """How often each coupler runs, scaled to a mean of 1."""
        runs = np.zeros(len(self.layout.couplers))
        for layer, repeats in self._weighted_layers():
            runs[list(layer)] += repeats
        return frozen(runs / runs.mean())

    @cached_property
    def used(self) -> Bools:
        """Per gate: whether the circuit needs it at all."""
        qubits = np.zeros(len(self.layout.qubits), bool)
        qubits[self.layout.ends[self.usage > 0]] = True
        return frozen(np.concatenate([qubits, self.usage > 0]), bool)

    @cached_property
    def gate_weights(self) -> Floats:
        """Each gate's weight in the objective, scaled to a mean of 1 over the couplers.

        By default that is the sum of the cycle errors SQ_i + SQ_j + CZ_ij, each by its usage.
        """
        qubits = len(self.layout.qubits)
        if self.importance:
            return frozen(np.array(self.importance) / np.mean(self.importance[qubits:]))
        ends = self.layout.ends.ravel()
        qubit_weights = np.bincount(ends, weights=self.usage.repeat(2), minlength=qubits)
        return frozen(np.concatenate([qubit_weights, self.usage]))

    @cached_property
    def wait_weights(self) -> Floats:
        """The weight of each qubit's wait in the objective, on the scale of `gate_weights`."""
        qubits = len(self.layout.qubits)
        if not (self.waits and self.importance):
            return frozen(np.zeros(qubits))
        return frozen(np.array(self.waits) / np.mean(self.importance[qubits:]))

    @cached_property
    def waits_per_gate(self) -> Floats:
        """How many errors of a qubit's gate one error of its wait is worth. In rounds, a qubit's
        benchmark counts its wait so."""
        own = self.gate_weights[: len(self.layout.qubits)]
        return frozen(self.wait_weights / np.where(own > 0, own, np.inf))

    def _weighted_layers(self) -> Iterator[tuple[tuple[int, ...], float]]:
        return zip(self.layers, self.repeats or [1.0] * len(self.layers), strict=True)

    @cached_property
    def _layers_of(self) -> dict[int, set[int]]:
        """For each coupler's gate, the numbers of the layers that it runs in."""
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
        neighbours = self._stray_neighbours()
        rows = list(self._idles_meeting_idles(neighbours))
        if self.sq_meets_cz:
            rows += self._idles_meeting_couplers(neighbours)
        rows += self._couplers_meeting_others(neighbours)
        return frozen(rows, ENCOUNTER)

    def _stray_neighbours(self) -> _Neighbours:
        neighbours: _Neighbours = [[] for _ in self.layout.qubits]
        for pair, (a, b) in enumerate(self.layout.stray_pairs.tolist()):
            neighbours[a].append((b, pair))
            neighbours[b].append((a, pair))
        return neighbours

    def _idles_meeting_idles(self, neighbours: _Neighbours) -> Iterator[_Encounter]:
        for qubit, around in enumerate(neighbours):
            for neighbour, pair in around:
                yield qubit, 0, qubit, neighbour, 0, neighbour, pair, 1.0

    def _idles_meeting_couplers(self, neighbours: _Neighbours) -> Iterator[_Encounter]:
        incidence = self.layout.incidence
        plateaus = self.plateaus.tolist()
        for qubit, around in enumerate(neighbours):
            for neighbour, pair in around:
                for other in incidence[neighbour]:
                    ends = incidence[other]
                    if qubit in ends:
                        continue
                    share = 1 / plateaus[other]
                    for plateau in range(plateaus[other]):
                        other_place = ends.index(neighbour) + 2 * plateau
                        yield qubit, 0, qubit, other, other_place, neighbour, pair, share

    def _couplers_meeting_others(self, neighbours: _Neighbours) -> Iterator[_Encounter]:
        incidence = self.layout.incidence
        plateaus = self.plateaus.tolist()
        for gate, moments in sorted(self._moments().items()):
            ends = incidence[gate]
            for end, qubit in enumerate(ends):
                for neighbour, pair in neighbours[qubit]:
                    if neighbour in ends:
                        continue
                    for other, share in self._gates_of(neighbour, ends, moments).items():
                        other_end = 0 if other == neighbour else incidence[other].index(neighbour)
                        # If either gate has two plateaus, each half of the time is an encounter.
                        parts = max(plateaus[gate], plateaus[other])
                        each = share / parts
                        for part in range(parts):
                            place = end + 2 * (part % plateaus[gate])
                            other_place = other_end + 2 * (part % plateaus[other])
                            yield gate, place, qubit, other, other_place, neighbour, pair, each

    def _moments(self) -> dict[int, list[_Moment]]:
        """For each coupler's gate, the layers that it runs in."""
        qubits = len(self.layout.qubits)
        couplers = self.layout.couplers
        moments = defaultdict(list)
        for layer, repeats in self._weighted_layers():
            busy = {qubit: qubits + coupler for coupler in layer for qubit in couplers[coupler]}
            for coupler in layer:
                moments[qubits + coupler].append((busy, repeats))
        return moments

    def _gates_of(
        self, qubit: int, running: tuple[int, ...], moments: list[_Moment]
    ) -> dict[int, float]:
        """The gates that set `qubit`'s frequency while a pair runs, with the share of each."""
        if self.unstructured:
            incidence = self.layout.incidence
            apart = [gate for gate in incidence[qubit] if not set(incidence[gate]) & set(running)]
            return dict.fromkeys([qubit, *apart], 1.0)
        shares: dict[int, float] = defaultdict(float)
        total = sum(repeats for _, repeats in moments)
        for busy, repeats in moments:
            shares[busy.get(qubit, qubit)] += repeats / total
        return shares

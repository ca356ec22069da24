"""Where qubits sit, which pairs have a coupler, and which pairs couple by accident."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints, frozen

Pair = tuple[int, int]
MOST_TO_ARRANGE = 400  # a force-directed drawing of more qubits takes too long


@dataclass(frozen=True, repr=False)
class Layout:
    """A chip's graph. Pairs are indices into `qubits`. Stray pairs follow the geometry, so two
    qubits stay nearest neighbours when the coupler between them is dead.

    Attributes:
        name: For reports.
        qubits: Their names.
        positions: Each qubit's (row, column).
        couplers: The pairs that can run a gate.
        nearest: The pairs of nearest neighbours, which have stray coupling.
        diagonal: The pairs of next-nearest ones, which have it too.
        circuit: The spec of the circuit that it runs by default.
    """

    name: str
    qubits: tuple[str, ...]
    positions: tuple[tuple[float, float], ...]
    couplers: tuple[Pair, ...]
    nearest: tuple[Pair, ...]
    diagonal: tuple[Pair, ...]
    circuit: str = "xeb"

    def __post_init__(self) -> None:
        if len(self.qubits) > limits.QUBITS:
            raise InputError(f"more than {limits.QUBITS:,} qubits")
        if len(self.index) != len(self.qubits):
            twice = next(q for i, q in enumerate(self.qubits) if self.index[q] != i)
            raise InputError(f"qubit {twice!r} is listed twice")
        if len(self.positions) != len(self.qubits):
            raise InputError("every qubit needs one position")
        if not self.couplers:
            raise InputError(f"layout {self.name!r} has no couplers, so no cycle error")
        self._check_pairs("coupler", self.couplers, limits.COUPLERS_PER_QUBIT)
        self._check_pairs("stray pair", self.nearest + self.diagonal, limits.NEIGHBOURS_PER_QUBIT)

    def _check_pairs(self, kind: str, pairs: tuple[Pair, ...], most: int) -> None:
        seen = set()
        for a, b in pairs:
            if not (0 <= a < len(self.qubits) and 0 <= b < len(self.qubits)):
                raise InputError(f"{kind} ({a}, {b}) names a qubit that does not exist")
            if a == b:
                raise InputError(f"{kind} joins qubit {self.qubits[a]!r} to itself")
            if frozenset((a, b)) in seen:
                raise InputError(f"{kind} {self.qubits[a]}-{self.qubits[b]} is listed twice")
            seen.add(frozenset((a, b)))
        counts = np.bincount(np.array(pairs, int).ravel())
        if counts.max(initial=0) > most:
            raise InputError(f"qubit {self.qubits[counts.argmax()]!r} has more than {most} {kind}s")

    def __repr__(self) -> str:
        return f"Layout({self.name!r}, {len(self.qubits)} qubits, {len(self.couplers)} couplers)"

    def __hash__(self) -> int:
        # Layouts key several caches; hashing every pair on each lookup would grow with size.
        return hash((self.name, len(self.qubits), len(self.couplers)))

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.qubits)}

    @cached_property
    def coupler_index(self) -> dict[Pair, int]:
        """By the pair of qubits, in either order."""
        return {(a, b): c for c, pair in enumerate(self.couplers) for a, b in (pair, pair[::-1])}

    @cached_property
    def ends(self) -> Ints:
        """The two qubits of each coupler, shape (couplers, 2)."""
        return frozen(self.couplers, int)

    @cached_property
    def stray_pairs(self) -> Ints:
        """Nearest pairs, then diagonal ones, shape (pairs, 2)."""
        return frozen(self.nearest + self.diagonal, int).reshape(-1, 2)

    @cached_property
    def gates(self) -> tuple[str, ...]:
        """A name for each gate: one per qubit, then one per coupler. Variables share this order."""
        return self.qubits + tuple(f"{self.qubits[a]}-{self.qubits[b]}" for a, b in self.couplers)

    @cached_property
    def gate_positions(self) -> Floats:
        """Each gate's (row, column). A coupler lies halfway between its qubits."""
        positions = np.array(self.positions, dtype=float)
        return frozen(np.concatenate([positions, positions[self.ends].mean(axis=1)]))

    @cached_property
    def incidence(self) -> tuple[tuple[int, ...], ...]:
        """For each gate, the gates hinged on it: a qubit's couplers, or a coupler's qubits."""
        hinged: list[list[int]] = [[] for _ in self.qubits]
        for gate, pair in enumerate(self.couplers, start=len(self.qubits)):
            for qubit in pair:
                hinged[qubit].append(gate)
        return (*map(tuple, hinged), *self.couplers)

    @cached_property
    def sublattice(self) -> Ints:
        """Each gate's checkerboard colour, ±1; a coupler has its first qubit's."""
        colour = np.zeros(len(self.qubits), int)
        for root in range(len(colour)):
            if colour[root]:
                continue
            pending = [(root, 1)]
            for qubit, sign in pending:  # A breadth-first search: the list grows as it is read.
                if not colour[qubit]:
                    colour[qubit] = sign
                    for gate in self.incidence[qubit]:
                        pending += [(end, -sign) for end in self.incidence[gate]]
        return frozen(np.concatenate([colour, colour[self.ends[:, 0]]]), int)

    def gate_index(self, name: str) -> int:
        """Look up a qubit `a`, or a coupler `a-b` in either order."""
        if name in self.index:
            return self.index[name]
        # A qubit's own name may hold a hyphen, so each one is tried.
        hyphens = [i for i, character in enumerate(name) if character == "-"]
        for cut in hyphens:
            pair = self.index.get(name[:cut], -1), self.index.get(name[cut + 1 :], -1)
            if pair in self.coupler_index:
                return len(self.qubits) + self.coupler_index[pair]
        raise InputError(
            f"{self.name} has no qubit or coupler {name!r}; "
            f"names look like {self.gates[0]!r} and {self.gates[-1]!r}"
        )

    def without(self, dead: Iterable[str]) -> "Layout":
        """This layout less some qubits (`"3_4"`) and couplers (`"3_4-3_5"`)."""
        gone = {self.gate_index(name) for name in dead}
        count = len(self.qubits)
        living = [qubit for qubit in range(count) if qubit not in gone]
        kept = {old: new for new, old in enumerate(living)}
        couplers = [pair for gate, pair in enumerate(self.couplers, count) if gate not in gone]

        def surviving(pairs: Iterable[Pair]) -> tuple[Pair, ...]:
            return tuple((kept[a], kept[b]) for a, b in pairs if a in kept and b in kept)

        return Layout(
            self.name,
            tuple(self.qubits[q] for q in kept),
            tuple(self.positions[q] for q in kept),
            surviving(couplers),
            surviving(self.nearest),
            surviving(self.diagonal),
            self.circuit,
        )

    @classmethod
    def from_sites(
        cls, name: str, sites: Iterable[Pair], couplers: Iterable[tuple[Pair, Pair]] | None = None
    ) -> "Layout":
        """Qubits on a square lattice. By default every adjacent pair has a coupler."""
        index = {site: i for i, site in enumerate(sorted(set(sites)))}

        def pairs(*offsets: Pair) -> tuple[Pair, ...]:
            return tuple(
                (i, index[row + down, column + right])
                for (row, column), i in index.items()
                for down, right in offsets
                if (row + down, column + right) in index
            )

        adjacent = pairs((0, 1), (1, 0))
        if couplers is None:
            wired = adjacent
        else:
            wired = tuple(sorted({(index[min(pair)], index[max(pair)]) for pair in couplers}))
        nearest = {*adjacent, *wired}
        return cls(
            name,
            qubits=tuple(f"{row}_{column}" for row, column in index),
            positions=tuple((float(row), float(column)) for row, column in index),
            couplers=wired,
            nearest=tuple(sorted(nearest)),
            diagonal=tuple(pair for pair in pairs((1, -1), (1, 1)) if pair not in nearest),
        )

    @classmethod
    def from_graph(cls, graph: Any, name: str = "graph") -> "Layout":
        """Any networkx graph: nodes are qubits and edges are couplers.

        Nodes that are all (row, column) pairs of integers are lattice sites. Otherwise qubits
        with a common neighbour have the diagonal's stray coupling, or on a graph made of squares,
        their opposite corners. Positions (a node's `pos` attribute, if all have one) serve only
        for drawing and for choosing regions.
        """
        import networkx as nx

        graph = nx.Graph(graph)
        if graph.number_of_edges() == 0:
            raise InputError(f"layout {name!r} has no couplers, so no cycle error")
        node, degree = max(graph.degree, key=lambda pair: pair[1])
        if degree > limits.COUPLERS_PER_QUBIT:
            raise InputError(f"qubit {node!r} has more than {limits.COUPLERS_PER_QUBIT} couplers")
        if all(_is_site(node) for node in graph):
            return cls.from_sites(name, graph.nodes, graph.edges)
        index = {node: i for i, node in enumerate(graph)}
        couplers = tuple(sorted((index[a], index[b]) for a, b in graph.edges))
        diagonal = {
            (min(index[a], index[b]), max(index[a], index[b])) for a, b in _second_neighbours(graph)
        }
        return cls(
            name,
            qubits=tuple(map(str, graph)),
            positions=_positions(graph),
            couplers=couplers,
            nearest=couplers,
            diagonal=tuple(sorted(diagonal)),
        )


def _positions(graph: Any) -> tuple[tuple[float, float], ...]:
    """The nodes' own `pos` if all have one; or else a force-directed drawing, or plain rows."""
    import networkx as nx

    given = nx.get_node_attributes(graph, "pos")
    side = len(graph) ** 0.5
    if len(given) == len(graph):
        places = given
    elif len(graph) <= MOST_TO_ARRANGE:
        places = nx.spring_layout(graph, seed=0, scale=side, weight=None)
    else:
        # A quarter of a step keeps these from being taken for the sites of a lattice.
        places = {node: divmod(i + 0.25, round(side)) for i, node in enumerate(graph)}
    return tuple((float(places[node][0]), float(places[node][1])) for node in graph)


def _highest_degree(graph: Any) -> int:
    return max(degree for _, degree in graph.degree)


def _second_neighbours(graph: Any) -> list[tuple[Any, Any]]:
    """The uncoupled pairs with a common neighbour. On a graph made of squares, or where a qubit
    would have too many, only the opposite corners of squares."""
    import networkx as nx

    pairs = [(a, b) for node in graph for a, b in combinations(graph[node], 2) if b not in graph[a]]
    corners = []
    sides = set()  # of the squares
    for a, b in pairs:
        common = set(graph[a]) & set(graph[b])
        if len(common) > 1:
            corners.append((a, b))
            sides |= {frozenset((end, middle)) for middle in common for end in (a, b)}

    is_made_of_squares = (
        len(sides) == graph.number_of_edges()
        and _highest_degree(graph) <= 4
        and nx.is_bipartite(graph)
    )
    is_crowded = _highest_degree(nx.Graph([*pairs, *graph.edges])) > limits.NEIGHBOURS_PER_QUBIT
    return corners if is_made_of_squares or is_crowded else pairs


def _is_site(node: object) -> bool:
    return isinstance(node, tuple) and len(node) == 2 and all(isinstance(x, int) for x in node)

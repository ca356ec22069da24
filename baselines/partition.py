"""Frequency partitioning: gates that could collide get different bands, in a repeating pattern."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import require_number, whole_fields
from snake_env.support.numerics.arrays import Ints

MAX_WIDTH_MHZ = 1e5
# The bands on offer overlap: this many start within one width, but never closer than this.
BANDS_PER_WIDTH = 4
LEAST_SPACING_MHZ = 10.0


@dataclass(frozen=True)
class Partition:
    """Colour the gates, give each colour a band, and let each gate dodge defects within its band.

    The bands are placed by coordinate descent on the estimator, from `restarts` random starts.

    Attributes:
        width_mhz: Of a band.
        restarts: How many.
    """

    kinds = ("solver",)
    width_mhz: float = 60.0
    restarts: int = 4

    def __post_init__(self) -> None:
        require_number("width_mhz", self.width_mhz, GRID_MHZ, MAX_WIDTH_MHZ)
        whole_fields(self, restarts=(1, limits.RESTARTS))

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        rng = np.random.default_rng(seed)
        classes = [(members, self._bands(problem, members)) for members in colour_classes(problem)]
        tries = (_place_bands(problem, classes, rng) for _ in range(self.restarts))
        return problem.configuration(min(tries, key=problem.cost.total))

    def _bands(self, problem: Problem, members: Ints) -> Ints:
        """The options that these gates would take in each band, indexed [band, member]."""
        frequencies = [problem.grid.frequencies(gate) for gate in members]
        low = min(mhz.min() for mhz in frequencies)
        high = max(mhz.max() for mhz in frequencies)
        spacing = max(self.width_mhz / BANDS_PER_WIDTH, LEAST_SPACING_MHZ)
        centres = np.arange(low, high + 1, spacing)[:, None]
        columns = []
        for gate, mhz in zip(members, frequencies, strict=True):
            # One MHz outside the band outweighs any error, so bounds alone push a gate out.
            outside = np.maximum(np.abs(mhz - centres) - self.width_mhz / 2, 0)
            columns.append((problem.cost.unary(gate) + outside).argmin(axis=1))
        return np.column_stack(columns)


def colour_classes(problem: Problem) -> list[Ints]:
    """Sets of qubits, and of one layer's couplers, within which no two gates share a term."""
    import networkx as nx

    graph = nx.Graph(problem.cost.pairs.tolist())
    graph.add_nodes_from(range(len(problem.cost)))
    classes = []
    for layer in _layers(problem):
        colourings = [
            nx.greedy_color(graph.subgraph(layer).copy(), strategy)
            for strategy in (_in_order, "DSATUR")
        ]
        colours = min(colourings, key=lambda colouring: max(colouring.values()))
        for colour in sorted(set(colours.values())):
            classes.append(np.array([gate for gate in layer if colours[gate] == colour]))
    return classes


def _layers(problem: Problem) -> list[list[int]]:
    """The qubits, and then the couplers of each of the circuit's layers that no earlier one has."""
    qubits = len(problem.layout.qubits)
    layers = [list(range(qubits))]
    seen: set[int] = set()
    for couplers in problem.circuit.layers:
        new = set(couplers) - seen
        seen |= new
        if new:
            layers.append([qubits + coupler for coupler in sorted(new)])
    return layers


def _in_order(graph: Any, colours: dict[int, int]) -> list[int]:
    """A strategy for `greedy_color` that takes the gates by their numbers."""
    return sorted(graph)


def _place_bands(
    problem: Problem, classes: list[tuple[Ints, Ints]], rng: np.random.Generator
) -> Ints:
    """Give each class a random band, then move one class at a time while that lowers the cost."""
    options = np.zeros(len(problem.cost), np.int64)
    for members, bands in classes:
        options[members] = rng.choice(bands)
    best_cost = problem.cost.total(options)
    improved = True
    while improved:
        improved = False
        for members, bands in classes:
            for band in bands:
                trial = options.copy()
                trial[members] = band
                cost = problem.cost.total(trial)
                if cost < best_cost:
                    options = trial
                    best_cost = cost
                    improved = True
    return options

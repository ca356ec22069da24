"""Frequency partitioning: gates that could collide get different bands, in a repeating pattern."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import require_number, whole_fields
from snake_env.support.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Partition:
    """Colour the gates, give each colour a band, and let each gate dodge defects within its band.

    The bands are placed by coordinate descent on the estimator, from `restarts` random starts.

    Attributes:
        width_mhz: Of a band.
        restarts: How many.
    """

    width_mhz: float = 60.0
    restarts: int = 4

    def __post_init__(self) -> None:
        require_number("width_mhz", self.width_mhz, 2.0, 1e5)
        whole_fields(self, restarts=(1, limits.RESTARTS))

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        rng = np.random.default_rng(seed)
        menus = [(members, self._menu(problem, members)) for members in colour_classes(problem)]
        tries = (_place_bands(problem, menus, rng) for _ in range(self.restarts))
        return problem.configuration(min(tries, key=problem.cost.total))

    def _menu(self, problem: Problem, members: Ints) -> Ints:
        """The options that these gates would take in each band, indexed [band, member]."""
        frequencies = [problem.grid.frequencies(v) for v in members]
        low, high = min(f.min() for f in frequencies), max(f.max() for f in frequencies)
        centres = np.arange(low, high + 1, max(self.width_mhz / 4, 10.0))[:, None]

        def best_in_bands(v: int, frequency: Floats) -> Ints:
            # One MHz outside the band outweighs any error, so bounds alone push a gate out.
            outside = np.maximum(np.abs(frequency - centres) - self.width_mhz / 2, 0)
            return (problem.cost.unary(v) + outside).argmin(axis=1)

        return np.column_stack(list(map(best_in_bands, members, frequencies)))


def colour_classes(problem: Problem) -> list[Ints]:
    """Sets of qubits, and of one layer's couplers, within which no two gates share a term."""
    import networkx as nx

    graph, qubits = nx.Graph(problem.cost.pairs.tolist()), len(problem.layout.qubits)
    graph.add_nodes_from(range(len(problem.cost)))
    first = {c: n for n, layer in reversed(list(enumerate(problem.circuit.layers))) for c in layer}
    layers: list[Sequence[int]] = [range(qubits)]
    layers += [
        [qubits + c for c in sorted(first) if first[c] == n] for n in sorted(set(first.values()))
    ]
    classes = []
    for layer in layers:
        colourings = [
            nx.greedy_color(graph.subgraph(layer).copy(), strategy)
            for strategy in (lambda g, _: sorted(g), "DSATUR")
        ]
        colours = min(colourings, key=lambda found: max(found.values()))
        for colour in sorted(set(colours.values())):
            classes.append(np.array([v for v in layer if colours[v] == colour]))
    return classes


def _place_bands(
    problem: Problem, menus: list[tuple[Ints, Ints]], rng: np.random.Generator
) -> Ints:
    options = np.zeros(len(problem.cost), np.int64)
    for members, menu in menus:
        options[members] = rng.choice(menu)
    best, improved = problem.cost.total(options), True
    while improved:
        improved = False
        for members, menu in menus:
            for band in menu:
                trial = options.copy()
                trial[members] = band
                if (cost := problem.cost.total(trial)) < best:
                    options, best, improved = trial, cost, True
    return options

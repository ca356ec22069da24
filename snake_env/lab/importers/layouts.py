"""From a survey's qubits and couplers to a layout."""

import math
import re
from dataclasses import replace
from itertools import combinations
from typing import Any

from snake_env.circuits.placement import lattice_sites
from snake_env.lab.importers.survey import Survey
from snake_env.processor.layout import Layout
from snake_env.support.inputs.errors import InputError

MOSTLY = 0.75  # with this share of its couplers in squares, a chip is a square lattice


def _natural(name: str) -> list[Any]:
    return [
        int(part) if i % 2 else part.casefold()
        for i, part in enumerate(re.split(r"(\d{1,18})", name))
    ]


def build_layout(survey: Survey, name: str) -> Layout:
    """On a lattice if the names, like `q3_4`, or the row and column say so. Else a plain graph."""
    import networkx as nx

    if not survey.couplers:
        raise InputError("there are no couplers; add a table with the columns qubit_a and qubit_b")
    sites = {}
    for qubit, values in survey.qubits.items():
        if values.keys() >= {"row", "column"}:
            sites[qubit] = values["row"], values["column"]
        elif match := re.fullmatch(r"(?i)q?(-?\d{1,9})_(-?\d{1,9})", qubit):
            sites[qubit] = int(match[1]), int(match[2])
    pairs = sorted(sorted(pair, key=_natural) for pair in survey.couplers)
    if len(set(sites.values())) == len(survey.qubits) and (
        lattice := lattice_sites(sites, [(a, b) for a, b in pairs])
    ):
        whole = all(x == int(x) for site in sites.values() for x in site)
        if whole and all(math.dist(sites[a], sites[b]) == 1 for a, b in pairs):
            lattice = {qubit: (int(row), int(column)) for qubit, (row, column) in sites.items()}
        layout = Layout.from_sites(
            name, lattice.values(), [(lattice[a], lattice[b]) for a, b in pairs]
        )
        names = tuple(sorted(lattice, key=lattice.__getitem__))
        return _with_straight_pairs(replace(layout, qubits=names))
    graph = nx.Graph()
    graph.add_nodes_from(sorted(survey.qubits, key=_natural))
    nx.set_node_attributes(graph, sites, "pos")
    graph.add_edges_from(pairs)
    return Layout.from_graph(graph, name)


def _with_straight_pairs(layout: Layout) -> Layout:
    """Two qubits in a line share a neighbour too. Within a square lattice such pairs are left
    out, as they are on a chip with no coordinates."""
    around = [
        {q for gate in layout.incidence[i] for q in layout.incidence[gate]} - {i}
        for i in range(len(layout.qubits))
    ]
    squared = {
        frozenset((a, b))
        for a, b in layout.couplers
        if any(around[c] & around[b] - {a} for c in around[a] - {b})
    }
    if len(squared) < MOSTLY * len(layout.couplers):
        squared = set()
    known = set(map(frozenset, layout.nearest + layout.diagonal))
    straight = {
        (a, b)
        for middle, ends in enumerate(around)
        for a, b in combinations(sorted(ends), 2)
        if frozenset((a, b)) not in known
        and squared.isdisjoint({frozenset((a, middle)), frozenset((middle, b))})
    }
    return replace(layout, diagonal=(*layout.diagonal, *sorted(straight)))

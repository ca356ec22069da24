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

MOSTLY = 0.75  # chosen: with this share of its couplers in squares, a chip is a square lattice
Sites = dict[str, tuple[float, float]]  # by qubit, its row and column
Pairs = list[tuple[str, str]]


def _natural(name: str) -> list[Any]:
    """A key that sorts q2 before q10."""
    parts = re.split(r"(\d{1,18})", name)  # Text and numbers alternate.
    return [int(part) if i % 2 else part.casefold() for i, part in enumerate(parts)]


def _stated_sites(survey: Survey) -> Sites:
    sites = {}
    for qubit, values in survey.qubits.items():
        if values.keys() >= {"row", "column"}:
            sites[qubit] = values["row"], values["column"]
        elif match := re.fullmatch(r"(?i)q?(-?\d{1,9})_(-?\d{1,9})", qubit):
            sites[qubit] = int(match[1]), int(match[2])
    return sites


def _on_a_lattice(name: str, sites: Sites, pairs: Pairs) -> Layout | None:
    """None if the sites are no square lattice. Those that are a unit grid already are kept."""
    lattice = lattice_sites(sites, pairs)
    if not lattice:
        return None
    are_whole = all(coordinate == int(coordinate) for site in sites.values() for coordinate in site)
    if are_whole and all(math.dist(sites[a], sites[b]) == 1 for a, b in pairs):
        lattice = {qubit: (int(row), int(column)) for qubit, (row, column) in sites.items()}
    layout = Layout.from_sites(name, lattice.values(), [(lattice[a], lattice[b]) for a, b in pairs])
    names = tuple(sorted(lattice, key=lattice.__getitem__))
    return _with_straight_pairs(replace(layout, qubits=names))


def build_layout(survey: Survey, name: str) -> Layout:
    """On a lattice if the names, like `q3_4`, or the row and column say so. Else a plain graph."""
    import networkx as nx

    if not survey.couplers:
        raise InputError("there are no couplers; add a table with the columns qubit_a and qubit_b")
    sites = _stated_sites(survey)
    ordered = (sorted(pair, key=_natural) for pair in survey.couplers)
    pairs = sorted((a, b) for a, b in ordered)
    each_has_its_own_site = len(set(sites.values())) == len(survey.qubits)
    if each_has_its_own_site:
        layout = _on_a_lattice(name, sites, pairs)
        if layout is not None:
            return layout
    graph = nx.Graph()
    graph.add_nodes_from(sorted(survey.qubits, key=_natural))
    nx.set_node_attributes(graph, sites, "pos")
    graph.add_edges_from(pairs)
    return Layout.from_graph(graph, name)


def _couplers_in_squares(layout: Layout, neighbours: list[set[int]]) -> set[frozenset[int]]:
    """Those that are one side of a ring of four couplers."""
    return {
        frozenset((a, b))
        for a, b in layout.couplers
        if any(neighbours[c] & (neighbours[b] - {a}) for c in neighbours[a] - {b})
    }


def _with_straight_pairs(layout: Layout) -> Layout:
    """Two qubits in a line share a neighbour too. Within a square lattice such pairs are left
    out, as they are on a chip with no coordinates."""
    neighbours = [
        {q for gate in layout.incidence[i] for q in layout.incidence[gate]} - {i}
        for i in range(len(layout.qubits))
    ]
    in_squares = _couplers_in_squares(layout, neighbours)
    if len(in_squares) < MOSTLY * len(layout.couplers):
        in_squares = set()
    known = set(map(frozenset, layout.nearest + layout.diagonal))
    straight = set()
    for middle, ends in enumerate(neighbours):
        for a, b in combinations(sorted(ends), 2):
            legs = frozenset((a, middle)), frozenset((middle, b))
            if frozenset((a, b)) not in known and in_squares.isdisjoint(legs):
                straight.add((a, b))
    return replace(layout, diagonal=(*layout.diagonal, *sorted(straight)))

import json

import networkx as nx
import pytest

from snake_env import Circuit, InputError, Layout, Problem, generate, named_layout
from snake_env.baselines import Lookahead, Random, Snake
from snake_env.circuits.catalog import load_circuit

from helpers import error_of


@pytest.mark.parametrize(
    ("name", "qubits", "couplers"),
    [
        ("surface:3", 17, 24),
        ("surface:5", 49, 80),
        ("surface:23", 1057, 2024),
        ("grid:3x4", 12, 17),
        ("sycamore-53", 53, 86),
        ("sycamore-68", 68, 109),
        ("willow-105", 105, 182),
    ],
)
def test_named_layouts_are_connected_and_have_their_counts(name, qubits, couplers):
    layout = named_layout(name)
    assert (len(layout.qubits), len(layout.couplers)) == (qubits, couplers)
    assert len(max(nx.connected_components(nx.Graph(layout.couplers)), key=len)) == qubits


def test_the_68_qubits_are_a_cut_of_the_72(samples):
    grid = json.loads((samples / "google/bristlecone72_layout.json").read_text())["qubits"]
    assert set(named_layout("sycamore-68").positions) < set(map(tuple, grid))


@pytest.mark.parametrize(
    "name", ["surface", "surface:1", "surface:0", "surface:x", "grid:0x3", "grid:999x999", "ibm"]
)
def test_bad_layouts_are_named(name):
    with pytest.raises(InputError, match=name):
        named_layout(name)


def test_a_dead_coupler_keeps_its_stray_coupling():
    whole = named_layout("grid:3x3")
    layout = whole.without(["1_2-1_1"])
    assert "1_1-1_2" not in layout.gates
    assert layout.nearest == whole.nearest


def test_a_dead_qubit_takes_its_couplers():
    layout = named_layout("grid:3x3").without(["1_1"])
    assert (len(layout.qubits), len(layout.couplers), len(layout.diagonal)) == (8, 8, 4)
    with pytest.raises(InputError, match="9_9"):
        layout.without(["9_9"])


def test_a_graph_without_coordinates_has_the_lattices_diagonals():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4))
    assert Layout.from_graph(graph).diagonal == named_layout("grid:3x4").diagonal


@pytest.mark.parametrize(
    "graph",
    [
        nx.petersen_graph(),
        nx.complete_graph(5),
        nx.star_graph(7),
        nx.hexagonal_lattice_graph(2, 2),
        nx.disjoint_union_all([nx.path_graph(4), nx.cycle_graph(5), nx.empty_graph(1)]),
    ],
)
def test_any_graph_is_optimized(graph):
    problem = Problem(generate(graph, 0))
    for solver in (Snake(), Snake(3), Lookahead()):
        assert error_of(problem, solver) < error_of(problem, Random())


def test_bad_graphs_are_refused():
    with pytest.raises(InputError, match="no couplers"):
        generate(nx.empty_graph(3), 0)
    with pytest.raises(InputError, match="itself"):
        generate(nx.Graph([(0, 1), (1, 1)]), 0)


def test_xeb_has_four_layers_and_the_papers_neighbour_counts():
    layout = named_layout("grid:7x7")
    circuit = load_circuit("xeb", layout)
    assert len(circuit.layers) == 4
    met = circuit.encounters["gate"]
    assert (met == layout.gate_index("3_3")).sum() == 8
    assert (met == layout.gate_index("3_3-3_4")).sum() == 14


def test_a_layer_may_not_use_a_qubit_twice():
    with pytest.raises(InputError, match="twice"):
        Circuit("mine", named_layout("grid:1x3"), ((0, 1),))

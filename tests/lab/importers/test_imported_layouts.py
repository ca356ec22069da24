"""The layout that an import gives, and which of its qubits have stray coupling."""

import json

import networkx as nx
import numpy as np
import pytest

from snake_env import InputError, Layout, Problem, import_processor
from snake_env.baselines import Propagate, Snake

from helpers import written
from lab_files import from_tables


def test_a_bare_grid(tmp_path):
    grid = {"qubits": [[0, 0], [0, 1], [1, 1]], "couplers": [[[0, 0], [0, 1]], [[1, 1], [0, 1]]]}
    (tmp_path / "grid.json").write_text(json.dumps(grid))
    layout = import_processor(tmp_path / "grid.json").layout
    assert (layout.gates[3:], len(layout.diagonal)) == (("0_0-0_1", "0_1-1_1"), 1)
    (tmp_path / "grid.json").write_text(json.dumps({**grid, "qubits": grid["qubits"][:2]}))
    with pytest.raises(InputError, match=r"grid\.json: '1_1'"):
        import_processor(tmp_path / "grid.json")


def test_the_72_qubit_grid_imports(samples):
    layout = import_processor(samples / "google/bristlecone72_layout.json").layout
    assert (len(layout.qubits), len(layout.couplers)) == (72, 121)


def test_grid_names_give_a_lattice():
    qubits = "qubit,f01 (GHz)\nq3_4,5\nq3_5,5.2\nq4_4,5.3\n"
    processor = from_tables(qubits, "pair\nq3_4-q3_5\nQ4_4_Q3_4\n", "qubit,t1\n3_4,20\n")
    assert (processor.layout.diagonal, processor.t1_us.tolist()) == (((1, 2),), [20, 20, 20])


@pytest.mark.parametrize("sites", [("0,0", "0,1", "0,2"), ("0,0", "0,1", "1,1"), (",", ",", ",")])
def test_qubits_with_a_common_neighbour_are_kept_apart(sites):
    rows = "\n".join(
        f"{q},{at},{f}" for q, at, f in zip("LMR", sites, (5300, 4900, 5300), strict=True)
    )
    files = {"q.csv": "qubit,row,column,f_max (MHz)\n" + rows, "p.csv": "qubit_a,qubit_b\nL,M\nM,R"}
    problem = Problem(import_processor(*written(files)))
    idles = dict(zip(problem.layout.qubits, Propagate()(problem).idle_mhz, strict=True))
    assert abs(idles["L"] - idles["R"]) > 30


@pytest.mark.parametrize(
    ("graph", "pairs"),
    [(nx.star_graph(4), 6), (nx.cycle_graph(6), 6), (nx.path_graph(3), 1), (nx.ladder_graph(3), 4)],
)
def test_off_a_square_lattice_qubits_with_a_common_neighbour_couple(graph, pairs):
    assert len(Layout.from_graph(graph).diagonal) == pairs


def test_the_star_chips_outer_qubits_keep_apart(samples):
    problem = Problem(import_processor(samples / "qibolab/qw5q_platinum.json"))
    for solver in (Snake(), Propagate()):
        assert np.diff(np.sort(solver(problem).idle_mhz)).min() > 15

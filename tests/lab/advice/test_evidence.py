"""On an imported chip, no gate moves on assumed values unless the user asks."""

import math
from dataclasses import replace

import numpy as np
import pytest

from snake_env import Problem, import_processor, load_configuration
from snake_env.baselines import Snake, heal, standby_configurations, switch
from snake_env.estimator.reach import option_places, within_reach
from snake_env.lab.advice import stay_near, working_point
from snake_env.processor.processor import LOGGED, MEASURED_ERROR
from snake_env.processor.shapes import Shape

from helpers import written

# A and B are neighbours 4 MHz apart, and D sits on a defect.
FILES = {
    "qubits.csv": "qubit,f01 (MHz),f_max (MHz),anharmonicity (MHz),T1 (us)\n"
    "A,5300.7,5320,-210,30\nB,5304.3,5330,-205,25\nC,5603.7,5630,-212,28\nD,5171.1,5200,-208,32",
    "pairs.csv": "qubit_a,qubit_b\nA,B\nB,C\nC,D",
}
DEFECT = "D,5130,30\nD,5150,30\nD,5170,1\nD,5200,1.5"
WIDE_DEFECT = "D,5020,38\nD,5060,40\nD,5100,1.5\nD,5140,1\nD,5200,1"
FLAT = "A,5250,30\nA,5290,30\nA,5320,30"


def chip(*scans, **files):
    if scans:
        files["scans.csv"] = "\n".join(["qubit,frequency (MHz),T1 (us)", *scans])
    return Problem(import_processor(*written(FILES | files)))


def advice_for(problem, **settings):
    advice = stay_near(problem, working_point(problem), Snake(), **settings)
    withheld = {move.gate: move.advice for move in advice.withheld}
    return {move.gate: move for move in advice.moves}, withheld


def test_with_no_scan_nothing_moves_and_it_says_what_to_measure(cli):
    problem = chip()
    moves, withheld = advice_for(problem)
    asked, _ = advice_for(problem, on_assumed=True)
    assert not moves
    assert withheld.keys() == asked.keys() != set()
    assert all(f"scan {gate}'s T1 from" in advice for gate, advice in withheld.items())
    assert any("χ of" in advice for advice in withheld.values())
    cli.ok("import", *FILES, "-o", "chip.json")
    assert "scan A's T1 from" in cli.ok("optimize", "chip.json", "--near")


def test_a_qubit_leaves_a_scanned_defect_for_a_scanned_place(cli):
    moves, _ = advice_for(chip(DEFECT))
    assert list(moves) == ["D"]
    assert moves["D"].reason == "less relaxation"
    assert 5130 <= moves["D"].to_mhz <= 5160


def test_a_collision_moves_a_qubit_only_once_its_coupling_is_measured(cli):
    assert not advice_for(chip(FLAT))[0]
    pairs = "qubit_a,qubit_b,stray coupling (MHz)\nA,B,0.5\nB,C,\nC,D,"
    moves, _ = advice_for(chip(FLAT, **{"pairs.csv": pairs}))
    assert (list(moves), moves["A"].reason) == (["A"], "leaves a collision with B")


@pytest.mark.parametrize(("error", "moved"), [(3e-4, []), (8e-3, ["D"])])
def test_a_gate_that_measured_well_stays(cli, error, moved):
    processor = chip(DEFECT).processor
    metrics = {**processor.provenance.metrics, MEASURED_ERROR: {"D": (error,)}}
    provenance = processor.provenance.model_copy(update={"metrics": metrics})
    problem = Problem(replace(processor, provenance=provenance))
    assert list(advice_for(problem)[0]) == moved
    assert "D" in advice_for(problem, on_assumed=True)[0]


def test_healing_keeps_to_the_limit_and_to_what_was_scanned(cli):
    problem = chip(WIDE_DEFECT)
    today = working_point(problem).configuration

    def idles(**settings):
        return heal(problem, today, **settings).configuration.idle_mhz

    assert np.abs(idles() - today.idle_mhz).max() <= 50
    far = idles(max_move_mhz=math.inf)
    assert 5020 <= far[3] <= 5075
    assert list(far[:3]) == list(today.idle_mhz[:3])
    assert (idles(max_move_mhz=math.inf, on_assumed=True)[:3] != today.idle_mhz[:3]).any()

    cli.ok("import", *FILES, "scans.csv", "-o", "chip.json")
    cli.ok("optimize", "chip.json", "--max-move=0", "-o", "today.json")
    cli.ok("heal", "chip.json", "today.json", "--max-move=inf", "-o", "healed.json")
    assert list(load_configuration("healed.json", problem.processor).idle_mhz) == list(far)


def test_switching_to_a_standby_keeps_to_the_limit(cli):
    problem = chip(WIDE_DEFECT)
    today = problem.configuration(working_point(problem).options)
    spares = standby_configurations(problem, today, 1)
    near, far = (switch(problem, today, spares, limit).frequency_mhz for limit in (None, math.inf))
    assert np.abs(near - today.frequency_mhz).max() <= 50 < np.abs(far - today.frequency_mhz).max()


def test_swapping_the_upper_qubit_is_a_long_move():
    problem = Problem("grid:2x2@0")
    start = Snake()(problem)
    gate = len(problem.layout.qubits)
    here = problem.options(start)[gate]
    alike = np.flatnonzero(np.abs(problem.grid.frequencies(gate) - start.frequency_mhz[gate]) <= 2)
    (swapped, *_) = alike[np.abs(alike - here) > 1]
    places = option_places(problem)[gate]
    assert np.abs(places[swapped] - places[here]).max() > 150
    assert list(within_reach(problem, start, 50)[gate, [here, swapped]]) == [True, False]


def test_a_qibolab_platform_with_good_fidelities_stays_on_its_sweet_spots(cli):
    def qubit(mhz):
        levels = {"frequency_01": 1e6 * mhz, "frequency_12": 1e6 * (mhz - 210)}
        levels["maximum_frequency"] = 1e6 * mhz
        return {"qubit": levels, "t1": [30000.0, 900.0], "rb_fidelity": [0.9997, 2e-5]}

    calibration = {
        "single_qubits": {"a": qubit(5000), "b": qubit(5600), "c": qubit(5012)},
        "two_qubits": {"a-b": {}, "b-c": {}},
    }
    cli.ok("import", *written({"calibration.json": calibration}), "-o", "chip.json")
    found = cli.json("optimize", "chip.json", "--near")
    assert found["moves"] == []
    assert {move["advice"][:22] for move in found["withheld"]} == {"it is good where it is"}
    assert cli.json("optimize", "chip.json", "--on-assumed")["moves"]


def test_a_learned_chip_moves_only_within_its_log(cli):
    processor = chip().processor
    owners = np.array([[3]])
    bell = 5e-3 * np.exp(-(((np.arange(5100, 5202, 2) - 5172) / 10) ** 2))
    shape = Shape("learned", "idle", 5100.0, bell, owners, np.ones(1))
    metrics = {**processor.provenance.metrics, LOGGED: {"D": (5140.0, 5180.0)}}
    provenance = processor.provenance.model_copy(update={"metrics": metrics})
    moves, _ = advice_for(Problem(replace(processor, provenance=provenance, shapes=(shape,))))
    assert (list(moves), moves["D"].reason) == (["D"], "less learned")
    assert 5140 <= moves["D"].to_mhz <= 5160

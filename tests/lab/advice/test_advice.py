"""Real chips: fixed qubits, one-sided gates, measured extras, and moves from the working point."""

from dataclasses import replace

import numpy as np
import pytest

import snake_env
from snake_env import InputError, Problem, import_processor, load_configuration
from snake_env.baselines import BeliefRule, Propagate, Snake
from snake_env.estimator.mechanisms import places_of
from snake_env.lab.advice import Cautious, stay_near, warnings_for, working_point
from snake_env.processor.processor import Defects
from snake_env.rounds import Plan, maintain
from snake_env.rounds.simulation import SimulatedChip
from snake_env.rounds.truth import Truth

from helpers import quam_state, written

# A and C share a neighbour and idle 3 MHz apart, and D sits on a defect.
QUBITS = """qubit,f01 (MHz),f_max (MHz),anharmonicity (MHz),T1 (us)
A,5300.7,5320,-210,30
B,4960.3,4990,-205,25
C,5303.7,5330,-212,28
D,4871.1,4900,-208,32"""
FILES = {
    "qubits.csv": QUBITS,
    "pairs.csv": "qubit_a,qubit_b\nA,B\nB,C\nC,D",
    "scan.csv": "qubit,frequency (MHz),T1 (us)\nD,4820,30\nD,4850,30\nD,4870,2\nD,4900,30",
}
TODAY = [5300.7, 4960.3, 5303.7, 4871.1]


@pytest.fixture
def chip(cli):
    cli.ok("import", *written(FILES), "-o", "chip.json")
    return Problem("chip.json")


def places(problem, configuration):
    on_grid = problem.configuration(problem.options(problem.grid.snapped(configuration)))
    return places_of(problem.processor, problem.circuit, on_grid)[len(problem.layout.qubits) :, :2]


def with_column(table, heading, *cells):
    return "\n".join(
        f"{row},{x}" for row, x in zip(table.splitlines(), (heading, *cells), strict=True)
    )


@pytest.mark.parametrize(
    "solver",
    ["snake", "propagate", "anneal", "random", "agent:assign", "agent:model-free", "agent:raw"],
)
def test_fixed_qubits_stay_in_their_gates_too(cli, solver):
    state = quam_state(5350.6, 4600, 5420)
    for name in ("q1", "q3"):
        del state["qubits"][name]["z"]
    state["qubits"]["q1"]["__class__"] = "lab.FixedFrequencyTransmon"
    assert "so that it can reach q3" in cli.ok(
        "import", *written({"s.json": state}), "-o", "chip.json"
    )
    cli.ok("optimize", "chip.json", "--solver", solver, "-o", "c.json")
    problem = Problem("chip.json")
    found = load_configuration("c.json", problem.processor)
    assert list(found.idle_mhz[[0, 2]]) == [5350.6, 5420]
    assert places(problem, found)[[0, 1], [0, 1]] == pytest.approx([5350.6, 5420], abs=1)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("tunable", ("yes", "no", "", "yes")),
        ("Fixed", (0, 1, 0, 0)),
        ("type", ("flux", "fixed-frequency", "flux", "flux")),
    ],
)
def test_a_table_marks_a_fixed_qubit(cli, heading, cells):
    found = import_processor(*written(FILES | {"qubits.csv": with_column(QUBITS, heading, *cells)}))
    assert list(found.fixed) == [False, True, False, False]


def test_a_pair_that_cannot_meet_is_left_out(cli):
    table = with_column(QUBITS, "tunable", "no", "yes", "yes", "yes")
    found = import_processor(*written(FILES | {"qubits.csv": table}))
    assert found.layout.gates[4:] == ("B-C", "C-D")
    assert "coupler A-B: its qubits cannot be tuned to meet; left out" in found.provenance.problems
    with pytest.raises(InputError, match="nothing to tune"):
        import_processor(*written(FILES | {"qubits.csv": with_column(QUBITS, "fixed", *"yyyy")}))


@pytest.mark.parametrize(
    "flags", [["--solver=snake"], ["--solver=propagate"], ["--solver=anneal"], ["--near"]]
)
def test_in_a_one_sided_cz_the_other_qubit_stays_at_its_idle(cli, flags):
    pairs = with_column(FILES["pairs.csv"], "moving qubit", "A", "C", "C")
    cli.ok("import", *written(FILES | {"pairs.csv": pairs}), "-o", "chip.json")
    summary = cli.json("optimize", "chip.json", *flags, "-o", "c.json")
    problem = Problem("chip.json")
    found = load_configuration("c.json", problem.processor)
    on_grid = problem.grid.snapped(found)
    assert places(problem, found)[[0, 1, 2], [1, 0, 1]] == pytest.approx(
        on_grid.idle_mhz[[1, 1, 3]], abs=1.01
    )
    assert summary["budget"]["held qubit"] < 3e-5
    assert (
        summary["cycle_error"]["mean"]
        < 1.02 * cli.json("evaluate", "chip.json")["cycle_error"]["mean"]
    )


def test_the_compiled_cost_of_one_sided_gates_is_the_reports(cli):
    state = quam_state(5300, 4900, 5250)
    state["qubit_pairs"]["q1-q2"]["moving_qubit"] = "control"
    state["qubit_pairs"]["q2-q3"]["macros"] = {"cz": {"flux_pulse_target": {"amplitude": 0.1}}}
    problem = Problem(import_processor(*written({"state.json": state})))
    assert problem.processor.one_sided == (("q1", "q2"), ("q3", "q2"))
    for options in np.random.default_rng(0).integers(problem.cost.sizes, size=(5, 5)):
        report = problem.evaluate(problem.configuration(options))
        assert problem.cost.total(options) == pytest.approx(2 * report.objective, rel=1e-4)


def test_t2_adds_its_pure_dephasing(cli):
    table = with_column(QUBITS.replace("5300.7", "5200"), "T2 echo (us)", 10, 10, 56, "")
    found = import_processor(*written(FILES | {"qubits.csv": table}))
    problem = Problem(found)
    report = problem.evaluate(problem.configuration(working_point(problem).options))
    # B and C are at their tops, and C's T2 is all relaxation. A is 120 MHz down its flux curve.
    assert report.by_mechanism["measured T2"][:4] == pytest.approx(
        [0, 0.025 / 3 * (1 / 10 - 1 / 50), 0, 0]
    )
    assert report.by_mechanism["dephasing"][0] == pytest.approx(0.025 / 3 * (1 / 10 - 1 / 60))
    assert found.provenance.measured["t2_us"] == ("A", "B", "C")


def test_a_t2_column_that_cannot_be_read_costs_only_itself(cli):
    table = with_column(QUBITS, "T2", "short", 10, 20, 30)
    found = import_processor(*written(FILES | {"qubits.csv": table}), strict=True)
    assert "that column is left out" in found.provenance.problems[0]


def test_zz_gives_the_coupling_that_a_diagonalization_confirms(cli):
    pairs = with_column(FILES["pairs.csv"], "ZZ (kHz)", 80, "", "")
    found = import_processor(*written(FILES | {"pairs.csv": pairs}))
    g, a, b = found.stray_mhz[0], *TODAY[:2]
    one = np.linalg.eigvalsh([[a, g], [g, b]]).sum()
    two = np.linalg.eigvalsh(
        [
            [2 * a - 210, 2**0.5 * g, 0],
            [2**0.5 * g, a + b, 2**0.5 * g],
            [0, 2**0.5 * g, 2 * b - 205],
        ]
    )
    assert np.abs(two - one).min() == pytest.approx(0.08, rel=0.01)
    assert found.provenance.measured["stray_mhz"] == ("A-B",)


def test_a_flux_curve_gives_the_maximum_and_an_asymmetry_the_minimum(cli):
    curve = "\n".join(f"A,{v},{5340 - 2000 * (v - 0.03) ** 2}" for v in (-0.2, -0.1, 0, 0.1, 0.2))
    files = {
        "qubits.csv": "qubit,f01 (MHz),alpha (MHz),asymmetry\nA,5300,-200,0.9\nB,5000,-200,",
        "pairs.csv": "qubit_a,qubit_b\nA,B",
        "curve.csv": "qubit,bias (V),frequency (MHz)\n" + curve,
    }
    found = import_processor(*written(files))
    assert found.max_mhz == pytest.approx([5340, 5000])
    assert found.plateau_bounds_mhz[0, 0] == pytest.approx(5540 * 0.9**0.5 - 200)


def test_todays_setup_is_scored_from_its_idles(cli, chip):
    code, _, err = cli("evaluate", "chip.json")
    assert (code, "Filled in 3 interactions" in err) == (0, True)
    found = cli.json("evaluate", "chip.json", "--explain=D")
    assert list(found["filled_in"]) == ["A-B", "B-C", "C-D"]
    assert found["explanation"]["frequency_mhz"] == 4872
    idles = "gate,frequency (MHz)\n" + "\n".join(map("{},{}".format, "ABCD", TODAY))
    assert (
        cli.json("evaluate", "chip.json", *written({"idles.csv": idles}))["budget"]
        == found["budget"]
    )
    start = working_point(chip)
    assert all(
        chip.cost.landscape(g, start.options).argmin() == start.options[g] for g in (4, 5, 6)
    )
    assert "give a configuration" in cli.refused("evaluate", "grid:2x2@0")


def test_staying_near_moves_only_what_gains_and_says_why(cli, chip):
    found = cli.json("optimize", "chip.json", "--near", "--on-assumed", "-o", "near.csv")
    moves = {move["gate"]: move for move in found["moves"]}
    assert moves["D"]["reason"] == "less relaxation"
    assert any(m["reason"].startswith("leaves a collision with") for m in moves.values())
    assert all(m["gain"] >= 2e-4 and abs(m["to_mhz"] - m["from_mhz"]) <= 50 for m in moves.values())
    idles = load_configuration("near.csv", chip.processor).idle_mhz
    assert [q for q, new, old in zip("ABCD", idles, TODAY, strict=True) if new != old] == sorted(
        moves
    )
    assert found["cycle_error"]["mean"] < found["before"]["cycle_error"]["mean"]
    assert "every gate stays" in cli.ok("optimize", "chip.json", "--min-gain=0.5")
    assert cli.json("optimize", "chip.json", "--start=near.csv", "--max-move=0")["moves"] == []


@pytest.mark.parametrize("solver", [Snake(), Propagate()])
def test_each_listed_gain_is_what_undoing_that_move_loses(solver, tmp_path):
    problem = Problem("surface:3@1000000")
    snake_env.save_configuration(
        snake_env.baselines.Random()(problem, 0), problem.processor, tmp_path / "c.json"
    )
    start = working_point(problem, tmp_path / "c.json")
    advice = stay_near(problem, start, solver, min_gain=1e-3, max_move_mhz=80)
    options = problem.options(advice.configuration)
    assert len(advice.moves) == (options != start.options).sum() > 5
    for move in advice.moves:
        undone, gate = options.copy(), problem.layout.gate_index(move.gate)
        undone[gate] = start.options[gate]
        assert problem.cost.total(undone) - problem.cost.total(options) == pytest.approx(
            move.gain, rel=1e-3
        )
        assert move.gain >= 1e-3
        assert abs(move.to_mhz - move.from_mhz) <= 80


def test_frequencies_far_from_anything_measured_are_warned_of(cli, chip):
    today = working_point(chip).configuration
    moved = snake_env.Configuration([5100, 4960, 5304, 4800], today.interaction_mhz, today.upper)
    idles = [line for line in warnings_for(chip, moved) if "idles" in line]
    assert idles == ["A: it idles at 5100 MHz, 201 MHz from anything measured"]
    assert "far from anything measured" in cli.ok("optimize", "chip.json")
    assert "warnings" not in cli.json("optimize", "grid:2x2@0")


def test_explain_marks_what_is_assumed(cli, chip):
    scanned, bare = (
        cli.json("evaluate", "chip.json", f"--explain={g}")["explanation"]["assumed"]
        for g in ("D", "A-B")
    )
    assert "relaxation" not in scanned
    assert "χ of D-C" in scanned["stray"]
    assert bare["relaxation"][0].startswith("T1 of A at")
    assert "distortion*" in cli.ok("evaluate", "chip.json", "--explain=A-B")


@pytest.mark.parametrize("hours", [6, 0])
@pytest.mark.slow
def test_simulated_maintenance_leaves_an_imported_chip_no_worse(cli, chip, hours):
    cli.ok("optimize", "chip.json", "--solver=propagate", "-o", "best.json")
    cli.ok("optimize", "chip.json", "--near", "-o", "near.json")
    for seed, start in enumerate(["best.json", "near.json"] * 2):
        errors = cli.json("maintain", "chip.json", start, f"--hours={hours}", f"--seed={seed}")[
            "cycle_error"
        ]
        assert np.all(np.array(errors["true"]) <= errors["left_alone"])


def test_a_cautious_policy_waits_until_a_gate_goes_bad_and_then_mends_it(chip):
    start, qubit = Propagate()(chip), 1
    defect = Defects([qubit], [start.idle_mhz[qubit]], [1.0], [3.0])

    class Struck(SimulatedChip):
        def measure_round(self, number):
            hit = chip.on(replace(chip.processor, defects=defect)) if number >= 3 else chip
            self.truth.first = hit
            return super().measure_round(number)

    device, policy = Struck(Truth(chip, 0), 0.1), Cautious(BeliefRule())
    run = maintain(chip, start, policy, Plan(rounds=8), device=device, out="run", wait=False)
    assert not run.moved[:4].any()
    assert not run.scanned[:4].any()
    assert run.moved[:, qubit].any()
    assert run.measured[-1] < 1.3 * run.measured[0] < run.measured[3] / 2

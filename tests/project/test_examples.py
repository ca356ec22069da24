"""Everything in examples/ runs, and does what it says."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from snake_env.benchmark.calibrate import testing, training
from snake_env.envs.common.source import ProblemSource

from helpers import ROOT

SUITE = 'version = 1\ngroups = [{ layout = "surface:3", count = 3 }]\n'
pytestmark = pytest.mark.slow


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a script as `python` would, in a copy of examples/. It stays in this process, since a
    new one would spend longer on its imports than on the example."""
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "tiny.toml").write_text(SUITE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def python(script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, *arguments])
        runpy.run_path(script, run_name="__main__")
        return capsys.readouterr().out

    yield python
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


def numbers(text):
    return [float(x) for x in re.findall(r"\d\.\d+e-\d+", text)]


def test_every_example_has_a_test():
    here = Path(__file__).read_text()
    assert [p.name for p in (ROOT / "examples").glob("*.py") if p.stem not in here] == []


def test_compare_solvers(run):
    snake, agent, anneal = numbers(run("compare_solvers.py"))
    assert max(agent, anneal) < snake


@pytest.mark.long
def test_stock_agents(run):
    assert run("stock_agents.py").count("ep_rew_mean") >= 2


@pytest.mark.long
def test_record_dataset(run):
    recorded, snake = np.reshape(numbers(run("record_dataset.py", "2")), (-1, 2)).T
    assert len(recorded) == 2
    assert recorded == pytest.approx(snake)


def test_extend_snake(run):
    assert float(re.search(r"'spur': '(.*?)'", run("extend_snake.py"))[1]) < 1e-3


def test_own_device(run):
    before, after = numbers(run("own_device.py"))
    assert after < before


def test_own_round_device(run, cli):
    cli.ok("optimize", "surface:5@1", "--solver=propagate", "-o", "start.json")
    device = "--device=own_round_device:Fridge", "--no-wait", "--rounds=6", "--out=week"
    errors = cli.json("maintain", "surface:5@1", "start.json", *device)["cycle_error"]["measured"]
    assert errors[-1] < 0.9 * errors[0]


def test_animate(run, tmp_path):
    run("animate.py", "grid:2x2")
    with Image.open(tmp_path / "snake.gif") as gif:
        assert gif.n_frames == 5


@pytest.mark.long
def test_own_solver_and_agent_get_their_rows(run, cli):
    run("own_agent.py", "4096")
    solvers = [f"--solver={spec}" for spec in ("random", "own_solver:descend", "own_agent:solve")]
    rows = cli.json("bench", "tiny.toml", *solvers, "--workers=1", "--no-figures")["rows"]
    errors = {row["solver"]: row["cycle_error"] for row in rows if not row["failed"]}
    assert max(errors["own_solver:descend"], errors["own_agent:solve"]) < 0.7 * errors["random"]


def test_the_labs_tables_import_with_their_gap_reported(run, cli):
    found = cli.json("import", *sorted(Path("lab").glob("*.csv")), "-o", "chip.json")
    assert (found["qubits"], found["couplers"], found["measured"]["spectrum"]) == (4, 4, 1)
    assert found["problems"] == ["qubit A4: t1_us is missing; assumed 31.5, the chip's median"]


@pytest.mark.long
def test_tune_with_optuna(run):
    assert "--set ppo.learning_rate=" in run("tune_with_optuna.py", "1", "100")


@pytest.mark.long
def test_the_device_that_drives_qibolabs_dummy(run, cli):
    qibolab = pytest.importorskip("qibolab", reason="needs the dev extra")
    dummy = Path(qibolab.__file__).parent / "_core" / "dummy"
    cli.ok("import", dummy, "-o", "chip.json")
    cli.ok("optimize", "chip.json", "--solver=propagate", "-o", "today.json")
    # The dummy answers from NumPy's global generator, and some answers call for no move.
    np.random.seed(0)  # noqa: NPY002
    device = "--device=qibolab_device:Platform", "--no-wait", "--rounds=2", "--out=run"
    policy = "--solver=rescan:threshold=0", "--no-cautious", "--no-safeguards"
    found = cli.json("maintain", "chip.json", "today.json", *device, *policy)
    assert (found["scans"], len(found["cycle_error"]["measured"])) == (5, 3)
    assert found["moves"] > 0


@pytest.mark.long
def test_the_entry_in_cleanrls_manner_learns(run):
    train = runpy.run_path("cleanrl_entry.py")["train"]
    chip = ProblemSource("surface:3", None, "measured", None).chip_for(1_000_000)
    entry = training.train_on("easy", train, 2000, 0).entry
    (found,) = testing.play_apart(entry, "easy", [chip], 0)
    assert chip.true_problem.evaluate(found).objective < 7e-3  # random is above 15e-3


@pytest.mark.long
def test_own_payoffs(run):
    planner, snake = numbers(run("own_payoffs.py", "600"))
    assert planner < snake

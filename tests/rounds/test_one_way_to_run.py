"""The command, the function, `bench`, the environments and the studies run a chip in one way."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from snake_env import InputError, Problem, load_configuration, rounds
from snake_env.agents import ModelMaintainer, make_vec_env
from snake_env.baselines import BeliefRule, LocalSearch, Snake
from snake_env.benchmark import load_results
from snake_env.benchmark.suite import load_suite
from snake_env.lab.advice import working_point
from snake_env.rounds.runner import Runner
from snake_env.rounds.simulation import simulated
from snake_env.studies.steer import by_detectors

from helpers import ROOT, quam_state, written

HEALTHY = """
import numpy as np

class Healthy:
    def __init__(self, problem):
        self.layout = problem.layout
        self.rng = np.random.default_rng(0)

    def tune(self, configuration):
        pass

    def measure_round(self, number):
        usual = [6e-4] * len(self.layout.qubits) + [5e-3] * len(self.layout.couplers)
        return usual * self.rng.lognormal(0, 0.05, len(usual))

    def scan(self, number, qubit, frequency_mhz):
        return 28 * self.rng.lognormal(0, 0.05, len(frequency_mhz))
"""
PLAN = rounds.Plan(rounds=3)


@pytest.fixture
def healthy(cli):
    """An imported chip, on which the estimator assumes collisions that the device lacks."""
    written({"state.json": quam_state(5000, 5010, 5215, 5005), "healthy.py": HEALTHY})
    cli.ok("import", "state.json", "-o", "chip.json")
    cli.ok("optimize", "chip.json", "--near", "--max-move=0", "-o", "today.json")
    names = {}
    exec(HEALTHY, names)
    problem = Problem("chip.json")
    start = working_point(problem, "today.json").configuration

    def maintain(out, **settings):
        device = names["Healthy"](problem)
        return rounds.maintain(
            problem, start, BeliefRule(), PLAN, device=device, out=out, wait=False, **settings
        )

    return maintain


def test_the_function_leaves_a_healthy_imported_chip_alone_as_the_command_does(healthy, cli):
    device = "--device=healthy:Healthy", "--no-wait", "--rounds=3", "--solver=belief"
    by_command = cli.json("maintain", "chip.json", "today.json", *device, "--out=command")
    by_function = healthy("function")
    assert by_command["moves"] == by_function.moved.sum() == 0
    assert by_command["score"] == by_function.score
    assert healthy("unguarded", cautious=False).moved.any()


@pytest.mark.parametrize("cautious", [False, True])
def test_a_resumed_run_is_as_cautious_as_it_began(healthy, cautious):
    whole = healthy("run", cautious=cautious)
    assert (healthy("run", resume=True).moved == whole.moved).all()


def test_the_function_refines_as_the_command_does(cli):
    problem = Problem("grid:2x2@0")
    cli.ok("optimize", "grid:2x2@0", "-o", "start.json")
    cli.ok("refine", "grid:2x2@0", "start.json", "--solver=local-search", "-o", "end.json")
    refined = rounds.refine(problem, Snake()(problem), LocalSearch())
    by_command = load_configuration("end.json", problem.processor)
    assert refined.configuration.frequency_mhz.tolist() == by_command.frequency_mhz.tolist()
    assert refined.measurements == 2 * len(problem.layout.gates)


@pytest.mark.slow
def test_the_steer_study_has_the_leaderboards_figure():
    instance = load_suite("steer").instances[0]
    results = load_results([ROOT / "results/official/steer"])
    (stored,) = (
        result
        for result in results.of("steer")
        if (result.entrant.spec, result.instance) == ("policy-gradient", instance.name)
    )
    rates = by_detectors("policy-gradient", instance).rates
    assert rates[1:].mean() == pytest.approx(stored.score.detection_rate, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("by_gate", [True, False])
def test_an_sb3_model_scores_as_a_maintainer_what_it_scores_in_its_environment(by_gate):
    from sb3_contrib import MaskablePPO

    name = "snake_env/Refine-v1"
    env = gym.make(name, processor="grid:2x2").unwrapped
    model = MaskablePPO(
        "MlpPolicy", make_vec_env(name, 1, processor="grid:2x2") if by_gate else env
    )
    observation, info = env.reset(seed=0)
    rows = env.gates if by_gate else 1
    for _ in range(env.plan.rounds):
        masks = env.action_masks().reshape(rows, -1)
        actions, _ = model.predict(
            observation.reshape(rows, -1), action_masks=masks, deterministic=True
        )
        observation, _, _, _, info = env.step(np.ravel(actions))

    problem = env.episode.problem
    controller = ModelMaintainer(model, env).maintain(problem, env.plan)
    runner = Runner(problem, env.plan, simulated(env.episode.truth, env.plan)).run(controller)
    assert runner.moved.sum() == info["moves"] > 0
    assert runner.score() == runner.result().score == info["score"]
    if not by_gate:
        with pytest.raises(InputError, match="the model observes"):
            ModelMaintainer(model, env).maintain(Problem("grid:2x3@0"), env.plan)


@pytest.mark.slow
def test_an_sb3_model_enters_a_suite_in_rounds(cli):
    Path("my_model.py").write_text(
        "import gymnasium as gym\n"
        "from stable_baselines3 import PPO\n"
        "from snake_env.agents import ModelMaintainer, make_vec_env\n"
        "name = 'snake_env/Discover-v0'\n"
        "model = PPO('MlpPolicy', make_vec_env(name, 1, processor='grid:2x2'), seed=0)\n"
        "policy = ModelMaintainer(model, gym.make(name))\n"
    )
    Path("tiny.toml").write_text(
        "version = 1\nplan = { rounds = 2, hours = 0.0, move_price = 0.0 }\n"
        'groups = [{ layout = "grid:2x3", count = 1, family = "unknown" }]'
    )
    rows = cli.json("bench", "tiny.toml", "--solver=my_model:policy", "--no-figures")["rows"]
    assert [row["failed"] for row in rows if row["solver"] == "my_model:policy"] == [0]

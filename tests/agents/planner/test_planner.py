"""The planner: its payoffs as a cost, its learning, its play, and its ways as an SB3 algorithm."""

from dataclasses import replace
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stable_baselines3.common.callbacks import CallbackList, CheckpointCallback, EvalCallback
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.logger import configure
from stable_baselines3.common.monitor import Monitor

from snake_env import InputError, Problem, generate
from snake_env.agents import Planner, load_agent, make_vec_env
from snake_env.agents.planner.axes import CURVES, KEYS, mhz_of
from snake_env.agents.planner.graph import CoordinationGraph
from snake_env.agents.planner.player import Exploiting, PlannerSettings, context_of
from snake_env.baselines import Propagate, Random, Snake
from snake_env.benchmark import load_solver
from snake_env.envs import CALIBRATE
from snake_env.envs.common.play import run_episode
from snake_env.envs.common.source import ProblemSource
from snake_env.estimator.kernels import FREE
from snake_env.estimator.tables import CURVE
from snake_env.rounds.learning.kernels import predict
from snake_env.support.numerics import seeds

from helpers import FIXTURES, ROOT, error_of

small_env = partial(gym.make, CALIBRATE, processor="surface:3")


def chips(family, count):
    source = ProblemSource("surface:5", None, family, None)
    return [source.chip_for(seed) for seed in seeds.VALIDATION[100 : 100 + count]]


def played(payoffs, chips, benchmarks=1, **settings):
    """The mean error. The player is handed the view and the context, and nothing else."""
    env, errors = gym.make(CALIBRATE, benchmarks=benchmarks).unwrapped, []
    for chip in chips:
        observation, _ = env.reset(seed=0, options={"processor": chip})
        player = Exploiting(env.chip_view(), payoffs, PlannerSettings(**settings))
        while env.running:
            observation = env.step(player(context_of(observation)))[0]
        errors.append(env.error)
    return np.mean(errors)


def solved(solver, chips):
    return np.mean([chip.true_problem.evaluate(solver(chip.problem)).objective for chip in chips])


@pytest.fixture(scope="module")
def shipped():
    return load_agent("planner").parameters["payoffs"]


@pytest.fixture(scope="module")
def trained():
    return Planner("TentPayoffs", gym.make(CALIBRATE), seed=0, iterations=30).learn(1000)


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from(["xeb", "arbitrary", "gate=iswap", "gate=fsim"]))
def test_the_cost_that_is_planned_on_is_the_one_that_is_fitted(seed, circuit):
    env = gym.make(CALIBRATE, processor="grid:2x3", circuit=circuit).unwrapped
    env.reset(seed=seed)
    rng = np.random.default_rng(seed)
    view = env.chip_view()
    graph = CoordinationGraph(view)
    table = rng.lognormal(-9, 1, graph.keys)
    scales = np.append(1.0, rng.lognormal(0, 1, graph.owner_count - 1))
    gates = np.tile(view.order, 2)
    chosen = view.bin_options[gates, rng.integers(view.bins, size=len(gates))]
    predicted, options = np.zeros(len(gates)), np.full(len(view.order), FREE)
    predict(graph.entries(gates, chosen), table, scales, predicted)
    cost = graph.cost(table, scales)
    links, middle = cost.tables.links, graph.cells
    curves = links[links["kind"] == CURVE]
    twins = links[curves["twin"]]
    assert np.array_equal(curves["w_01_01"], twins["w_01_01"])  # or an edge would be one-way
    gaps = np.arange(-middle, middle + 1)
    mine, theirs = curves["offset"][:, None] + gaps, twins["offset"][:, None] - gaps
    assert np.array_equal(cost.tables.dense[mine], cost.tables.dense[theirs])
    for gate, option, expected in zip(gates, chosen, predicted, strict=True):
        options[gate] = option
        assert cost.landscape(gate, options)[option] == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_a_thousand_rewards_beat_snake_and_the_plan_is_what_does_it(trained):
    measured = chips("measured", 6)
    snake = solved(Snake(), measured)
    assert trained.num_timesteps == 1000
    assert played(trained.payoffs(), measured, adapt=False) < 0.95 * snake
    assert played(trained.payoffs(), measured, adapt=False, look_ahead=False) > 0.98 * snake


@pytest.mark.slow
def test_it_finds_for_itself_that_neighbours_must_not_be_resonant(trained):
    curve = CURVES["idle_idle_01_01"]
    payoffs, mhz = curve.of(trained.payoffs()), mhz_of(curve)
    assert payoffs[mhz < 5].mean() > 20 * payoffs[(mhz > 80) & (mhz < 200)].mean()


@pytest.mark.slow
@pytest.mark.parametrize("family", ["sycamore", "sycamore-physical", "measured", "willow"])
def test_the_shipped_planner_beats_snake_on_families_that_it_never_met(shipped, family):
    drawn = chips(family, 3)
    assert played(shipped, drawn) < 0.97 * solved(Snake(), drawn)


@pytest.mark.slow
def test_learning_on_the_chip_is_not_misled_by_floors_that_vary_widely():
    payoffs = load_agent(ROOT / "results/agents/planner-1.npz").parameters
    willows = chips("willow", 6)
    assert played(payoffs["payoffs"], willows) < played(payoffs["payoffs"], willows, adapt=False)


@pytest.mark.slow
def test_on_hard_it_learns_from_the_chip_and_chooses_where_to_measure(shipped):
    hard = chips("varied-unknown", 4)
    chosen = played(shipped, hard, 1.5)
    assert chosen < 0.97 * played(shipped, hard, adapt=False)
    assert chosen < played(shipped, hard, 1.5, choose_revisits=False)
    assert chosen < solved(Propagate(), hard)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "circuit"),
    [("grid:1x2@0", None), ("hex:3@0", None), ("sycamore-53@0", "arbitrary"), ("iswap:3@0", None)],
)
def test_it_is_a_solver_for_any_layout_and_circuit(spec, circuit):
    problem = Problem(spec, circuit)
    agents = [
        load_solver(f"agent:planner{x}") for x in ("", ",adapt=false", ",passes=2,adapt=true")
    ]
    assert len({agent.fingerprint for agent in agents}) == 3
    worst = max(error_of(problem, agent) for agent in agents)
    assert worst < 0.9 * error_of(problem, Random())
    assert worst < 1.25 * error_of(problem, Snake())


@pytest.mark.parametrize("name", ["lab.json", "one-sided.json"])
def test_it_gives_a_valid_configuration_where_qubits_cannot_move(name):
    problem = Problem(FIXTURES / "v3" / name)
    assert np.isfinite(error_of(problem, load_solver("agent:planner,passes=2")))


@pytest.mark.slow
def test_nothing_passes_from_one_chip_to_the_next():
    agent, env = load_agent("planner"), small_env(level="hard")
    policy = agent.policy(env)
    first, _, again = (run_episode(env, policy, seed) for seed in (0, 1, 0))
    assert first == again


def test_payoffs_that_are_no_errors_are_refused(tmp_path):
    for payoffs, cause in ((np.zeros(KEYS), "above 0"), (np.ones(7), "do not fit")):
        replace(load_agent("planner"), parameters={"payoffs": payoffs}).save(tmp_path / "bad.npz")
        with pytest.raises(InputError, match=cause):
            load_agent(tmp_path / "bad.npz")
    with pytest.raises(InputError, match="planner alone"):
        load_solver("agent:raw,adapt=false")


@pytest.mark.slow
def test_callbacks_and_logs_work_on_a_batch(tmp_path):
    envs = make_vec_env(CALIBRATE, 3, processor="surface:3", level="hard")
    model = Planner("TentPayoffs", envs, seed=0, iterations=10, adapt=False)
    model.set_logger(configure(str(tmp_path), ["csv"]))
    evaluation = EvalCallback(Monitor(small_env()), eval_freq=100, n_eval_episodes=2, verbose=0)
    model.learn(601, CallbackList([evaluation, CheckpointCallback(100, tmp_path)]))
    assert model.num_timesteps == 600
    assert np.isfinite(evaluation.best_mean_reward)
    assert len(list(tmp_path.glob("*_steps.zip"))) == 2
    columns = (tmp_path / "progress.csv").read_text().splitlines()[0].split(",")
    assert {"rollout/ep_rew_mean", "train/rms_log_miss", "eval/mean_reward"} <= set(columns)
    assert min(evaluate_policy(model, envs, 3, return_episode_rewards=True)[1]) >= 82


@pytest.mark.slow
def test_a_saved_model_plays_the_same_and_learns_on(trained, tmp_path):
    trained.save(tmp_path / "model")
    env = small_env()
    loaded = Planner.load(tmp_path / "model", env)
    problem = Problem(generate("surface:3", 0, family="measured"))
    run_episode(env, lambda x: loaded.predict(x)[0], 0, {"processor": problem})
    assert env.unwrapped.configuration() == trained.solve(partial(small_env, processor=problem))
    loaded.learn(41, reset_num_timesteps=False)
    assert loaded.num_timesteps == 1041
    measured = chips("measured", 3)
    assert played(loaded.payoffs(), measured, adapt=False) < 0.95 * solved(Snake(), measured)


def test_misuse_is_explained():
    model = Planner("TentPayoffs", small_env(), seed=0)
    env = small_env()
    observation, _ = env.reset(seed=5)
    with pytest.raises(InputError, match=r"model\.watch\(env\)"):
        model.predict(observation)
    model.watch(env)
    assert model.predict(observation)[0].shape == ()
    with pytest.raises(InputError, match="unchanged"):
        model.predict(observation[1:])
    with pytest.raises(InputError, match="from its first observation"):
        load_agent("planner").policy(env)(env.step(0)[0])
    with pytest.raises(InputError, match="Calibrate-v0"):
        Planner("TentPayoffs", gym.make("CartPole-v1"))
    with pytest.raises(InputError, match="gamma: unknown key"):
        Planner("TentPayoffs", env, gamma=0.9)

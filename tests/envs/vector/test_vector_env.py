"""Our vector environment beside Gymnasium's, and our adapter beside SB3's, through every method."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)
from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

from snake_env import InputError
from snake_env.agents import make_vec_env
from snake_env.envs import ENVIRONMENTS, ROUND_ENVIRONMENTS, VECTOR_ENVIRONMENTS
from snake_env.envs.vector.batch import LEAST_TO_SHARE
from snake_env.envs.vector.env import ChipVectorEnv

SYNC_ENVIRONMENTS = [name for name in ENVIRONMENTS if name not in VECTOR_ENVIRONMENTS]
BLIND = {"features": "characterization"}
NATIVE = [
    ("AssignCandidates-v0", {}),
    ("AssignCandidates-v0", {"shaping": True, "foresight": 2, "candidates": 20}),
    ("AssignCandidates-v1", {"passes": 2, "beliefs": True, "heuristic": "dfs"}),
    ("Assign-v1", {"passes": 2, "bins": 20, "reward_noise": 0.1}),
    ("Assign-v1", {**BLIND, "processor": "grid:3x3", "family": "dead-qubits", "bins": 300}),
    ("Traverse-v1", {"passes": 2, "beliefs": True, "compute_price": 1e-8}),
    ("Traverse-v1", {"scope": 1, "rule": "arb", "frontier": 2}),
    ("Traverse-v1", {**BLIND, "passes": 2, "bins": 20}),
    ("Calibrate-v0", {"level": "hard", "benchmarks": 1.5, "mask_info": True}),
    ("Calibrate-v0", {"level": "easy"}),
]
PLAIN = [
    ("AssignCandidates-v0", {"scope": 2}),
    ("Assign-v1", {"observation": "graph", "actions": "continuous"}),
    ("Traverse-v1", {"scope": 3}),
    ("Maintain-v0", {"rounds": 3}),
]
COUNT = 3
CHIPS = [None, "grid:2x2@1", "grid:1x3@2"]
seeds = st.integers(0, 99)
limits = st.sampled_from([None, 5])
step_counts = st.sampled_from([1, 5, 18])  # two passes over a 2x2 grid take 16
some = st.lists(st.booleans(), min_size=COUNT, max_size=COUNT).filter(any)
copiers = st.sampled_from([copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])


def assert_same(a, b):
    if isinstance(a, dict):
        assert a.keys() == b.keys()
        keys = [key for key in a if key != "t"]  # a Monitor's clock
        a, b = [a[key] for key in keys], [b[key] for key in keys]
    if isinstance(a, list | tuple) or getattr(a, "dtype", None) == "O":
        for x, y in zip(a, b, strict=True):
            assert_same(x, y)
    elif a is None or isinstance(a, str):
        assert a == b
    else:
        assert (np.shape(a), np.asarray(a).dtype) == (np.shape(b), np.asarray(b).dtype)
        if not np.array_equal(a, b):  # which is far quicker
            np.testing.assert_allclose(np.asarray(a, float), np.asarray(b, float), 1e-5, 1e-6)


def options_for(chip):
    return {"processor": chip} if chip else {}


def run(machine, name, arguments):
    case = {"name": f"snake_env/{name}", "arguments": {"processor": "grid:2x2", **arguments}}
    steps = settings(max_examples=6, stateful_step_count=12, phases=[Phase.generate])
    run_state_machine_as_test(type(machine.__name__, (machine,), case), settings=steps)


class Vectors(RuleBasedStateMachine):
    @initialize(mode=st.sampled_from(AutoresetMode), limit=limits, threads=st.integers(1, 2))
    def make(self, mode, limit, threads):
        arguments = {**self.arguments, "max_episode_steps": limit, "render_mode": "ansi"}
        self.ours = gym.make_vec(
            self.name, COUNT, autoreset_mode=mode, threads=threads, **arguments
        )
        makers = [lambda: gym.make(self.name, **arguments)] * COUNT
        self.theirs = SyncVectorEnv(makers, autoreset_mode=mode)
        self.mode = mode
        self.both(lambda envs: envs.reset(seed=0))

    def both(self, use):
        assert_same(found := use(self.ours), use(self.theirs))
        return found

    @rule(seed=st.none() | seeds, mask=st.none() | some, chip=st.sampled_from(CHIPS))
    def reset(self, seed, mask, chip):
        masked = {} if mask is None else {"reset_mask": np.array(mask)}
        self.both(lambda envs: envs.reset(seed=seed, options={**masked, **options_for(chip)}))

    @rule(seed=seeds, count=step_counts)
    def step(self, seed, count):
        self.theirs.action_space.seed(seed)
        for actions in [self.theirs.action_space.sample() for _ in range(count)]:
            _, _, ended, cut, _ = self.both(lambda envs, actions=actions: envs.step(actions))
            assert_same(self.ours.action_masks(), np.array(self.theirs.call("action_masks")))
            if self.mode == AutoresetMode.DISABLED and (ended | cut).any():
                with pytest.raises(gym.error.ResetNeeded):
                    self.ours.step(actions)
                self.reset(None, ended | cut, None)

    @rule()
    def refuse_a_bad_action(self):
        actions = self.theirs.action_space.sample().astype(float)
        actions[-1] = np.nan
        with pytest.raises(InputError, match="NaN"):
            self.ours.step(actions)

    @rule()
    def look(self):
        names = ["options", "members", "running", "np_random_seed"]
        if self.name not in ROUND_ENVIRONMENTS:
            names += ["progress", "pass_index", "error"]
        for name in names:
            self.both(lambda envs, name=name: envs.get_attr(name))
        self.both(lambda envs: envs.render())

    @rule(flags=some)
    def change(self, flags):
        self.both(lambda envs: envs.set_attr("shaping", flags))
        self.both(lambda envs: envs.call("shaping"))

    @rule(copier=copiers)
    def go_on_with_a_copy(self, copier):
        self.ours = copier(self.ours)

    @invariant()
    def declares_its_mode(self):
        assert self.ours.autoreset_mode == self.ours.metadata["autoreset_mode"] == self.mode


class Adapters(RuleBasedStateMachine):
    @initialize(limit=limits)
    def make(self, limit):
        arguments = {**self.arguments, "max_episode_steps": limit}
        self.ours = make_vec_env(self.name, COUNT, **arguments)
        self.theirs = DummyVecEnv([lambda: Monitor(gym.make(self.name, **arguments))] * COUNT)
        self.reset(0, [None] * COUNT)

    both = Vectors.both

    @rule(seed=st.none() | seeds, chips=st.lists(st.sampled_from(CHIPS), min_size=3, max_size=3))
    def reset(self, seed, chips):
        if seed is not None:
            self.both(lambda envs: envs.seed(seed))
        self.both(lambda envs: envs.set_options([options_for(chip) for chip in chips]))
        self.both(lambda envs: (envs.reset(), envs.reset_infos))

    @rule(seed=seeds, count=step_counts)
    def step(self, seed, count):
        self.theirs.action_space.seed(seed)
        for _ in range(count):
            actions = np.array([self.theirs.action_space.sample() for _ in range(COUNT)])
            self.both(lambda envs, actions=actions: (envs.step(actions), envs.reset_infos))
            self.both(lambda envs: envs.env_method("action_masks", indices=[2, 0]))

    @rule(seed=seeds, index=st.integers(0, COUNT - 1))
    def reset_one(self, seed, index):
        self.both(lambda envs: envs.env_method("reset", seed=seed, indices=index))

    @rule(indices=st.sampled_from([None, 1, [0, 2]]))
    def look(self, indices):
        names = ["options"] if "Refine" in self.name else ["options", "progress"]
        for name in names:
            self.both(lambda envs, name=name: envs.get_attr(name, indices))
        self.both(lambda envs: envs.env_is_wrapped(Monitor, indices))
        self.both(lambda envs: (envs.has_attr("action_masks"), envs.has_attr("nothing")))

    @rule(value=seeds, index=st.integers(0, COUNT - 1))
    def change(self, value, index):
        self.both(lambda envs: envs.set_attr("note", value, index))
        self.both(lambda envs: envs.get_attr("note", index))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arguments"), NATIVE + PLAIN)
def test_the_vector_environment_is_gymnasiums(name, arguments):
    run(Vectors, name, arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments"),
    [*NATIVE[::2], *PLAIN[:2], *((name.split("/")[1], {}) for name in SYNC_ENVIRONMENTS)],
)
def test_the_adapter_is_dummyvecenv(name, arguments):
    run(Adapters, name, arguments)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arguments"), NATIVE)
def test_a_large_batch_steps_in_compiled_code_on_two_threads(name, arguments, monkeypatch):
    name = f"snake_env/{name}"
    arguments = {"processor": "grid:2x2", **arguments}
    ours = gym.make_vec(name, LEAST_TO_SHARE, threads=2, **arguments)
    theirs = gym.make_vec(name, LEAST_TO_SHARE, vectorization_mode="sync", **arguments)
    assert_same(ours.reset(seed=3), theirs.reset(seed=3))
    monkeypatch.delattr(ChipVectorEnv, "_step_singly")
    ours.action_space.seed(0)
    ends = np.zeros(LEAST_TO_SHARE, int)
    for _ in range(56):
        actions = ours.action_space.sample()
        step = ours.step(actions)
        assert_same(step, theirs.step(actions))
        ends += step[2]
        if ends.min() >= 2:  # so each has played an episode that was drawn ahead
            break
    assert ends.min() >= 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_every_id_offers_the_same_interface(name):
    envs = gym.make_vec(name, 2, processor="grid:2x2", max_episode_steps=1)
    assert envs.autoreset_mode == envs.metadata["autoreset_mode"] == AutoresetMode.NEXT_STEP
    envs.reset(seed=0)
    envs.reset(options={"reset_mask": np.array([True, False])})
    envs.set_attr("note", [1, 2])
    assert envs.get_attr("note") == (1, 2)
    assert np.array(envs.call("action_masks")).any(axis=1).all()
    observations, _, _, truncated, _ = envs.step(envs.action_space.sample())
    assert observations in envs.observation_space
    assert truncated.all()


@pytest.mark.parametrize("name", SYNC_ENVIRONMENTS)
def test_released_ids_still_take_wrappers(name):
    envs = gym.make_vec(name, 2, wrappers=[gym.wrappers.RecordEpisodeStatistics])
    assert envs.get_attr("episode_count") == (0, 0)


def test_sb3_logs_episode_rewards():
    envs = make_vec_env("snake_env/AssignCandidates-v0", 2, processor="grid:2x2")
    episodes = PPO("MlpPolicy", envs, n_steps=32).learn(64).ep_info_buffer
    assert [(e["l"], e["r"] < 0) for e in episodes] == [(8, True)] * 8

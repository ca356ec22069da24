"""What seeded episodes and agent files gave at each release.

fixtures/release-*/episodes.json holds what `record(release)` returned on that release.
"""

from pathlib import Path

import gymnasium as gym
import numpy as np

from snake_env import Problem
from snake_env.agents import load_agent
from snake_env.envs.common.play import play

FIXTURES = Path(__file__).parent / "fixtures"
RELEASE = FIXTURES / "release-0.1"
BLIND = {"features": "characterization"}
RAW = {"features": "raw"}
EPISODES = {
    "0.1": [
        ("Assign-v0", {}),
        ("Assign-v0", {"scope": 2, "shaping": True, "heuristic": "random"}),
        ("Assign-v0", {"actions": "discrete", **BLIND, "bins": 20}),
        ("Assign-v0", {**BLIND, "heuristic": "fail-first"}),
        ("AssignCandidates-v0", {}),
        ("AssignCandidates-v0", {"shaping": True, "foresight": 2, "candidates": 20}),
        ("AssignCandidates-v0", {"scope": 2, "foresight": 1}),
        ("AssignCandidates-v0", {"scope": 3, "heuristic": "dfs"}),
        ("AssignCandidates-v0", {**BLIND, "circuit": "xeb,gate=fsim"}),
        ("Traverse-v0", {}),
        ("Traverse-v0", {"shaping": True, "compute_price": 1e-8, "frontier": 4, "rule": "arb"}),
        ("Refine-v0", {}),
    ],
    "0.2": [
        ("Assign-v0", {"passes": 2, "reward_noise": 0.1}),
        ("Assign-v1", {}),
        ("Assign-v1", {**BLIND, "passes": 3, "reward_noise": 0.1, "shaping": False}),
        ("Assign-v1", {"scope": 2, "passes": 2, "heuristic": "random", "reward_noise": 0.1}),
        ("Assign-v1", {"observation": "graph", "hops": 1, "family": "sycamore-physical"}),
        ("AssignCandidates-v0", {"passes": 2}),
        ("AssignCandidates-v1", {}),
        ("AssignCandidates-v1", {"beliefs": True, "foresight": 2, "passes": 2}),
        ("AssignCandidates-v1", {"scope": 2, "beliefs": True, "passes": 2}),
        ("Traverse-v0", {"passes": 2, "scope": 1}),
        ("Traverse-v1", {}),
        ("Traverse-v1", {"beliefs": True, "passes": 2, "compute_price": 1e-8, "frontier": 3}),
        ("Traverse-v1", {"scope": 3, "passes": 2, "rule": "nn", "reward_noise": 0.1}),
        ("Traverse-v1", {**BLIND, "passes": 2, "observation": "graph"}),
        ("Refine-v0", {"budget": 4, "family": "sycamore-physical"}),
        ("Refine-v1", {}),
        ("Refine-v1", {**BLIND, "reward": "measured"}),
        ("Maintain-v0", {"rounds": 6}),
        ("Maintain-v0", {**BLIND, "rounds": 6, "family": "dead-qubits"}),
    ],
    "0.3": [
        ("Assign-v1", RAW),
        ("Assign-v1", {**RAW, "scope": 2, "passes": 2, "family": "unknown", "reward_noise": 0.1}),
        ("Traverse-v1", {**BLIND, "family": "measured"}),
        ("Maintain-v1", {"rounds": 6}),
        ("Maintain-v1", {**BLIND, "rounds": 6, "reward": "measured", "truth_info": False}),
        ("Maintain-v1", {"rounds": 3, "processor": "standard:3", "cycles": 100_000}),
        ("Discover-v0", {}),
        ("Discover-v0", {"rounds": 4, "reward": "measured"}),
    ],
}
AGENTS = {"0.1": ["assign", "model-free", "traverse", "refine"], "0.2": [], "0.3": []}


def _flat(parts):
    return np.concatenate(
        [_flat(x.values()) if isinstance(x, dict) else np.ravel(x) for x in parts], dtype=float
    )


def _checksum(values):
    return float(values @ (2 + np.cos(np.arange(len(values)))))


def episodes(name, arguments):
    """Two in a row, at random. Observations and rewards are summed with uneven weights."""
    env = gym.make(f"snake_env/{name}", **{"processor": "grid:2x3"} | arguments)
    env.action_space.seed(0)
    found = []
    for seed in (3, None):
        observation, info = env.reset(seed=seed)
        seen, rewards, infos, finished = [observation], [], [info], False
        while not finished:
            observation, reward, finished, _, info = env.step(env.action_space.sample())
            seen, rewards, infos = [*seen, observation], [*rewards, reward], [*infos, info]
        sums = _checksum(np.abs(_flat(seen))), _checksum(np.array(rewards))
        found.append(
            {
                "options": env.unwrapped.options.tolist(),
                "keys": [" ".join(info) for info in infos],
                "sums": [*sums, *_flat([info]).tolist()],
            }
        )
    return found


def agent_options(name):
    agent, problem = load_agent(RELEASE / "agents" / f"{name}.npz"), Problem("surface:3@5")
    env = agent.environment(processor=problem)
    found = play(env, agent.policy(env), 0) if agent.refines else agent(problem, 0)
    return {"fingerprint": agent.fingerprint, "options": problem.options(found).tolist()}


def record(release):
    return {
        "episodes": [episodes(*case) for case in EPISODES[release]],
        "agents": {name: agent_options(name) for name in AGENTS[release]},
    }

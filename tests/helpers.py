"""Small problems, and slow answers to hold the fast ones against."""

import copy
import json
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import gymnasium as gym
import numpy as np

from snake_env import Problem, load_processor
from snake_env.walk.state import Walk

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"


def narrow_problem(spec, options=4, circuit="xeb"):
    """A processor whose gates have only a few options, close enough together to collide."""
    processor = load_processor(spec)
    count, width = len(processor.layout.qubits), 2.0 * (options - 1)
    # Plateaus sit an anharmonicity apart, so with this range a coupler has `options` options.
    plateau = [5600.0, 5600.0 + 210 + 2 * (options // 2 - 1) + 1]
    narrow = replace(
        processor,
        anharmonicity_mhz=np.full(count, 210.0),
        idle_bounds_mhz=np.tile([5800.0, 5800.0 + width], (count, 1)),
        plateau_bounds_mhz=np.tile(plateau, (count, 1)) + np.array([1.0, 0.5]),
    )
    return Problem(narrow, circuit)


def brute_force(cost):
    """The least cost, by trying every assignment."""
    return min(cost.total(np.array(options)) for options in product(*map(range, cost.sizes)))


def error_of(problem, solver, seed=0):
    return problem.evaluate(solver(problem, seed)).mean_cycle_error


def steps_of(problem, traversal, choose):
    """Walk to the end, yielding each step's variables, cost and choice before it is made."""
    walk, rng = Walk(problem), np.random.default_rng(0)
    for members in traversal.route(walk, rng):
        step = walk.step_cost(members)
        chosen = choose(step, rng)
        yield walk, members, step, chosen
        walk.assign(members, chosen)


def finish(env, seed=0):
    """Act at random, with no regard for masks, to the end. Returns every transition."""
    space, steps = copy.deepcopy(env.action_space), []
    space.seed(seed)
    while not steps or not (steps[-1][2] or steps[-1][3]):
        assert env.unwrapped.action_masks().any()
        steps.append(env.step(space.sample()))
        assert steps[-1][0] in env.observation_space
    return steps


def cirq_calibration(t1_us, pairs):
    def metric(name, targets, value):
        return {"name": name, "targets": list(targets), "values": [{"doubleVal": value}]}

    metrics = [metric("single_qubit_idle_t1_micros", [q], t1) for q, t1 in t1_us.items()]
    metrics += [metric("two_qubit_xeb", pair, 0.004) for pair in pairs]
    return {"cirq_type": "Calibration", "metrics": {"metrics": metrics}}


def play_a_batch(names):
    """The total reward of a few steps in a vector environment of each kind."""
    total = 0.0
    for name in names:
        envs = gym.make_vec(name, 64 if "Candidates" in name else 2, processor="grid:2x2")
        envs.reset(seed=0)
        envs.action_space.seed(0)
        total += sum(envs.step(envs.action_space.sample())[1].sum() for _ in range(5))
    return total


def write_suite(folder, name="small", count=3, version=1, extra=""):
    path = folder / f"{name}.toml"
    path.write_text(
        f'version = {version}\n{extra}\ngroups = [{{ layout = "surface:3", count = {count} }}]'
    )
    return path


def written(files):
    """Write text, or anything else as JSON. Returns the paths."""
    for name, content in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        text = content if isinstance(content, str) else json.dumps(content, indent=4)
        Path(name).write_text(text, "utf-8")
    return list(files)


def quam_state(*mhz):
    """Tunable qubits in a line, at these frequencies."""
    names = [f"q{i + 1}" for i in range(len(mhz))]
    qubits = {
        name: {
            "f_01": 1e6 * f,
            "anharmonicity": 205e6,
            "T1": 28e-6,
            "xy": {"RF_frequency": 1e6 * f},
            "z": {"joint_offset": 0.02},
        }
        for name, f in zip(names, mhz, strict=True)
    }
    pairs = {
        f"{a}-{b}": {"qubit_control": f"#/qubits/{a}", "qubit_target": f"#/qubits/{b}"}
        for a, b in pairwise(names)
    }
    return {"qubits": qubits, "qubit_pairs": pairs}

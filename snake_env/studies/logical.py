"""What better frequencies are worth in logical errors, on the standard surface code."""

from functools import partial
from typing import Any

from snake_env.estimator.problem import Problem
from snake_env.methods.specs import load_solver
from snake_env.qec import noisy_circuit
from snake_env.studies.findings import Findings
from snake_env.studies.lab import Lab
from snake_env.studies.memory import logical_table
from snake_env.support.numerics import seeds

SOLVERS = ("random", "snake:scope=2", "agent:model-free", "propagate")


def _circuit(spec: str, distance: int, seed: int) -> Any:
    problem = Problem(f"standard:{distance}@{seed}", "objective=detection")
    configuration = load_solver(spec)(problem, seed)
    return noisy_circuit(problem, configuration, rounds=distance + 1)


def run(lab: Lab) -> Findings:
    solvers = lab.pick(SOLVERS, ("random", "propagate"))
    count = lab.pick(10, 2)
    distances = lab.pick((3, 5, 7), (3, 5))
    circuits = {
        spec: {d: lab.map(partial(_circuit, spec, d), seeds.TEST[:count]) for d in distances}
        for spec in solvers
    }
    title = f"Logical error per cycle ×1e-3: the mean of {count} processors ± 2 standard errors"
    table, figure = logical_table(lab, title, circuits)
    return Findings([table], figure)

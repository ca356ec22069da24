"""Your own error mechanism, traversal heuristic and inner optimizer."""

import numpy as np

from snake_env import Problem, Term
from snake_env.baselines import Snake


def spur(processor):
    """A spurious tone at 6 GHz that disturbs any qubit idling near it."""
    for qubit in range(len(processor.layout.qubits)):
        yield Term(qubit, (qubit,), lambda mhz: 5e-3 / (1 + ((mhz - 6000) / 10) ** 2))


def worst_first(walk, frontier, rng):
    return max(frontier, key=lambda gate: walk.landscape(gate).min())


def one_at_a_time(step, rng):
    options = np.full(len(step), -1)
    for variable in range(len(step)):
        options[variable] = step.landscape(variable, options).argmin()
    return options


problem = Problem("surface:3@0", mechanisms={"spur": spur})
report = problem.evaluate(Snake(heuristic=worst_first, inner=one_at_a_time)(problem))
print({mechanism: f"{error:.1e}" for mechanism, error in report.budget.items()})

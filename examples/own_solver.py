"""Rank it with: snake-env bench quick --solver own_solver:descend"""

import numpy as np


def descend(problem, seed):
    options = np.random.default_rng(seed).integers(problem.cost.sizes)
    for gate in 5 * list(range(len(options))):
        options[gate] = problem.cost.landscape(gate, options).argmin()
    return problem.configuration(options)

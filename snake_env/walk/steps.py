"""Solving the steps of a walk, as Snake does by default."""

import numpy as np

from snake_env.engines.inner import STEP_RESTARTS, STEP_SWEEPS, annealed, solve_forest
from snake_env.engines.star_kernels import solve_star
from snake_env.estimator.kernels import cheapest
from snake_env.estimator.problem import Problem
from snake_env.support.numerics.arrays import Ints
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Traversal


def solve_step(walk: Walk, members: Ints, rng: np.random.Generator) -> tuple[Ints, int]:
    """What `automatic` chooses for these free variables, and its work: how many times it
    evaluates a term at one option."""
    if len(members) == 1:
        return np.array([cheapest(walk.landscape(members[0]))]), int(walk.sizes[members[0]])
    chosen = np.empty(len(members), np.int64)
    if work := solve_star(walk.tables, walk.landscapes, members, chosen):
        return chosen, work
    step = walk.step_cost(members)
    sizes, variables = step.sizes, step.tables.variables
    links = variables["last"] - variables["first"]
    options = solve_forest(step)
    if options is not None:
        pairs = np.repeat(sizes, links) @ sizes[step.tables.links["other"]] // 2
        return options, int(sizes.sum() + pairs)
    return annealed(step, rng), int(STEP_RESTARTS * STEP_SWEEPS * (1 + links) @ sizes)


def walk_greedily(problem: Problem) -> Ints:
    """The options of Snake at its default settings."""
    walk, rng = Walk(problem), np.random.default_rng([0, 0])
    for members in Traversal().route(walk, rng):
        walk.assign(members, solve_step(walk, members, rng)[0])
    return walk.options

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
        gate = members[0]
        return np.array([cheapest(walk.landscape(gate))]), int(walk.sizes[gate])

    chosen = np.empty(len(members), np.int64)
    work = solve_star(walk.tables, walk.landscapes, members, chosen)
    if work:
        return chosen, work

    step = walk.step_cost(members)
    sizes = step.sizes
    link_counts = step.tables.variables["last"] - step.tables.variables["first"]
    options = solve_forest(step)
    if options is not None:
        # Each term is stored from both sides, and is evaluated once at each pair of options.
        pairs = np.repeat(sizes, link_counts) @ sizes[step.tables.links["other"]] // 2
        return options, int(sizes.sum() + pairs)
    work_per_sweep = (1 + link_counts) @ sizes
    return annealed(step, rng), int(STEP_RESTARTS * STEP_SWEEPS * work_per_sweep)


def walk_greedily(problem: Problem) -> Ints:
    """The options of Snake at its default settings."""
    walk = Walk(problem)
    rng = np.random.default_rng([0, 0])  # as Snake seeds its first start at seed 0
    for members in Traversal().route(walk, rng):
        chosen, _ = solve_step(walk, members, rng)
        walk.assign(members, chosen)
    return walk.options

"""Which walks have a compiled step, and which of an episode's arrays it works on."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.envs.assign import AssignEnv
from snake_env.envs.calibrate import CalibrateEnv
from snake_env.envs.candidates import AssignCandidatesEnv
from snake_env.envs.common.base import ChipEnv
from snake_env.envs.traverse import TraverseEnv
from snake_env.envs.vector import kernels
from snake_env.envs.vector.kernels import (
    AssignArrays,
    Batch,
    CandidateArrays,
    TraverseBinArrays,
    TraverseScopeArrays,
)
from snake_env.envs.walking.budgeted import BudgetedWalk
from snake_env.envs.walking.env import WalkEnv
from snake_env.envs.walking.frontier_episodes import STAR_SCOPE, BinEpisode, ScopeEpisode, reach_of
from snake_env.support.numerics.arrays import Ints
from snake_env.walk.scopes import whole_scope
from snake_env.walk.traversal import Traversal

Arrays = AssignArrays | CandidateArrays | TraverseScopeArrays | TraverseBinArrays | BudgetedWalk


class Stepper(NamedTuple):
    arrays: Arrays  # the episode's own, and no copies
    step: Callable[[list[Any], Batch], None]


def stepper_for(env: ChipEnv[Any]) -> Stepper | None:
    """For the environment's present episode. A subclass may step in another way, so it has none."""
    if not isinstance(env, WalkEnv) or env.graph or env.render_mode == "human":
        return None
    if env.episode.chip.meter:  # a batch cannot count each chip's steps
        return None
    if type(env) is CalibrateEnv:
        return Stepper(env.episode.arrays, kernels.step_calibrate)
    if env.meter:  # only Calibrate's compiled step is counted
        return None
    if type(env) is TraverseEnv:
        return _for_traverse(env)
    if env.scope > 1 or not env.traversal.is_fixed:
        return None
    shows_costs = env.features == "estimator"
    if type(env) is AssignEnv and env.dynamics.best_bins and env.discrete:
        episode = env.episode
        bins = AssignArrays(
            episode.state, episode.data, episode.scratch, episode.choices, shows_costs
        )
        return Stepper(bins, kernels.step_assign)
    if type(env) is AssignCandidatesEnv and shows_costs:
        candidates = CandidateArrays(env.episode.state, env.episode.offer.value)
        return Stepper(candidates, kernels.step_candidates)
    return None


def _for_traverse(env: TraverseEnv) -> Stepper | None:
    """A scope is one gate, or a qubit with its couplers. A user's own terms could join those
    couplers, which would take another optimizer."""
    if env.scope > STAR_SCOPE or (env.scope == STAR_SCOPE and env.problem.mechanisms):
        return None
    episode = env.episode
    frontier = episode.frontier
    reach, stars = _reach_and_stars(env.traversal, env.problem.circuit)
    if isinstance(episode, ScopeEpisode):
        scopes = TraverseScopeArrays(frontier, reach, stars, episode.lookahead, episode.plan)
        return Stepper(scopes, kernels.step_traverse_scopes)
    assert isinstance(episode, BinEpisode)
    bins = TraverseBinArrays(frontier, reach, episode.data, episode.scratch, episode.choices)
    return Stepper(bins, kernels.step_traverse_bins)


@lru_cache(maxsize=32)
def _reach_and_stars(traversal: Traversal, circuit: Circuit) -> tuple[Ints, Ints]:
    gates = range(len(circuit.layout.gates))
    reach = [reach_of(traversal, circuit, gate) for gate in gates]
    stars = [whole_scope(circuit.layout, gate, STAR_SCOPE) for gate in gates]
    return _padded(reach), _padded(stars)


def _padded(lists: Sequence[Ints]) -> Ints:
    """The lists as the rows of one array, filled out with -1."""
    table = np.full((len(lists), max(map(len, lists))), -1)
    for row, gates in zip(table, lists, strict=True):
        row[: len(gates)] = gates
    return table

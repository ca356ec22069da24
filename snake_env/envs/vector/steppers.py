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
from snake_env.envs.vector.kernels import Batch, BinTour, BinVisits, CandidateTour, ScopeVisits
from snake_env.envs.walking.budgeted import BudgetedWalk
from snake_env.envs.walking.env import WalkEnv
from snake_env.envs.walking.visits import ChosenBins, SolvedScopes, reach_of
from snake_env.support.numerics.arrays import Ints
from snake_env.walk.scopes import whole_scope
from snake_env.walk.traversal import Traversal

Arrays = BinTour | CandidateTour | ScopeVisits | BinVisits | BudgetedWalk


class Stepper(NamedTuple):
    arrays: Arrays  # the episode's own, and no copies
    step: Callable[[list[Any], Batch], None]


def _padded(lists: Sequence[Ints]) -> Ints:
    table = np.full((len(lists), max(map(len, lists))), -1)
    for row, gates in zip(table, lists, strict=True):
        row[: len(gates)] = gates
    return table


@lru_cache(maxsize=32)
def _reach_and_stars(traversal: Traversal, circuit: Circuit) -> tuple[Ints, Ints]:
    gates = range(len(circuit.layout.gates))
    return (
        _padded([reach_of(traversal, circuit, gate) for gate in gates]),
        _padded([whole_scope(circuit.layout, gate, 2) for gate in gates]),
    )


def _for_traverse(env: TraverseEnv) -> Stepper | None:
    """A scope is one gate, or a qubit with its couplers. A user's own terms could join those
    couplers, which would take another optimizer."""
    episode = env.episode
    if env.scope > 2 or (env.scope == 2 and env.problem.mechanisms):
        return None
    reach, stars = _reach_and_stars(env.traversal, env.problem.circuit)
    if isinstance(episode, SolvedScopes):
        scopes = ScopeVisits(episode.frontier, reach, stars, episode.outlook, episode.guide)
        return Stepper(scopes, kernels.step_scope_visits)
    assert isinstance(episode, ChosenBins)
    bins = BinVisits(episode.frontier, reach, episode.chart, episode.scratch, episode.choices)
    return Stepper(bins, kernels.step_bin_visits)


def stepper_for(env: ChipEnv[Any]) -> Stepper | None:
    """For the environment's present episode. A subclass may step in another way, so it has none."""
    if not isinstance(env, WalkEnv) or env.graph or env.render_mode == "human":
        return None
    if type(env) is CalibrateEnv and not env.episode.chip.meter:
        return Stepper(env.episode.arrays, kernels.step_budgeted_walks)
    if env.meter or env.episode.chip.meter:  # no other compiled step is counted
        return None
    if type(env) is TraverseEnv:
        return _for_traverse(env)
    if env.scope > 1 or not env.traversal.is_fixed:
        return None
    priced = env.features == "estimator"
    if type(env) is AssignEnv and env.dynamics.best_bins and env.discrete:
        episode = env.episode
        bins = BinTour(episode.state, episode.chart, episode.scratch, episode.choices, priced)
        return Stepper(bins, kernels.step_bin_tours)
    if type(env) is AssignCandidatesEnv and priced:
        candidates = CandidateTour(env.episode.state, env.episode.board.value)
        return Stepper(candidates, kernels.step_candidate_tours)
    return None

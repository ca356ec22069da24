"""A whole step of many walks in one call, from the same parts as a single environment's `step`.

Each `step_*` kernel takes episodes from a shared counter until none is left, so any number of
threads can run it at once.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.engines.star_kernels import solve_star
from snake_env.envs.observations.bin_kernels import BinScratch, describe_bins
from snake_env.envs.observations.candidate_kernels import (
    Offer,
    describe_plan,
    make_offer,
    take_candidate,
)
from snake_env.envs.observations.chip_data import ChipData
from snake_env.envs.observations.lookahead_kernels import Lookahead, update_neighbours
from snake_env.envs.observations.plan_kernels import PropagatedPlan
from snake_env.envs.observations.raw_kernels import describe_raw_gates
from snake_env.envs.observations.table import COST_UNIT, LIMIT
from snake_env.envs.observations.traverse_kernels import (
    describe_frontier,
    describe_frontier_bins,
    refresh_costs,
)
from snake_env.envs.walking.budgeted import BudgetedWalk, act, observe
from snake_env.envs.walking.frontier_kernels import (
    Frontier,
    decode_action,
    fill_slots,
    finish_observation,
    visit,
)
from snake_env.envs.walking.state import WalkState, end_step, write_context
from snake_env.estimator.kernels import cheapest, f32
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.simd import next_ticket
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.walk.kernels import assign, assign_one

NO_WORK = i64(0)  # of a step that runs no inner optimizer


class Batch(NamedTuple):
    """One step's arguments and results. Each array but the first has an entry for each episode."""

    tickets: Ints  # the shared counter
    features: int  # of a row
    strips_start: int  # in an observation; with no strips, that is its end
    shows_passes: bool
    stepping: Bools  # the other episodes are left alone
    actions: Ints
    reward_settings: Floats  # these two as `end_step` takes them
    noise: Floats
    observations: Floats
    masks: Bools
    rewards: Floats
    statuses: np.ndarray  # STATUS records, after the step


class AssignArrays(NamedTuple):
    state: WalkState
    data: ChipData
    scratch: BinScratch
    choices: Ints  # [slot, bin], with one slot
    shows_costs: bool  # whether each row ends in its cost


class CandidateArrays(NamedTuple):
    state: WalkState
    offer: Offer


class TraverseScopeArrays(NamedTuple):
    frontier: Frontier
    reach: Ints  # [gate, neighbour]: what a visit adds to the frontier, padded with -1
    stars: Ints  # the same for each gate's scope 2
    lookahead: Lookahead
    plan: PropagatedPlan


class TraverseBinArrays(NamedTuple):
    frontier: Frontier
    reach: Ints
    data: ChipData
    scratch: BinScratch
    choices: Ints  # [slot, bin]


@inline
def _clear(observation: Floats) -> None:
    for k in range(len(observation)):
        observation[k] = 0


@inline
def _end_step(
    state: WalkState, batch: Batch, i: int, costs: tuple[float, float], work: int
) -> bool:
    """Returns whether episode `i` goes on. Its observation is then all zeros, ready to fill."""
    completed, foreseen = costs
    settings = batch.reward_settings[i, 0], batch.reward_settings[i, 1], batch.reward_settings[i, 2]
    noise = batch.noise[i, 0], batch.noise[i, 1]
    batch.rewards[i] = end_step(state, completed, foreseen, work, settings, noise)
    batch.statuses[i] = state.status[0]
    _clear(batch.observations[i])
    return state.status[0].running


@inline
def _write_mask(batch: Batch, i: int) -> None:
    """The first feature of each row is `valid`."""
    for row in range(batch.masks.shape[1]):
        batch.masks[i, row] = batch.observations[i, row * batch.features] > 0


@inline
def _write_context_and_mask(state: WalkState, batch: Batch, i: int) -> None:
    """For the walks that follow Snake's route."""
    context_start = batch.masks.shape[1] * batch.features
    context = batch.observations[i, context_start : batch.strips_start]
    shows_centre = True
    write_context(state.status, shows_centre, batch.shows_passes, context)
    _write_mask(batch, i)


@inline
def _write_bin_costs(state: WalkState, gate: int, choices: Ints, rows: Floats) -> None:
    for k in range(min(len(choices), state.tables.variables[gate].size)):
        excess = (state.landscapes[gate, choices[k]] - state.best[gate]) / f32(COST_UNIT)
        rows[k, -1] = min(np.log1p(excess), LIMIT)


@kernel
def step_assign(episodes: list[AssignArrays], batch: Batch) -> None:
    for _ in range(len(batch.stepping)):
        i = next_ticket(batch.tickets)
        if i >= len(batch.stepping) or not batch.stepping[i]:
            continue
        state, data, scratch, slot_choices, shows_costs = episodes[i]
        options = state.options
        choices = slot_choices[0]
        option = choices[batch.actions[i]]
        costs = assign_one(
            state.tables, options, state.landscapes, state.best, state.members[0], option
        )
        if not _end_step(state, batch, i, costs, NO_WORK):
            continue

        gate = state.members[0]  # the next step's
        out = batch.observations[i]
        rows: Any = out[: len(choices) * batch.features].reshape((len(choices), batch.features))
        if batch.strips_start < len(out):
            gates = state.members[:1]
            describe_raw_gates(data, options, state.previous, gates, scratch, slot_choices, out)
        else:
            describe_bins(data, options, state.previous, gate, scratch, choices, rows)
        if shows_costs:
            _write_bin_costs(state, gate, choices, rows)
        _write_context_and_mask(state, batch, i)


@lean
def _step_one_calibrate(walk: BudgetedWalk, batch: Batch, i: int) -> None:
    batch.rewards[i] = act(walk, batch.actions[i])
    batch.statuses[i] = walk.state.status[0]
    out = batch.observations[i]
    _clear(out)
    observe(walk, out)
    _write_mask(batch, i)


@kernel
def step_calibrate(episodes: list[BudgetedWalk], batch: Batch) -> None:
    for _ in range(len(batch.stepping)):
        i = next_ticket(batch.tickets)
        if i < len(batch.stepping) and batch.stepping[i]:
            _step_one_calibrate(episodes[i], batch, i)


@lean
def _step_one_candidates(episode: CandidateArrays, batch: Batch, i: int) -> None:
    state, offer = episode
    members = state.members[:1]  # a view, so it follows the step
    costs = take_candidate(offer, members, batch.actions[i])
    if not _end_step(state, batch, i, costs, NO_WORK):
        return
    out = batch.observations[i]
    revisit = state.status[0].pass_index > 0
    described = True
    count = make_offer(offer, members, batch.masks.shape[1], revisit, described, out)
    if len(offer.plan.options):
        describe_plan(offer, members, count, batch.features, out)
    _write_context_and_mask(state, batch, i)


@kernel
def step_candidates(episodes: list[CandidateArrays], batch: Batch) -> None:
    for _ in range(len(batch.stepping)):
        i = next_ticket(batch.tickets)
        if i < len(batch.stepping) and batch.stepping[i]:
            _step_one_candidates(episodes[i], batch, i)


@kernel
def step_traverse_scopes(episodes: list[TraverseScopeArrays], batch: Batch) -> None:
    for _ in range(len(batch.stepping)):
        i = next_ticket(batch.tickets)
        if i >= len(batch.stepping) or not batch.stepping[i]:
            continue
        frontier, reach, stars, lookahead, plan = episodes[i]
        state = frontier.state
        tables = state.tables
        options = state.options
        landscapes = state.landscapes
        best = state.best
        slot, way = decode_action(frontier, batch.actions[i])
        centre = frontier.shown[slot]
        scope = stars[centre, : stars.shape[1] if way else 1]  # a star begins with its centre
        count = visit(frontier, scope, reach[centre])
        members = state.members[:count]
        chosen = np.empty(count, np.int64)
        if count == 1:
            work = i64(tables.variables[centre].size)
            chosen[0] = cheapest(landscapes[centre, :work])
        else:
            work = solve_star(tables, landscapes, members, chosen)
        costs = assign(tables, options, landscapes, best, members, chosen)
        update_neighbours(tables, lookahead, options, landscapes, members)
        if not _end_step(state, batch, i, costs, work):
            continue

        gates = frontier.shown[: fill_slots(frontier)]
        out = batch.observations[i]
        flat_rows = out[: len(frontier.mask) * batch.features]
        rows: Any = flat_rows.reshape((len(frontier.shown), -1, batch.features))
        if state.status[0].pass_index > 0:
            refresh_costs(tables, lookahead, options, landscapes, best, gates)
        describe_frontier(tables, lookahead, options, landscapes, best, plan, gates, rows)
        finish_observation(frontier, batch.features, batch.shows_passes, out)
        _write_mask(batch, i)


@kernel
def step_traverse_bins(episodes: list[TraverseBinArrays], batch: Batch) -> None:
    for _ in range(len(batch.stepping)):
        i = next_ticket(batch.tickets)
        if i >= len(batch.stepping) or not batch.stepping[i]:
            continue
        frontier, reach, data, scratch, choices = episodes[i]
        state = frontier.state
        options = state.options
        slot, way = decode_action(frontier, batch.actions[i])
        gate = frontier.shown[slot]
        visit(frontier, frontier.shown[slot : slot + 1], reach[gate])
        option = choices[slot, way]
        costs = assign_one(state.tables, options, state.landscapes, state.best, gate, option)
        if not _end_step(state, batch, i, costs, NO_WORK):
            continue

        gates = frontier.shown[: fill_slots(frontier)]
        out = batch.observations[i]
        if batch.strips_start < len(out):
            describe_raw_gates(data, options, state.previous, gates, scratch, choices, out)
        else:
            flat_rows = out[: len(frontier.mask) * batch.features]
            rows: Any = flat_rows.reshape((len(frontier.shown), -1, batch.features))
            describe_frontier_bins(data, options, state.previous, gates, scratch, choices, rows)
        finish_observation(frontier, batch.features, batch.shows_passes, out[: batch.strips_start])
        _write_mask(batch, i)

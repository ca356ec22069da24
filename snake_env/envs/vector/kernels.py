"""A whole step of many walks in one call, from the same parts as a single environment's `step`.

Each kernel takes episodes from a shared counter until none is left, so any number of threads can
run it at once.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.engines.star_kernels import solve_star
from snake_env.envs.observations.bin_kernels import describe_bins
from snake_env.envs.observations.candidate_kernels import Board, describe_plan, offer, take
from snake_env.envs.observations.chart import Chart
from snake_env.envs.observations.guide_kernels import Guide
from snake_env.envs.observations.outlook_kernels import Outlook, absorb
from snake_env.envs.observations.raw_kernels import describe_raw_gates
from snake_env.envs.observations.table import COST_UNIT, LIMIT
from snake_env.envs.observations.traverse_kernels import (
    describe_frontier,
    describe_frontier_bins,
    reconsider,
)
from snake_env.envs.walking.budgeted import BudgetedWalk, act, observe
from snake_env.envs.walking.frontier_kernels import (
    Frontier,
    decode,
    finish_observation,
    show,
    visit,
)
from snake_env.envs.walking.state import WalkState, book, write_context
from snake_env.estimator.kernels import cheapest, f32
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.simd import next_ticket
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.walk.kernels import assign, assign_one


class Batch(NamedTuple):
    """One step's arguments and results, with an entry for each episode."""

    tickets: Ints  # the shared counter
    features: int  # of a row
    strips_start: int  # in an observation; with no strips, that is its end
    shows_passes: bool
    chosen: Bools  # the episodes that step
    actions: Ints
    charges: Floats  # these two as `book` takes them
    noise: Floats
    observations: Floats
    masks: Bools
    rewards: Floats
    tallies: np.ndarray  # each episode's, after the step


class BinTour(NamedTuple):
    state: WalkState
    chart: Chart
    scratch: tuple[Floats, Floats]
    choices: Ints  # [1, bin]
    priced: bool  # whether each row ends in its cost


class CandidateTour(NamedTuple):
    state: WalkState
    board: Board


class ScopeVisits(NamedTuple):
    frontier: Frontier
    reach: Ints  # [gate, neighbour], padded with -1
    stars: Ints  # the same for each gate's scope 2
    outlook: Outlook
    guide: Guide


class BinVisits(NamedTuple):
    frontier: Frontier
    reach: Ints
    chart: Chart
    scratch: tuple[Floats, Floats]
    choices: Ints


@inline
def _end_step(s: WalkState, b: Batch, i: int, costs: tuple[float, float], work: int) -> bool:
    """Returns whether the episode goes on. Its observation is then all zeros, ready to fill."""
    charges, noise, out = b.charges[i], b.noise[i], b.observations[i]
    b.rewards[i] = book(
        s, costs[0], costs[1], work, (charges[0], charges[1], charges[2]), (noise[0], noise[1])
    )
    b.tallies[i] = s.tally[0]
    for k in range(len(out)):
        out[k] = 0
    return s.tally[0].running


@inline
def _write_mask(b: Batch, i: int) -> None:
    for row in range(b.masks.shape[1]):
        b.masks[i, row] = b.observations[i, row * b.features] > 0


@inline
def _finish_tour(s: WalkState, b: Batch, i: int) -> None:
    context = b.observations[i, b.masks.shape[1] * b.features : b.strips_start]
    write_context(s.tally, True, b.shows_passes, context)
    _write_mask(b, i)


@kernel
def step_bin_tours(episodes: list[BinTour], b: Batch) -> None:
    for _ in range(len(b.chosen)):
        i = next_ticket(b.tickets)
        if i < len(b.chosen) and b.chosen[i]:
            s, chart, scratch, slots, priced = episodes[i]
            choices, out = slots[0], b.observations[i]
            v, option = s.members[0], choices[b.actions[i]]
            costs = assign_one(s.t, s.options, s.landscapes, s.best, v, option)
            if _end_step(s, b, i, costs, i64(0)):
                v, shape = s.members[0], (len(choices), b.features)
                rows: Any = out[: len(choices) * b.features].reshape(shape)
                if b.strips_start < len(out):
                    gates = s.members[:1]
                    describe_raw_gates(chart, s.options, s.previous, gates, scratch, slots, out)
                else:
                    describe_bins(chart, s.options, s.previous, v, scratch, choices, rows)
                for k in range(min(len(choices), s.t.variables[v].size) if priced else 0):
                    excess = (s.landscapes[v, choices[k]] - s.best[v]) / f32(COST_UNIT)
                    rows[k, -1] = min(np.log1p(excess), LIMIT)
                _finish_tour(s, b, i)


@lean
def _step_budgeted_walk(walk: BudgetedWalk, b: Batch, i: int) -> None:
    out = b.observations[i]
    b.rewards[i] = act(walk, b.actions[i])
    b.tallies[i] = walk.state.tally[0]
    for k in range(len(out)):
        out[k] = 0
    observe(walk, out)
    _write_mask(b, i)


@kernel
def step_budgeted_walks(episodes: list[BudgetedWalk], b: Batch) -> None:
    for _ in range(len(b.chosen)):
        i = next_ticket(b.tickets)
        if i < len(b.chosen) and b.chosen[i]:
            _step_budgeted_walk(episodes[i], b, i)


@lean
def _step_candidate_tour(episode: CandidateTour, b: Batch, i: int) -> None:
    (s, board), out = episode, b.observations[i]
    if _end_step(s, b, i, take(board, s.members[:1], b.actions[i]), i64(0)):
        count = offer(board, s.members[:1], b.masks.shape[1], s.tally[0].lap > 0, True, out)
        if len(board.guide.plan):
            describe_plan(board, s.members[:1], count, b.features, out)
        _finish_tour(s, b, i)


@kernel
def step_candidate_tours(episodes: list[CandidateTour], b: Batch) -> None:
    for _ in range(len(b.chosen)):
        i = next_ticket(b.tickets)
        if i < len(b.chosen) and b.chosen[i]:
            _step_candidate_tour(episodes[i], b, i)


@kernel
def step_scope_visits(episodes: list[ScopeVisits], b: Batch) -> None:
    for _ in range(len(b.chosen)):
        i = next_ticket(b.tickets)
        if i < len(b.chosen) and b.chosen[i]:
            f, reach, stars, outlook, guide = episodes[i]
            s, (slot, way) = f.state, decode(f, b.actions[i])
            centre = f.shown[slot]
            scope = stars[centre, : stars.shape[1] if way else 1]
            members = s.members[: visit(f, scope, reach[centre])]
            chosen, work = np.empty(len(members), np.int64), i64(s.t.variables[centre].size)
            if len(members) == 1:
                chosen[0] = cheapest(s.landscapes[centre, :work])
            else:
                work = solve_star(s.t, s.landscapes, members, chosen)
            costs = assign(s.t, s.options, s.landscapes, s.best, members, chosen)
            absorb(s.t, outlook, s.options, s.landscapes, members)
            if _end_step(s, b, i, costs, work):
                gates, flat = f.shown[: show(f)], b.observations[i, : len(f.mask) * b.features]
                rows: Any = flat.reshape((len(f.shown), -1, b.features))
                if s.tally[0].lap:
                    reconsider(s.t, outlook, s.options, s.landscapes, s.best, gates)
                describe_frontier(s.t, outlook, s.options, s.landscapes, s.best, guide, gates, rows)
                finish_observation(f, b.features, b.shows_passes, b.observations[i])
                _write_mask(b, i)


@kernel
def step_bin_visits(episodes: list[BinVisits], b: Batch) -> None:
    for _ in range(len(b.chosen)):
        i = next_ticket(b.tickets)
        if i < len(b.chosen) and b.chosen[i]:
            f, reach, chart, scratch, choices = episodes[i]
            s, (slot, way) = f.state, decode(f, b.actions[i])
            v = f.shown[slot]
            visit(f, f.shown[slot : slot + 1], reach[v])
            costs = assign_one(s.t, s.options, s.landscapes, s.best, v, choices[slot, way])
            if _end_step(s, b, i, costs, i64(0)):
                gates, flat = f.shown[: show(f)], b.observations[i, : len(f.mask) * b.features]
                rows: Any = flat.reshape((len(f.shown), -1, b.features))
                known, out = (
                    (chart, s.options, s.previous, gates, scratch, choices),
                    b.observations[i],
                )
                if b.strips_start < len(out):
                    describe_raw_gates(*known, out)
                else:
                    describe_frontier_bins(*known, rows)
                finish_observation(f, b.features, b.shows_passes, out[: b.strips_start])
                _write_mask(b, i)

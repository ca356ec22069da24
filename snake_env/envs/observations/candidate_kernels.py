"""Candidates and their features, compiled."""

from typing import Any, NamedTuple

import numpy as np

from snake_env.envs.observations.guide_kernels import Guide, cost_to_plan, marginal_at
from snake_env.envs.observations.outlook_kernels import (
    COST,
    FIELD,
    MESSAGE_SOFTNESS,
    OPTION,
    SOFTNESS,
    Outlook,
    absorb,
    add_to_grid,
    along,
    find_fallbacks,
    first_link,
    grid_minima,
    window_minima,
)
from snake_env.envs.observations.table import COST_UNIT, LIMIT
from snake_env.estimator.kernels import FREE, HUGE, STEP, f32, least
from snake_env.estimator.tables import RAMP, Tables
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.packing import Box
from snake_env.support.compiled.simd import (
    WIDTH,
    Lanes,
    count_from,
    if_less,
    least_lane,
    load,
    maximum,
    minimum,
    row,
    set_row,
    splat,
    store,
)
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.kernels import assign_one

KINDS = ("hinged", "qubits", "couplers")  # of free neighbour
ESTIMATOR = (
    "valid",
    "cost",
    "frequency",
    "below_top",
    "second_on_top",
    *(f"{how}_{kind}" for how in ("hard", "soft") for kind in KINDS),
)
FORESEEN_FEATURES = tuple(f"belief_{kind}" for kind in KINDS)
PLANNED = ("is_planned", "planned_cost", "propagated")
CONTEXT = ("progress", "is_coupler", "sublattice", "free_hinged", "free_others", "least_damage")
IS_PLANNED, PLANNED_COST, PROPAGATED = range(len(PLANNED))
FREE_HINGED, FREE_OTHERS, LEAST_DAMAGE = range(CONTEXT.index("free_hinged"), len(CONTEXT))
HARD, SOFT, FORESEEN, COLUMNS = 5, 8, 11, 14  # where each group of features starts, and the end


class Board(NamedTuple):
    """What the candidates come from, and go to. Option 0 pads them to a multiple of sixteen."""

    t: Tables
    options: Ints
    landscapes: Floats
    best: Floats
    outlook: Outlook
    guide: Guide
    candidates: Floats  # [member, candidate]: options, as float32 so that they load as lanes
    columns: Floats  # [feature, candidate]: the observation, before it is turned into rows
    offered: Ints  # one number: how many candidates there are
    shrink: Any  # float32: from COST_UNIT to the unit in which the observation gives costs


@inline
def shortlist(costs: Floats, out: Floats) -> int:
    """The window minima, cheapest first."""
    count = window_minima(costs, out)
    for i in range(1, count):
        option, j = out[i], i
        while j > 0 and costs[int(out[j - 1])] > costs[int(option)]:
            out[j] = out[j - 1]
            j -= 1
        out[j] = option
    return count


@inline
def propose_single(b: Board, v: int, count: int) -> int:
    """The candidates of a scope with one gate. Returns how many there are."""
    costs, o = b.landscapes[v, : b.t.variables[v].size], b.outlook
    if count != WIDTH or len(costs) < WIDTH:
        for c in range(b.candidates.shape[1]):
            b.candidates[0, c] = 0
        count = shortlist(costs, b.candidates[0, :count])
    else:
        # The fallbacks are these same minima. Ranking all at once avoids unpredictable branches.
        values, rank, lane = row(o.windows, 3 * v + COST), splat(0), count_from(0)
        for w in range(WIDTH):
            value = o.windows[v, COST, w]
            rank += if_less(value, values, 1, if_less(values, value, 0, if_less(w, lane, 1, 0)))
        set_row(o.scratch, 0, rank)
        for w in range(WIDTH):
            b.candidates[0, int(o.scratch[0, w])] = o.windows[v, OPTION, w]
    return count


@inline
def _among(members: Ints, v: int) -> bool:
    for m in range(len(members)):  # noqa: SIM110 (Numba has no generators)
        if members[m] == v:
            return True
    return False


@inline
def _add_column(columns: Floats, feature: int, start: int, value: Lanes) -> None:
    at = feature * columns.shape[1] + start
    store(columns, at, WIDTH, load(columns, at, WIDTH, 0) + value)


@inline
def _add_damage(b: Board, members: Ints, first: int, at: int, start: int) -> int:
    """Add what sixteen candidates do to the neighbour across link `at`. Returns its kind, or -1 if
    a member before `first` has counted it already."""
    t, o, other = b.t, b.outlook, i64(b.t.links[at].other)
    neighbour = t.variables[other]
    cost, echo, kind, fresh = (
        row(o.windows, 3 * other + COST),
        splat(0),
        i64(neighbour.ends),
        first >= 0,  # true, but no literal, for which the callee would be compiled again
    )
    for m in range(len(members)):
        variable = t.variables[members[m]]
        for k in range(at if len(members) == 1 else variable.first, variable.last):
            link = t.links[k]
            if link.other != other:
                if len(members) == 1:
                    break
                continue
            if m < first:
                return -1
            add_to_grid(t, o, members[m], link, b.candidates[m, start:], fresh)
            kind, fresh = 0 if link.kind == RAMP else kind, False
            if len(o.messages) and first_link(t, i64(link.twin)) == link.twin:
                echo += row(o.messages, link.twin)
    hard, soft = grid_minima(o.scratch, cost - b.best[other], SOFTNESS)
    _add_column(b.columns, HARD + kind, start, hard)
    _add_column(b.columns, SOFT + kind, start, soft)
    if len(o.messages):
        marginal = cost + row(o.windows, 3 * other + FIELD) - echo
        _add_column(
            b.columns, FORESEEN + kind, start, grid_minima(o.scratch, marginal, MESSAGE_SOFTNESS)[1]
        )
    return kind


@inline
def _add_all_damage(b: Board, members: Ints, start: int) -> tuple[int, int]:
    """Returns how many free neighbours are hinged on the scope, and how many others there are."""
    hinged = others = 0
    for m in range(len(members)):
        variable, before = b.t.variables[members[m]], i64(FREE)
        for k in range(variable.first, variable.last):
            other = i64(b.t.links[k].other)
            if b.options[other] == FREE and other != before and not _among(members, other):
                kind = _add_damage(b, members, m, k, start)
                hinged, others = hinged + (kind == 0), others + (kind > 0)
            before = other
    return hinged, others


@inline
def describe(b: Board, members: Ints, count: int, rows: int, observation: Floats) -> None:
    """Fill a zeroed observation, but for the first three of CONTEXT. `columns[1]` has the costs."""
    columns, padded, centre = b.columns, b.columns.shape[1], b.t.variables[members[0]]
    features = COLUMNS if len(b.outlook.messages) else FORESEEN
    width = features + len(PLANNED) * (len(b.guide.plan) > 0)
    middle, reference = STEP * f32(b.t.prefix.shape[1] / 2), columns[1, 0]
    hinged = others = 0
    lowest = splat(HUGE)
    for start in range(0, count, WIDTH):
        for feature in range(HARD, features):
            store(columns, feature * padded + start, WIDTH, splat(0))
        hinged, others = _add_all_damage(b, members, start)
        excess = load(columns, padded + start, count - start, HUGE) - reference
        store(columns, padded + start, WIDTH, maximum(excess * (1 / COST_UNIT), -LIMIT))
        for kind in range(3):
            excess += load(columns, (HARD + kind) * padded + start, WIDTH, 0)
        lowest = minimum(lowest, excess)
        options = load(b.candidates, start, WIDTH, 0)
        first: Any = np.int32(0)  # as a link's place is
        last: Any = np.int32(centre.ends - 1)
        both = along(centre.origin, centre.split, first, options, STEP)
        both += along(centre.origin, centre.split, last, options, STEP)
        top = if_less(options, centre.split, centre.split, centre.size) - 1
        store(columns, start, WIDTH, splat(1))
        store(columns, 2 * padded + start, WIDTH, both / (2 * middle) - 1)
        store(columns, 3 * padded + start, WIDTH, (top - options) * (STEP / middle))
        store(columns, 4 * padded + start, WIDTH, if_less(options, centre.split, 0, 1))
    for feature in range(features):
        floor, scale = f32(0), f32(1)
        if feature >= HARD:
            floor, scale = least(columns[feature, :count]), f32(1 / COST_UNIT)
        shrink = b.shrink if feature == 1 or feature >= HARD else f32(1)
        for c in range(count):
            value = (columns[feature, c] - floor) * scale
            observation[np.uint64(c * width + feature)] = shrink * min(value, f32(LIMIT))
    context = observation[rows * width :]
    context[FREE_HINGED], context[FREE_OTHERS] = min(hinged / 4, LIMIT), min(others / 8, LIMIT)
    context[LEAST_DAMAGE] = b.shrink * min(max(least_lane(lowest) / COST_UNIT, -LIMIT), LIMIT)


@inline
def _add_planned(b: Board, count: int, option: int) -> None:
    """Offer the plan's option in place of the dearest candidate, unless it is there already."""
    for c in range(count):
        if b.candidates[0, c] == option:
            return
    b.candidates[0, count - 1] = option


@inline
def take(b: Board, members: Ints, choice: int) -> tuple[float, float]:
    """Give a scope of one gate its chosen candidate, or if that is masked the first. Returns as
    `assign`."""
    option = int(b.candidates[0, choice if choice < b.offered[0] else 0])
    result = assign_one(b.t, b.options, b.landscapes, b.best, members[0], option)
    absorb(b.t, b.outlook, b.options, b.landscapes, members)
    return result


@inline
def offer(b: Board, members: Ints, rows: int, revisit: bool, described: bool, out: Floats) -> int:
    """Find the candidates of a scope of one gate, and describe them. Returns how many."""
    v = members[0]
    if revisit:
        find_fallbacks(b.t, b.outlook, b.landscapes, v)
    count = propose_single(b, v, rows)
    if len(b.guide.plan) and count > 1:
        _add_planned(b, count, b.guide.plan[v])
    for c in range(count):
        b.columns[1, c] = b.landscapes[v, int(b.candidates[0, c])]
    if described:
        describe(b, members, count, rows, out)
    b.offered[0] = count
    return count


@lean
def describe_scope(b: Board, members: Ints, count: int, rows: int, observation: Floats) -> None:
    describe(b, members, count, rows, observation)


@lean
def shortlist_of(costs: Floats, out: Floats) -> int:
    return shortlist(costs, out)


@kernel
def take_boxed(box: Box[Board], members: Ints, choice: int) -> tuple[float, float]:
    return take(box.value, members, choice)


@kernel
def offer_boxed(
    box: Box[Board], members: Ints, rows: int, revisit: bool, described: bool, out: Floats
) -> int:
    return offer(box.value, members, rows, revisit, described, out)


@lean
def describe_plan(b: Board, members: Ints, count: int, width: int, observation: Floats) -> None:
    """PLANNED, which end each row. It goes after `describe`."""
    lowest = HUGE
    for c in range(count):
        planned, cost, marginal = True, f32(COST_UNIT) * b.columns[1, c], f32(0)
        for m in range(len(members)):
            v, option = members[m], i64(b.candidates[m, c])
            planned &= option == b.guide.plan[v]
            cost += cost_to_plan(b.t, b.guide, b.options, members, v, option)
            marginal += marginal_at(b.t, b.guide, v, option)
        out, lowest = observation[(c + 1) * width - len(PLANNED) :], min(lowest, cost)
        out[IS_PLANNED], out[PLANNED_COST] = planned, cost
        out[PROPAGATED] = b.shrink * min(marginal / COST_UNIT, LIMIT)
    for at in range(width - 2, count * width, width):
        observation[at] = b.shrink * min((observation[at] - lowest) / COST_UNIT, LIMIT)

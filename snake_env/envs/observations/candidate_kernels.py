"""The candidates of AssignCandidates and their features, compiled.

A candidate's *damage* is how much it raises the best cost that its free neighbours can still
reach. docs/assign-candidates.md says what each feature means.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.envs.observations.lookahead_kernels import (
    COST,
    HINGED_UNIT,
    INCOMING,
    MESSAGE_SOFTNESS,
    OPTION,
    OTHERS_UNIT,
    PLANES,
    SOFTNESS,
    Lookahead,
    add_to_grid,
    find_fallbacks,
    first_link,
    grid_minima,
    locate_lanes,
    update_neighbours,
    window_minima,
)
from snake_env.envs.observations.plan_kernels import PropagatedPlan, cost_to_plan, marginal_at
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

# The kinds of free neighbour. One that is not hinged has the number of its qubits as its kind.
KINDS = ("hinged", "qubits", "couplers")
HINGED = 0
ALREADY_COUNTED = -1

ESTIMATOR_FEATURES = (
    "valid",
    "cost",
    "frequency",
    "below_top",
    "second_on_top",
    *(f"hard_{kind}" for kind in KINDS),
    *(f"soft_{kind}" for kind in KINDS),
)
FORESIGHT_FEATURES = tuple(f"belief_{kind}" for kind in KINDS)
VALID, OWN_COST, FREQUENCY, BELOW_TOP, SECOND_ON_TOP = range(5)
# Where each group of damages starts.
HARD = ESTIMATOR_FEATURES.index("hard_hinged")
SOFT = ESTIMATOR_FEATURES.index("soft_hinged")
FORESEEN = len(ESTIMATOR_FEATURES)
COLUMNS = FORESEEN + len(FORESIGHT_FEATURES)

PLAN_FEATURES = ("is_planned", "planned_cost", "propagated")  # these end a row
IS_PLANNED, PLANNED_COST, PROPAGATED = range(len(PLAN_FEATURES))

WALK_CONTEXT = ("progress", "is_coupler", "sublattice")
CONTEXT = (*WALK_CONTEXT, "free_hinged", "free_others", "least_damage")
FREE_HINGED, FREE_OTHERS, LEAST_DAMAGE = range(len(WALK_CONTEXT), len(CONTEXT))


class Offer(NamedTuple):
    """The present step's candidates, with the arrays that they are found from."""

    tables: Tables  # these four are the `Walk`'s own
    options: Ints
    landscapes: Floats
    best: Floats
    lookahead: Lookahead
    plan: PropagatedPlan
    # [member, candidate]: options, as float32 so that they load as lanes. Option 0 pads them to a
    # multiple of sixteen.
    candidates: Floats
    columns: Floats  # [feature, candidate]: the observation, before it is turned into rows
    offered: Ints  # one number: how many candidates there are
    cost_scale: Any  # float32: from COST_UNIT to the unit in which the observation gives costs


@inline
def _shortlist(costs: Floats, out: Floats) -> int:
    count = window_minima(costs, out)
    for i in range(1, count):  # an insertion sort
        option = out[i]
        j = i
        while j > 0 and costs[int(out[j - 1])] > costs[int(option)]:
            out[j] = out[j - 1]
            j -= 1
        out[j] = option
    return count


@lean
def shortlist(costs: Floats, out: Floats) -> int:
    """Write the cheapest option of each window to `out`, cheapest first. Returns how many."""
    return _shortlist(costs, out)


@inline
def _rank_fallbacks(offer: Offer, gate: int) -> None:
    """Make a gate's fallbacks its candidates, cheapest first. Ranking all sixteen at once avoids
    the unpredictable branches of a sort."""
    windows = offer.lookahead.windows
    scratch = offer.lookahead.scratch
    costs = row(windows, PLANES * gate + COST)
    lane = count_from(0)
    rank = splat(0)
    for w in range(WIDTH):
        # Window w goes before the dearer ones, and before the later ones that cost the same.
        cost = windows[gate, COST, w]
        is_later = if_less(w, lane, 1, 0)
        rank += if_less(cost, costs, 1, if_less(costs, cost, 0, is_later))
    set_row(scratch, 0, rank)
    for w in range(WIDTH):
        offer.candidates[0, int(scratch[0, w])] = windows[gate, OPTION, w]


@inline
def _propose_for_gate(offer: Offer, gate: int, wanted: int) -> int:
    """Find the candidates of a scope with one gate. Returns how many there are."""
    costs = offer.landscapes[gate, : offer.tables.variables[gate].size]
    if wanted == WIDTH and len(costs) >= WIDTH:
        _rank_fallbacks(offer, gate)  # they are these same minima
        return wanted
    for c in range(offer.candidates.shape[1]):
        offer.candidates[0, c] = 0
    return _shortlist(costs, offer.candidates[0, :wanted])


@inline
def _is_among(members: Ints, gate: int) -> bool:
    for m in range(len(members)):  # noqa: SIM110 (Numba has no generators)
        if members[m] == gate:
            return True
    return False


@inline
def _add_to_column(columns: Floats, feature: int, start: int, value: Lanes) -> None:
    at = feature * columns.shape[1] + start
    store(columns, at, WIDTH, load(columns, at, WIDTH, 0) + value)


@inline
def _add_damage(offer: Offer, members: Ints, member: int, at: int, start: int) -> int:
    """Add what the sixteen candidates from `start` do to the neighbour across link `at`, which is
    one of `members[member]`. Returns the neighbour's kind, or ALREADY_COUNTED if an earlier member
    has it as a neighbour too."""
    tables = offer.tables
    lookahead = offer.lookahead
    other = i64(tables.links[at].other)
    kind = i64(tables.variables[other].ends)
    cost = row(lookahead.windows, PLANES * other + COST)
    from_members = splat(0)  # the scope's own messages to the neighbour
    overwrite = member >= 0  # true, but no literal, for which the callee would be compiled again
    alone = len(members) == 1  # then all its links to the neighbour lie together, from `at` on
    for m in range(len(members)):
        variable = tables.variables[members[m]]
        for k in range(at if alone else variable.first, variable.last):
            link = tables.links[k]
            if link.other != other:
                if alone:
                    break
                continue
            if m < member:
                return ALREADY_COUNTED
            add_to_grid(tables, lookahead, members[m], link, offer.candidates[m, start:], overwrite)
            overwrite = False
            if link.kind == RAMP:
                kind = HINGED
            if len(lookahead.messages) and first_link(tables, i64(link.twin)) == link.twin:
                from_members += row(lookahead.messages, link.twin)

    hard, soft = grid_minima(lookahead.scratch, cost - offer.best[other], SOFTNESS)
    _add_to_column(offer.columns, HARD + kind, start, hard)
    _add_to_column(offer.columns, SOFT + kind, start, soft)
    if len(lookahead.messages):
        marginal = cost + row(lookahead.windows, PLANES * other + INCOMING) - from_members
        foreseen = grid_minima(lookahead.scratch, marginal, MESSAGE_SOFTNESS)[1]
        _add_to_column(offer.columns, FORESEEN + kind, start, foreseen)
    return kind


@inline
def _add_all_damage(offer: Offer, members: Ints, start: int) -> tuple[int, int]:
    """Returns how many free neighbours are hinged on the scope, and how many others there are."""
    hinged = others = 0
    for m in range(len(members)):
        variable = offer.tables.variables[members[m]]
        last_seen = i64(FREE)
        for k in range(variable.first, variable.last):
            other = i64(offer.tables.links[k].other)
            is_new = offer.options[other] == FREE and other != last_seen
            if is_new and not _is_among(members, other):
                kind = _add_damage(offer, members, m, k, start)
                if kind == HINGED:
                    hinged += 1
                elif kind != ALREADY_COUNTED:
                    others += 1
            last_seen = other
    return hinged, others


@inline
def _describe_centre(offer: Offer, gate: int, start: int) -> None:
    """Fill the columns that say where the sixteen candidates from `start` put the centre."""
    columns = offer.columns
    padded = columns.shape[1]
    centre = offer.tables.variables[gate]
    half_band = STEP * f32(offer.tables.prefix.shape[1] / 2)
    options = load(offer.candidates, start, WIDTH, 0)
    # These have the type of a link's place, so that the callee is compiled only once.
    first_end: Any = np.int32(0)
    last_end: Any = np.int32(centre.ends - 1)
    both_ends = locate_lanes(centre.origin, centre.split, first_end, options, STEP)
    both_ends += locate_lanes(centre.origin, centre.split, last_end, options, STEP)
    top = if_less(options, centre.split, centre.split, centre.size) - 1  # of the option's branch
    store(columns, VALID * padded + start, WIDTH, splat(1))
    store(columns, FREQUENCY * padded + start, WIDTH, both_ends / (2 * half_band) - 1)
    store(columns, BELOW_TOP * padded + start, WIDTH, (top - options) * (STEP / half_band))
    store(columns, SECOND_ON_TOP * padded + start, WIDTH, if_less(options, centre.split, 0, 1))


@inline
def _write_rows(offer: Offer, features: int, count: int, width: int, observation: Floats) -> None:
    """Turn the columns into rows of `width` features. Each damage is given above its least."""
    columns = offer.columns
    for feature in range(features):
        floor = f32(0)
        per_unit = f32(1)
        if feature >= HARD:
            floor = least(columns[feature, :count])
            per_unit = f32(1 / COST_UNIT)
        scale = offer.cost_scale if feature == OWN_COST or feature >= HARD else f32(1)
        for c in range(count):
            value = (columns[feature, c] - floor) * per_unit
            # An unsigned index spares the check for a negative one.
            observation[np.uint64(c * width + feature)] = scale * min(value, f32(LIMIT))


@inline
def _describe(offer: Offer, members: Ints, count: int, rows: int, observation: Floats) -> None:
    columns = offer.columns
    padded = columns.shape[1]
    features = COLUMNS if len(offer.lookahead.messages) else FORESEEN
    width = features + len(PLAN_FEATURES) if len(offer.plan.options) else features
    first_cost = columns[OWN_COST, 0]
    hinged = others = 0
    lowest = splat(HUGE)  # of a candidate's cost and its hard damage together
    for start in range(0, count, WIDTH):
        for feature in range(HARD, features):
            store(columns, feature * padded + start, WIDTH, splat(0))
        hinged, others = _add_all_damage(offer, members, start)
        costs_at = OWN_COST * padded + start
        excess = load(columns, costs_at, count - start, HUGE) - first_cost
        store(columns, costs_at, WIDTH, maximum(excess * (1 / COST_UNIT), -LIMIT))
        for kind in range(len(KINDS)):
            excess += load(columns, (HARD + kind) * padded + start, WIDTH, 0)
        lowest = minimum(lowest, excess)
        _describe_centre(offer, members[0], start)
    _write_rows(offer, features, count, width, observation)

    context = observation[rows * width :]
    context[FREE_HINGED] = min(hinged / HINGED_UNIT, LIMIT)
    context[FREE_OTHERS] = min(others / OTHERS_UNIT, LIMIT)
    least_damage = min(max(least_lane(lowest) / COST_UNIT, -LIMIT), LIMIT)
    context[LEAST_DAMAGE] = offer.cost_scale * least_damage


@lean
def describe_candidates(
    offer: Offer, members: Ints, count: int, rows: int, observation: Floats
) -> None:
    """Fill a zeroed observation of `rows` rows, but for PLAN_FEATURES and WALK_CONTEXT. The costs
    of the `count` candidates must be in `columns[OWN_COST]`."""
    _describe(offer, members, count, rows, observation)


@lean
def describe_plan(offer: Offer, members: Ints, count: int, width: int, observation: Floats) -> None:
    """Fill the PLAN_FEATURES of rows of `width` features, once the rest are filled."""
    tables = offer.tables
    plan = offer.plan
    first = width - len(PLAN_FEATURES)
    lowest = HUGE
    for c in range(count):
        is_planned = True
        cost = f32(COST_UNIT) * offer.columns[OWN_COST, c]
        marginal = f32(0)
        for m in range(len(members)):
            gate = members[m]
            option = i64(offer.candidates[m, c])
            is_planned &= option == plan.options[gate]
            cost += cost_to_plan(tables, plan, offer.options, members, gate, option)
            marginal += marginal_at(tables, plan, gate, option)
        lowest = min(lowest, cost)
        out = observation[c * width + first :]
        out[IS_PLANNED] = is_planned
        out[PLANNED_COST] = cost
        out[PROPAGATED] = offer.cost_scale * min(marginal / COST_UNIT, LIMIT)
    for at in range(first + PLANNED_COST, count * width, width):
        observation[at] = offer.cost_scale * min((observation[at] - lowest) / COST_UNIT, LIMIT)


@inline
def _add_planned(offer: Offer, count: int, option: int) -> None:
    """Offer the plan's option in place of the dearest candidate, unless it is there already."""
    for c in range(count):
        if offer.candidates[0, c] == option:
            return
    offer.candidates[0, count - 1] = option


@inline
def make_offer(
    offer: Offer, members: Ints, rows: int, revisit: bool, described: bool, observation: Floats
) -> int:
    """Find the candidates of a scope of one gate, and perhaps describe them. Returns how many."""
    gate = members[0]
    if revisit:
        find_fallbacks(offer.tables, offer.lookahead, offer.landscapes, gate)
    count = _propose_for_gate(offer, gate, rows)
    if len(offer.plan.options) and count > 1:
        _add_planned(offer, count, offer.plan.options[gate])
    for c in range(count):
        offer.columns[OWN_COST, c] = offer.landscapes[gate, int(offer.candidates[0, c])]
    if described:
        _describe(offer, members, count, rows, observation)
    offer.offered[0] = count
    return count


@inline
def take_candidate(offer: Offer, members: Ints, choice: int) -> tuple[float, float]:
    """Give a scope of one gate its chosen candidate, or if that is masked the first. Returns what
    `Walk.assign` does."""
    tables = offer.tables
    option = int(offer.candidates[0, choice if choice < offer.offered[0] else 0])
    costs = assign_one(tables, offer.options, offer.landscapes, offer.best, members[0], option)
    update_neighbours(tables, offer.lookahead, offer.options, offer.landscapes, members)
    return costs


@kernel
def make_offer_boxed(
    box: Box[Offer], members: Ints, rows: int, revisit: bool, described: bool, observation: Floats
) -> int:
    return make_offer(box.value, members, rows, revisit, described, observation)


@kernel
def take_candidate_boxed(box: Box[Offer], members: Ints, choice: int) -> tuple[float, float]:
    return take_candidate(box.value, members, choice)

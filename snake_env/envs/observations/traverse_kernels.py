"""Features of the gates on Traverse's frontier, compiled. docs/traverse.md says what each means."""

from typing import Any

import numpy as np

from snake_env.envs.observations.bin_kernels import BIN_FEATURES, BinScratch, describe_bins
from snake_env.envs.observations.chip_data import ChipData
from snake_env.envs.observations.lookahead_kernels import (
    COST,
    HINGED_UNIT,
    INCOMING,
    OTHERS_UNIT,
    PLANES,
    Lookahead,
    find_fallbacks,
)
from snake_env.envs.observations.plan_kernels import PropagatedPlan, cost_to_plan, marginal_at
from snake_env.envs.observations.table import COST_UNIT, LIMIT
from snake_env.estimator.kernels import FREE, cheapest, landscape, least
from snake_env.estimator.tables import RAMP, STRAY, Tables
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.simd import WIDTH, set_row, splat
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.heuristics import GOOD_MARGIN

FEATURES = (
    "valid",
    "scope",
    "is_coupler",
    "age",
    "good_options",
    "regret",
    "margin",
    "hinged_regret",
    "free_hinged",
    "free_others",
    "exposure",
)
VALID, SCOPE, IS_COUPLER, AGE, GOOD_OPTIONS, REGRET = range(6)
MARGIN, HINGED_REGRET, FREE_HINGED, FREE_OTHERS, EXPOSURE = range(6, len(FEATURES))
PASS_FEATURES = ("gain",)
PLAN_FEATURES = ("plan_regret", "propagated")
GAIN, PLAN_REGRET, PROPAGATED = range(len(FEATURES), len(FEATURES) + 3)

FRONTIER_BIN_FEATURES = (*BIN_FEATURES, "is_coupler", "age")  # without the estimator
BIN_IS_COUPLER, BIN_AGE = range(len(BIN_FEATURES), len(FRONTIER_BIN_FEATURES))

USUAL_LOG_GOOD_OPTIONS = 4  # chosen to centre `good_options`


@kernel
def refresh_costs(
    tables: Tables,
    lookahead: Lookahead,
    options: Ints,
    landscapes: Floats,
    best: Floats,
    gates: Ints,
) -> None:
    """In a later pass: find these gates' costs again, with all around them as it is now."""
    for gate in gates:
        best[gate] = least(landscape(tables, gate, options, landscapes[gate]))
        find_fallbacks(tables, lookahead, landscapes, gate)
        set_row(lookahead.windows, PLANES * gate + INCOMING, splat(0))


@inline
def _regret_and_margin(lookahead: Lookahead, gate: int) -> tuple[float, float]:
    """With the messages counted: how much worse the greedy window is than the best other, or
    else how much better."""
    windows = lookahead.windows
    greedy = 0
    for w in range(WIDTH):
        greedy = w if windows[gate, COST, w] < windows[gate, COST, greedy] else greedy
    best_other = np.inf
    for w in range(WIDTH):
        if w != greedy:
            best_other = min(best_other, windows[gate, COST, w] + windows[gate, INCOMING, w])
    gap = (windows[gate, COST, greedy] + windows[gate, INCOMING, greedy] - best_other) / COST_UNIT
    regret = min(np.sqrt(max(gap, 0)), LIMIT)
    margin = min(np.sqrt(max(-gap, 0)), LIMIT)
    return regret, margin


@inline
def _count_below(costs: Floats, size: int, limit: Any) -> int:
    count = 0
    for i in range(size):
        if costs[i] < limit:
            count += 1
    return count


@inline
def _free_neighbours(
    tables: Tables, lookahead: Lookahead, options: Ints, gate: int
) -> tuple[int, int, float, float]:
    """How many are hinged on the gate, how many others there are, the summed regret of the hinged
    ones, and the summed peak cost of colliding with the others."""
    hinged = others = 0
    hinged_regret = exposure = 0.0
    for k in range(tables.variables[gate].first, tables.variables[gate].last):
        link = tables.links[k]
        on_second_plateau = max(link.place, link.other_place) > 1
        if options[link.other] != FREE or on_second_plateau:
            continue
        if link.kind == RAMP:
            hinged += 1
            hinged_regret += _regret_and_margin(lookahead, i64(link.other))[0]
        else:
            others += 1
            exposure += link.w_01_12 / link.width2 if link.kind == STRAY else 0.0
    return hinged, others, hinged_regret, exposure


@lean
def describe_frontier(
    tables: Tables,
    lookahead: Lookahead,
    options: Ints,
    landscapes: Floats,
    best: Floats,
    plan: PropagatedPlan,
    gates: Ints,
    rows: Floats,
) -> None:
    """Fill `rows`, which is indexed [slot, way, feature]. Way 0 is scope 1."""
    for slot in range(len(gates)):
        gate = gates[slot]
        variable = tables.variables[gate]
        costs = landscapes[gate]
        good = _count_below(costs, variable.size, best[gate] + np.float32(GOOD_MARGIN))
        hinged, others, hinged_regret, exposure = _free_neighbours(tables, lookahead, options, gate)
        regret, margin = _regret_and_margin(lookahead, gate)
        revisit = options[gate] != FREE
        gain = (costs[options[gate]] - best[gate]) / COST_UNIT if revisit else 0.0
        off_plan = propagated = 0.0
        if len(plan.options) and not revisit:
            greedy = cheapest(costs[: variable.size])
            planned = plan.options[gate]
            alone = gates[:0]  # no other gate is assigned with it
            off_plan = costs[greedy] + cost_to_plan(tables, plan, options, alone, gate, greedy)
            off_plan -= costs[planned] + cost_to_plan(tables, plan, options, alone, gate, planned)
            propagated = marginal_at(tables, plan, gate, greedy)

        for way in range(rows.shape[1]):
            # A wider scope round a coupler would have loops and cost far more, for the same gates.
            if way > 0 and variable.ends == 2:
                continue
            # With no coupler left to assign, scope 2 would be scope 1 again.
            if way == 1 and hinged == 0 and not revisit:
                continue
            out = rows[slot, way]
            out[VALID] = 1
            out[SCOPE] = min(way, LIMIT)
            out[IS_COUPLER] = variable.ends - 1
            out[AGE] = 1 - slot / len(gates)
            out[GOOD_OPTIONS] = np.log(max(good, 1)) - USUAL_LOG_GOOD_OPTIONS
            out[REGRET] = regret
            out[MARGIN] = margin
            out[HINGED_REGRET] = min(hinged_regret / 2, LIMIT)
            out[FREE_HINGED] = min(hinged / HINGED_UNIT, LIMIT)
            out[FREE_OTHERS] = min(others / OTHERS_UNIT, LIMIT)
            out[EXPOSURE] = min(np.log1p(exposure / COST_UNIT) / 2, LIMIT)
            if len(out) > GAIN:
                out[GAIN] = min(np.sqrt(gain), LIMIT)
            if len(plan.options):
                out[PLAN_REGRET] = min(np.sqrt(max(off_plan, 0) / COST_UNIT), LIMIT)
                out[PROPAGATED] = min(np.sqrt(propagated / COST_UNIT), LIMIT)


@lean
def describe_frontier_bins(
    data: ChipData,
    options: Ints,
    previous: Ints,
    gates: Ints,
    scratch: BinScratch,
    choices: Ints,
    rows: Floats,
) -> None:
    """Fill the FRONTIER_BIN_FEATURES of `rows`, which is indexed [slot, bin, feature]."""
    for slot in range(len(gates)):
        variable = data.variables[gates[slot]]
        describe_bins(data, options, previous, gates[slot], scratch, choices[slot], rows[slot])
        for k in range(min(rows.shape[1], variable.size)):
            rows[slot, k, BIN_IS_COUPLER] = variable.ends - 1
            rows[slot, k, BIN_AGE] = 1 - slot / len(gates)

"""Features of the gates on the frontier, compiled."""

import numpy as np

from snake_env.envs.observations.bin_kernels import BIN_FEATURES, describe_bins
from snake_env.envs.observations.chart import Chart
from snake_env.envs.observations.guide_kernels import Guide, cost_to_plan, marginal_at
from snake_env.envs.observations.outlook_kernels import COST, FIELD, Outlook, find_fallbacks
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
PASS_FEATURES, GUIDE_FEATURES = ("gain",), ("plan_regret", "propagated")
FRONTIER_BIN_FEATURES = (*BIN_FEATURES, "is_coupler", "age")  # without the estimator
GAIN, PLAN_REGRET, PROPAGATED = range(len(FEATURES), len(FEATURES) + 3)


@inline
def _regret_and_margin(o: Outlook, v: int) -> tuple[float, float]:
    """By the outlook: how much worse the greedy window is than the best other, or better."""
    greedy, other = 0, np.inf
    for w in range(WIDTH):
        greedy = w if o.windows[v, COST, w] < o.windows[v, COST, greedy] else greedy
    for w in range(WIDTH):
        if w != greedy:
            other = min(other, o.windows[v, COST, w] + o.windows[v, FIELD, w])
    gap = (o.windows[v, COST, greedy] + o.windows[v, FIELD, greedy] - other) / COST_UNIT
    return min(np.sqrt(max(gap, 0)), LIMIT), min(np.sqrt(max(-gap, 0)), LIMIT)


@kernel
def reconsider(
    t: Tables, o: Outlook, options: Ints, landscapes: Floats, best: Floats, gates: Ints
) -> None:
    """In a later pass: find these gates' costs again, with all around them as it is now."""
    for v in gates:
        best[v] = least(landscape(t, v, options, landscapes[v]))
        find_fallbacks(t, o, landscapes, v)
        set_row(o.windows, 3 * v + FIELD, splat(0))


@lean
def describe_frontier(
    t: Tables,
    o: Outlook,
    options: Ints,
    landscapes: Floats,
    best: Floats,
    guide: Guide,
    gates: Ints,
    rows: Floats,
) -> None:
    """Fill the FEATURES of `rows`, which is indexed [slot, scope − 1, feature]."""
    for slot in range(len(gates)):
        v = gates[slot]
        variable, costs, limit = t.variables[v], landscapes[v], best[v] + np.float32(GOOD_MARGIN)
        good = hinged = others = 0
        hinged_regret = exposure = 0.0
        for i in range(variable.size):
            good += costs[i] < limit
        for k in range(variable.first, variable.last):
            link = t.links[k]
            if options[link.other] != FREE or max(link.place, link.other_place) > 1:
                continue
            if link.kind == RAMP:
                hinged += 1
                hinged_regret += _regret_and_margin(o, i64(link.other))[0]
            else:
                others += 1
                exposure += link.w_01_12 / link.width2 if link.kind == STRAY else 0.0
        regret, margin = _regret_and_margin(o, v)
        revisit = options[v] != FREE
        gain = (costs[options[v]] - best[v]) / COST_UNIT if revisit else 0.0
        off_plan = propagated = 0.0
        if len(guide.plan) and not revisit:
            greedy, planned, alone = cheapest(costs[: variable.size]), guide.plan[v], gates[:0]
            off_plan = costs[greedy] + cost_to_plan(t, guide, options, alone, v, greedy)
            off_plan -= costs[planned] + cost_to_plan(t, guide, options, alone, v, planned)
            propagated = marginal_at(t, guide, v, greedy)
        for scope in range(rows.shape[1]):
            # A wider scope round a coupler would have loops and cost far more, for the same gates.
            if scope > 0 and (variable.ends == 2 or (scope == 1 and hinged == 0 and not revisit)):
                continue
            out = rows[slot, scope]
            out[VALID], out[SCOPE], out[IS_COUPLER] = 1, min(scope, LIMIT), variable.ends - 1
            out[AGE], out[GOOD_OPTIONS] = 1 - slot / len(gates), np.log(max(good, 1)) - 4
            out[REGRET], out[MARGIN], out[HINGED_REGRET] = (
                regret,
                margin,
                min(hinged_regret / 2, LIMIT),
            )
            out[FREE_HINGED], out[FREE_OTHERS] = min(hinged / 4, LIMIT), min(others / 8, LIMIT)
            out[EXPOSURE] = min(np.log1p(exposure / COST_UNIT) / 2, LIMIT)
            if len(out) > GAIN:
                out[GAIN] = min(np.sqrt(gain), LIMIT)
            if len(guide.plan):
                out[PLAN_REGRET] = min(np.sqrt(max(off_plan, 0) / COST_UNIT), LIMIT)
                out[PROPAGATED] = min(np.sqrt(propagated / COST_UNIT), LIMIT)


@lean
def describe_frontier_bins(
    c: Chart,
    options: Ints,
    previous: Ints,
    gates: Ints,
    scratch: tuple[Floats, Floats],
    choices: Ints,
    rows: Floats,
) -> None:
    """Fill the FRONTIER_BIN_FEATURES of `rows`, which is indexed [slot, bin, feature]."""
    for slot in range(len(gates)):
        variable = c.variables[gates[slot]]
        describe_bins(c, options, previous, gates[slot], scratch, choices[slot], rows[slot])
        for k in range(min(rows.shape[1], variable.size)):
            rows[slot, k, -2], rows[slot, k, -1] = variable.ends - 1, 1 - slot / len(gates)

"""Candidates, and the damage that each does to its free neighbours, compiled."""

from typing import Any

import numpy as np

from snake_env.arrays import Floats, Ints
from snake_env.envs.table import COST_UNIT, LIMIT
from snake_env.estimator.kernels import FREE, STEP, f32, link_cost, place, stray_cost
from snake_env.estimator.tables import RAMP, STRAY, Tables
from snake_env.jit import kernel

ESTIMATOR = (
    "valid",
    "cost",
    "hard_hinged",
    "hard_qubits",
    "hard_couplers",
    "soft_hinged",
    "soft_qubits",
    "soft_couplers",
    "frequency",
    "below_top",
    "second_on_top",
)
CONTEXT = ("progress", "is_coupler", "sublattice", "free_hinged", "free_others", "least_damage")
HARD, SOFT, WHERE = 2, 5, 8  # the first column of each group in ESTIMATOR
FALLBACKS = 16  # how many of a neighbour's options stand for all of them
SOFTNESS = 6e-4  # the soft minimum's temperature, in summed cycle error


@kernel
def window_minima(costs: Floats, out: Ints) -> int:
    """Cut the options into equal windows and take the cheapest of each. Returns how many.

    The cheapest few options overall would all sit in one dip, and offer no real choice.
    """
    count, bits = min(len(out), len(costs)), costs.view(np.int32)
    start = 0
    for w in range(count):
        stop = (w + 1) * len(costs) // count
        window, best = bits[start:stop], np.int64(1) << 62
        for i in range(len(window)):
            best = min(best, np.int64(window[i]) << 20 | i)
        out[w] = start + (best & 0xFFFFF)
        start = stop
    return count


@kernel
def shortlist(costs: Floats, out: Ints) -> int:
    """The window minima, cheapest first."""
    count = window_minima(costs, out)
    for i in range(1, count):
        option, j = out[i], i
        while j > 0 and costs[out[j - 1]] > costs[option]:
            out[j] = out[j - 1]
            j -= 1
        out[j] = option
    return count


@kernel
def _add_link_costs(
    t: Tables, v: int, link: Any, choices: Ints, fallbacks: Ints, here: Floats, grid: Floats
) -> None:
    """Add one term to `grid`, which is indexed [the neighbour's fallback, v's choice]."""
    if link.kind != STRAY:
        for w in range(len(fallbacks)):
            for c in range(len(choices)):
                grid[w, c] += link_cost(t, v, link, choices[c], fallbacks[w])
        return
    for c in range(len(choices)):
        here[c] = place(t.variables[v], link.end, choices[c])[0]
    for w in range(len(fallbacks)):
        there = place(t.variables[link.other], link.other_end, fallbacks[w])[0]
        for c in range(len(choices)):
            grid[w, c] += stray_cost(link, here[c] - there)


@kernel
def _add_minima(grid: Floats, best: float, hard: Floats, soft: Floats) -> None:
    """Add how far each column's least value is above `best`: plainly, and as a soft minimum."""
    for c in range(grid.shape[1]):
        low = grid[0, c]
        for w in range(1, len(grid)):
            low = min(low, grid[w, c])
        mass = f32(0)
        for w in range(len(grid)):
            mass += np.exp((low - grid[w, c]) * f32(1 / SOFTNESS))
        hard[c] += low - best
        soft[c] += low - best - SOFTNESS * np.log(mass)


@kernel
def damages(
    t: Tables, options: Ints, landscapes: Floats, best: Floats, members: Ints, candidates: Ints
) -> tuple[Floats, Ints]:
    """How much each candidate raises free neighbours' best costs, and how many those are.

    `candidates` is indexed [member, candidate]. The damage is indexed [hard or soft, kind of
    neighbour, candidate]; the kinds are gates hinged on the scope, other qubits, other couplers.
    """
    count = candidates.shape[1]
    damage, neighbours = np.zeros((2, 3, count), f32), np.zeros(3, np.int64)
    fallbacks, here = np.empty(FALLBACKS, np.int64), np.empty(count, f32)
    room = np.empty((FALLBACKS, count), f32)
    seen = [v for v in members]  # noqa: C416 (Numba has no list() of an array)
    for v in members:
        for k in range(t.variables[v].first, t.variables[v].last):
            other = np.int64(t.links[k].other)
            if options[other] != FREE or other in seen:
                continue
            seen.append(other)
            neighbour = t.variables[other]
            used = fallbacks[: window_minima(landscapes[other, : neighbour.size], fallbacks)]
            grid, kind = room[: len(used)], neighbour.ends
            for w in range(len(used)):
                grid[w] = landscapes[other, used[w]]
            for m in range(len(members)):
                for j in range(neighbour.first, neighbour.last):
                    if t.links[j].other == members[m]:
                        link = t.links[t.links[j].twin]
                        _add_link_costs(t, members[m], link, candidates[m], used, here, grid)
                        kind = 0 if link.kind == RAMP else kind
            _add_minima(grid, best[other], damage[0, kind], damage[1, kind])
            neighbours[kind] += 1
    return damage, neighbours


@kernel
def describe(
    t: Tables,
    options: Ints,
    landscapes: Floats,
    best: Floats,
    members: Ints,
    candidates: Ints,
    costs: Floats,
    rows: Floats,
    context: Floats,
) -> None:
    """Fill the ESTIMATOR rows, and the part of CONTEXT that depends on the estimator."""
    damage, neighbours = damages(t, options, landscapes, best, members, candidates)
    centre, middle = t.variables[members[0]], STEP * t.prefix.shape[1] / 2
    for softness in range(2):
        for kind in range(3):
            floor = damage[softness, kind].min()
            for c in range(len(costs)):
                excess = (damage[softness, kind, c] - floor) / COST_UNIT
                rows[c, HARD + 3 * softness + kind] = min(excess, LIMIT)
    least = np.inf
    for c in range(len(costs)):
        option, excess = candidates[0, c], costs[c] - costs[0]
        second = option >= centre.split
        frequency = (place(centre, 0, option)[0] + place(centre, centre.ends - 1, option)[0]) / 2
        rows[c, 0] = 1
        rows[c, 1] = min(max(excess / COST_UNIT, -LIMIT), LIMIT)
        rows[c, WHERE] = frequency / middle - 1
        rows[c, WHERE + 1] = (
            STEP * ((centre.size if second else centre.split) - 1 - option) / middle
        )
        rows[c, WHERE + 2] = second
        least = min(least, excess + damage[0, 0, c] + damage[0, 1, c] + damage[0, 2, c])
    context[3] = min(neighbours[0] / 4, LIMIT)
    context[4] = min((neighbours[1] + neighbours[2]) / 8, LIMIT)
    context[5] = min(max(least / COST_UNIT, -LIMIT), LIMIT)

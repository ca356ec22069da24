"""The bins of a gate and their estimator-free features, compiled. They read only a Chart."""

from typing import Any

import numpy as np

from snake_env.envs.observations.chart import (
    HOLD,
    RAMP_TIME,
    RELAXATION,
    SECOND_LEVEL,
    SENSITIVITY,
    SPRING,
    USAGE,
    Chart,
)
from snake_env.envs.observations.table import LIMIT
from snake_env.estimator.kernels import FREE, STEP, cheapest_between, f32, locate
from snake_env.estimator.tables import RAMP
from snake_env.processor.shapes import MEETINGS
from snake_env.support.compiled.jit import i64, inline, lean
from snake_env.support.compiled.simd import (
    WIDTH,
    Lanes,
    count_from,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
)
from snake_env.support.inputs.limits import OPTIONS_PER_GATE
from snake_env.support.numerics.arrays import Floats, Ints

# Half-widths at the foot of the bells round a collision. They are a plain ladder, and none is the
# estimator's linewidth. A free neighbour's place is a guess, so it gets only the two widest.
LADDER_MHZ = (12.0, 40.0, 110.0, 300.0)
_RUNGS = {meeting: LADDER_MHZ[bool(i) :][:3] for i, meeting in enumerate(MEETINGS)}
BIN_FEATURES = (
    "valid",
    "frequency",
    "second_on_top",
    "present",
    "relaxation",
    "root_relaxation",
    "sensitivity",
    "relaxation_50",
    "relaxation_150",
    *(
        f"{state}{name}"
        for state in ("", "free_")
        for name in ("ramp_relaxation", "ramp_sensitivity", "excursion")
    ),
    *(
        f"{meeting}_{levels}_{width:.0f}"
        for meeting in MEETINGS
        for levels in ("01_01", "01_12")
        for width in _RUNGS[meeting]
    ),
    *(
        f"free_{meeting}_{levels}_{width:.0f}"
        for meeting in MEETINGS
        for levels in ("01_01", "01_12")
        for width in LADDER_MHZ[2:]
    ),
)
VALID, FREQUENCY, SECOND_ON_TOP, PRESENT, RATE, ROOT_RATE, SLOPE, NEAR_RATE = range(8)
RAMPS = BIN_FEATURES.index("ramp_relaxation")
FREE_RAMPS = BIN_FEATURES.index("free_ramp_relaxation")
BELLS = BIN_FEATURES.index("idle_idle_01_01_12")
FREE_BELLS = BIN_FEATURES.index("free_idle_idle_01_01_110")
COUNT = len(BIN_FEATURES)
# After the features, the scratch columns hold the frequency of each of the gate's four places.
PLACES, SCRATCH_COLUMNS = COUNT, COUNT + 4

NEAR_CELLS = (25, 75)
BELOW_TOP = 40  # options: a free idle will probably sit this far under its highest
OFF_MIDDLE = 0.004  # per option: what a bin's edge must gain in Γ1 over its middle
EXCURSION_MHZ = 300.0


def bin_scratch(bins: int) -> tuple[Floats, Floats]:
    """Room for `describe_bins`: its columns, and a value for each option of any gate."""
    padded = -(-bins // WIDTH) * WIDTH
    return np.zeros((SCRATCH_COLUMNS, padded), f32), np.zeros(OPTIONS_PER_GATE, f32)


@inline
def _second_level(c: Chart, v: int, option: int) -> Any:
    """The change in a coupler's summed rates: its upper qubit also relaxes where the lower sits."""
    variable = c.variables[v]
    upper = i64(option >= variable.split)
    high, low = variable.qubit[upper], variable.qubit[1 - upper]
    above, below = locate(variable, upper, option)[1], locate(variable, 1 - upper, option)[1]
    change = 2 * c.spectra[RELAXATION, high, below] - c.spectra[RELAXATION, high, above]
    return c.gates[v, SECOND_LEVEL] * (change - c.spectra[RELAXATION, low, below])


@lean
def choose_bins(c: Chart, v: int, rates: Floats, choices: Ints) -> int:
    """Give each bin its option with the best measured T1. Returns how many bins there are.

    A qubit's highest idle has a bin to itself, since flux noise falls steeply there.
    """
    variable, cells = c.variables[v], c.spectra.shape[2]
    size, count = i64(variable.size), min(len(choices), i64(variable.size))
    for branch in range(variable.ends):
        start, stop = (i64(variable.split), size) if branch else (i64(0), i64(variable.split))
        for i in range(start, stop, WIDTH):
            rate = splat(0)
            for place in range(variable.places):
                at = variable.qubit[place] * cells + variable.cell[branch, place] + i - start
                rate += load(c.spectra, at, stop - i, 0)
            store(rates, i, stop - i, rate)
    if c.gates[v, SECOND_LEVEL]:
        for option in range(size):
            rates[option] += _second_level(c, v, option)
    apart = i64(variable.ends == 1 and count > 1)
    choices[count - 1 :], start = size - 1, i64(0)
    for k in range(count - apart):
        stop = (k + 1) * (size - apart) // (count - apart)
        for i in range(start, stop, WIDTH):
            off = count_from(i) - f32(start + stop - 1) / 2
            tilt = 1 + OFF_MIDDLE * maximum(off, 0 - off)
            store(rates, i, stop - i, load(rates, i, stop - i, 0) * tilt)
        choices[k], start = cheapest_between(rates, start, stop), stop
    return count


@inline
def known_option(options: Ints, previous: Ints, v: int) -> int:
    return options[v] if options[v] != FREE else previous[v]


@inline
def _idle_mhz(c: Chart, options: Ints, previous: Ints, q: int) -> Any:
    option, variable = known_option(options, previous, q), c.variables[q]
    return locate(
        variable, i64(0), option if option != FREE else max(variable.size - BELOW_TOP, 0)
    )[0]


@inline
def _between(variable: Any, first_mhz: Any, second_mhz: Any) -> int:
    """A coupler's option midway between two idles, with the higher on top if it can be."""
    branch = i64(variable.size > variable.split and (second_mhz > first_mhz or variable.split == 0))
    lowest = (variable.origin[branch, 0] + variable.origin[branch, 1]) / 2
    count = variable.size - variable.split if branch else variable.split
    step = i64(((first_mhz + second_mhz) / 2 - lowest) / STEP)
    return min(max(step, 0), count - 1) + branch * variable.split


@lean
def probable_option(c: Chart, options: Ints, previous: Ints, v: int) -> int:
    """A gate's option; or where it sat before; or where such gates usually sit."""
    option, variable = known_option(options, previous, v), c.variables[v]
    if option != FREE:
        return option
    if variable.ends == 1:
        return max(variable.size - BELOW_TOP, 0)
    first = _idle_mhz(c, options, previous, i64(variable.qubit[0]))
    return _between(variable, first, _idle_mhz(c, options, previous, i64(variable.qubit[1])))


@inline
def mean_between(c: Chart, plane: int, q: int, a: int, b: int) -> Any:
    """The mean of a spectrum from one cell to another, both included."""
    low, high = min(a, b), max(a, b) + 1
    return (c.sums[plane, q, high] - c.sums[plane, q, low]) / f32(high - low)


@inline
def _describe_rest(c: Chart, v: int, held: int, choices: Ints, columns: Floats) -> None:
    """The features of the gate alone."""
    variable, cells = c.variables[v], c.spectra.shape[2]
    share = f32(1) / f32(variable.places)
    time = c.gates[v, USAGE] * c.gates[v, HOLD] * f32(variable.ends) * share / 2
    for k in range(len(choices)):
        option = choices[k]
        columns[VALID, k], columns[PRESENT, k] = 1, option == held
        columns[SECOND_ON_TOP, k] = option >= variable.split
        columns[FREQUENCY, k] = -1
        if c.gates[v, SECOND_LEVEL]:
            columns[RATE, k] = time * _second_level(c, v, option)
        for place in range(variable.places):
            q, (here, cell) = i64(variable.qubit[place]), locate(variable, place, option)
            columns[PLACES + place, k] = here
            columns[FREQUENCY, k] += share * here / f32(cells)
            columns[RATE, k] += time * c.spectra[RELAXATION, q, cell]
            columns[SLOPE, k] += time * c.spectra[SENSITIVITY, q, cell]
            for i in range(len(NEAR_CELLS)):
                low, high = max(cell - NEAR_CELLS[i], 0), min(cell + NEAR_CELLS[i], cells - 1)
                columns[NEAR_RATE + i, k] += share * mean_between(c, i64(RELAXATION), q, low, high)
    for i in range(0, len(choices), WIDTH):
        store(columns[ROOT_RATE], i, WIDTH, sqrt(load(columns[RATE], i, WIDTH, 0)))
        for near in range(NEAR_RATE, NEAR_RATE + len(NEAR_CELLS)):
            store(columns[near], i, WIDTH, sqrt(load(columns[near], i, WIDTH, 0)))


@inline
def _add_ramp(
    c: Chart, options: Ints, previous: Ints, v: int, at: int, choices: Ints, columns: Floats
) -> None:
    """One qubit's way between its idle and a plateau."""
    link, variable = c.links[at], c.variables[v]
    u, q = i64(link.other), i64(variable.qubit[link.place])
    other, free = c.variables[u], known_option(options, previous, u) == FREE
    first, coupler = (FREE_RAMPS if options[u] == FREE else RAMPS), max(v, u)
    time, spring = c.gates[coupler, RAMP_TIME] * c.strength[at], c.gates[coupler, SPRING]
    spring *= c.strength[at] / f32(EXCURSION_MHZ**2)
    there, far = locate(other, i64(link.other_place), probable_option(c, options, previous, u))
    follows, side = free and other.ends == 2, link.other_place % 2  # a free coupler goes along
    partner = _idle_mhz(c, options, previous, i64(other.qubit[1 - side]))
    for k in range(len(choices)):
        here, cell = locate(variable, i64(link.place), choices[k])
        if follows:
            option = _between(other, partner, here) if side else _between(other, here, partner)
            there, far = locate(other, i64(link.other_place), option)
        columns[first, k] += time * mean_between(c, i64(RELAXATION), q, cell, far)
        columns[first + 1, k] += time * mean_between(c, i64(SENSITIVITY), q, cell, far)
        columns[first + 2, k] += spring * (here - there) * (here - there)


@inline
def _bell(squared: Lanes, scale: Any) -> Lanes:
    height = maximum(1 - squared * scale, 0)
    return height * height


@inline
def _add_collisions(
    c: Chart, options: Ints, previous: Ints, v: int, at: int, count: int, columns: Floats
) -> None:
    link, variable = c.links[at], c.variables[v]
    u = i64(link.other)
    other, meeting = c.variables[u], variable.ends + c.variables[u].ends - 2
    there = locate(other, i64(link.other_place), probable_option(c, options, previous, u))[0]
    eta = c.anharmonicity_mhz[variable.qubit[link.place]]
    other_eta = c.anharmonicity_mhz[other.qubit[link.other_place]]
    if options[u] == FREE:
        first, rung, rungs = FREE_BELLS + 4 * meeting, 2, 2
    else:
        first, rung, rungs = BELLS + 6 * meeting, min(meeting, 1), 3
    # Two idles count on every coupler of both, which would put their bells far off the scale.
    strength, padded = c.strength[at] * f32(0.5 if meeting else 0.125), columns.shape[1]
    for r in range(rungs):
        scale = f32(1 / LADDER_MHZ[rung + r] ** 2)
        for i in range(0, count, WIDTH):
            gap = load(columns, (PLACES + link.place) * padded + i, WIDTH, 0) - there
            below, above = gap - eta, gap + other_eta
            same, crossed = (first + r) * padded + i, (first + rungs + r) * padded + i
            height = _bell(gap * gap, scale)
            store(columns, same, WIDTH, load(columns, same, WIDTH, 0) + strength * height)
            height = _bell(below * below, scale) + _bell(above * above, scale)
            store(columns, crossed, WIDTH, load(columns, crossed, WIDTH, 0) + strength * height)


@lean
def _describe(
    c: Chart, options: Ints, previous: Ints, v: int, choices: Ints, columns: Floats
) -> None:
    for i in range(0, columns.size, WIDTH):
        store(columns, i, WIDTH, splat(0))
    _describe_rest(c, v, known_option(options, previous, v), choices, columns)
    for at in range(c.variables[v].first, c.variables[v].last):
        if c.links[at].kind == RAMP:
            _add_ramp(c, options, previous, v, at, choices, columns)
        else:
            _add_collisions(c, options, previous, v, at, len(choices), columns)
    for i in range(0, COUNT * columns.shape[1], WIDTH):
        store(columns, i, WIDTH, minimum(load(columns, i, WIDTH, 0), LIMIT))


@lean
def describe_bins(
    c: Chart,
    options: Ints,
    previous: Ints,
    v: int,
    scratch: tuple[Floats, Floats],
    choices: Ints,
    rows: Floats,
) -> None:
    """Write the gate's bins to `choices`, and BIN_FEATURES to the first columns of `rows`."""
    columns, rates = scratch
    count = choose_bins(c, v, rates, choices)
    _describe(c, options, previous, v, choices[:count], columns)
    for k in range(count):
        out = rows[k]
        for feature in range(COUNT):
            out[feature] = columns[feature, k]


@lean
def compare_bins(
    c: Chart,
    options: Ints,
    scratch: tuple[Floats, Floats],
    first: int,
    features: Ints,
    choices: Ints,
    rows: Floats,
) -> None:
    """For every gate: make its `choices` from `first` on its bins, and write how these features
    differ between each choice and choice 0."""
    columns, rates = scratch
    for v in range(len(choices)):
        choose_bins(c, v, rates, choices[v, first:])
        _describe(c, options, options, v, choices[v], columns)
        for k in range(choices.shape[1]):
            for i in range(len(features)):
                rows[v, k, i] = columns[features[i], k] - columns[features[i], 0]

"""The bins of a gate and their estimator-free features, compiled.

A gate's options are cut into equal bins, and `choices` holds the option that each bin stands for.
Features are worked out in `columns`, indexed [feature, bin], so that sixteen bins go at a time.
docs/assign.md says what each feature means.
"""

import math
from typing import Any

import numpy as np

from snake_env.envs.observations.chip_data import (
    HOLD,
    RAMP_TIME,
    RELAXATION,
    SECOND_LEVEL,
    SENSITIVITY,
    SPRING,
    USAGE,
    ChipData,
)
from snake_env.envs.observations.guess_kernels import (
    known_option,
    option_between,
    probable_idle_mhz,
    probable_option,
)
from snake_env.envs.observations.table import LIMIT
from snake_env.estimator.kernels import FREE, cheapest_between, f32, locate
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

# Half-widths at the foot of the bells round a collision. They are chosen as a plain ladder, and
# none is the estimator's linewidth. Two idles get the three narrowest, and other meetings the three
# widest. A free neighbour's place is a guess, so it gets only the two widest.
LADDER_MHZ = (12.0, 40.0, 110.0, 300.0)
WIDTHS = 3
FREE_WIDTHS = 2
LEVELS = ("01_01", "01_12")  # the transitions that collide


def _bell_features() -> list[str]:
    assigned, free = [], []
    for meeting in MEETINGS:
        widths = LADDER_MHZ[:WIDTHS] if meeting == "idle_idle" else LADDER_MHZ[-WIDTHS:]
        for levels in LEVELS:
            assigned += [f"{meeting}_{levels}_{mhz:.0f}" for mhz in widths]
            free += [f"free_{meeting}_{levels}_{mhz:.0f}" for mhz in LADDER_MHZ[-FREE_WIDTHS:]]
    return assigned + free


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
    "ramp_relaxation",
    "ramp_sensitivity",
    "excursion",
    "free_ramp_relaxation",
    "free_ramp_sensitivity",
    "free_excursion",
    *_bell_features(),
)
VALID, FREQUENCY, SECOND_ON_TOP, PRESENT, RATE, ROOT_RATE, SLOPE = range(7)
# Where each group of features starts.
NEAR_RATES = BIN_FEATURES.index("relaxation_50")
RAMPS = BIN_FEATURES.index("ramp_relaxation")
FREE_RAMPS = BIN_FEATURES.index("free_ramp_relaxation")
BELLS = BIN_FEATURES.index("idle_idle_01_01_12")
FREE_BELLS = BIN_FEATURES.index("free_idle_idle_01_01_110")
FEATURE_COUNT = len(BIN_FEATURES)
# After the features, the columns hold the frequency of each of the gate's four places.
PLACES = FEATURE_COUNT
SCRATCH_COLUMNS = PLACES + 4

NEAR_CELLS = (25, 75)  # the 50 and 150 MHz of the features' names
OFF_MIDDLE = 0.004  # per option: what a bin's edge must gain in Γ1 over its middle
EXCURSION_MHZ = 300.0  # the unit of a ramp's length
# Two idles count on every coupler of both, which would put their bells far off the scale.
IDLE_BELL_SCALE = 0.125
ACTIVE_BELL_SCALE = 0.5


BinScratch = tuple[Floats, Floats]


def bin_scratch(bins: int) -> BinScratch:
    """Room for the kernels here to work in: `columns`, and `rates` for the options of any gate."""
    padded = math.ceil(bins / WIDTH) * WIDTH
    return np.zeros((SCRATCH_COLUMNS, padded), f32), np.zeros(OPTIONS_PER_GATE, f32)


@inline
def _second_level(data: ChipData, gate: int, option: int) -> Any:
    """The change in a coupler's summed rates: its upper qubit also relaxes where the lower sits."""
    variable = data.variables[gate]
    upper_end = i64(option >= variable.split)
    upper = variable.qubit[upper_end]
    lower = variable.qubit[1 - upper_end]
    upper_cell = locate(variable, upper_end, option)[1]
    lower_cell = locate(variable, 1 - upper_end, option)[1]
    spectra = data.spectra
    change = 2 * spectra[RELAXATION, upper, lower_cell] - spectra[RELAXATION, upper, upper_cell]
    return data.gates[gate, SECOND_LEVEL] * (change - spectra[RELAXATION, lower, lower_cell])


@inline
def _sum_rates(data: ChipData, gate: int, rates: Floats) -> None:
    """Write Γ1 at each option of the gate, summed over its places."""
    variable = data.variables[gate]
    cells = data.spectra.shape[2]
    for branch in range(variable.ends):
        start = i64(variable.split) if branch else i64(0)
        stop = i64(variable.size) if branch else i64(variable.split)
        for i in range(start, stop, WIDTH):
            rate = splat(0)
            for place in range(variable.places):
                at = variable.qubit[place] * cells + variable.cell[branch, place] + i - start
                rate += load(data.spectra, at, stop - i, 0)  # RELAXATION is the first plane
            store(rates, i, stop - i, rate)
    if data.gates[gate, SECOND_LEVEL]:
        for option in range(i64(variable.size)):
            rates[option] += _second_level(data, gate, option)


@lean
def choose_bins(data: ChipData, gate: int, rates: Floats, choices: Ints) -> int:
    """Give each bin its option with the best measured T1. Returns how many bins there are.

    A qubit's highest idle has a bin to itself, since flux noise falls steeply there. Bins past the
    last repeat the highest option.
    """
    variable = data.variables[gate]
    size = i64(variable.size)
    count = min(len(choices), size)
    _sum_rates(data, gate, rates)
    choices[count - 1 :] = size - 1
    set_apart = 1 if variable.ends == 1 and count > 1 else 0
    start = i64(0)
    for k in range(count - set_apart):
        stop = (k + 1) * (size - set_apart) // (count - set_apart)
        for i in range(start, stop, WIDTH):
            from_middle = count_from(i) - f32(start + stop - 1) / 2
            penalty = 1 + OFF_MIDDLE * maximum(from_middle, 0 - from_middle)
            store(rates, i, stop - i, load(rates, i, stop - i, 0) * penalty)
        choices[k] = cheapest_between(rates, start, stop)
        start = stop
    return count


@inline
def mean_between(data: ChipData, plane: int, qubit: int, cell: int, other_cell: int) -> Any:
    """The mean of a spectrum from one cell to another, both included."""
    start = min(cell, other_cell)
    stop = max(cell, other_cell) + 1
    return (data.sums[plane, qubit, stop] - data.sums[plane, qubit, start]) / f32(stop - start)


@inline
def _describe_alone(data: ChipData, gate: int, held: int, choices: Ints, columns: Floats) -> None:
    """The features that no neighbour changes. `held` is the option that the gate had."""
    variable = data.variables[gate]
    cells = data.spectra.shape[2]
    share = f32(1) / f32(variable.places)
    time = data.gates[gate, USAGE] * data.gates[gate, HOLD] * f32(variable.ends) * share / 2
    for k in range(len(choices)):
        option = choices[k]
        columns[VALID, k] = 1
        columns[PRESENT, k] = option == held
        columns[SECOND_ON_TOP, k] = option >= variable.split
        columns[FREQUENCY, k] = -1
        if data.gates[gate, SECOND_LEVEL]:
            columns[RATE, k] = time * _second_level(data, gate, option)
        for place in range(variable.places):
            qubit = i64(variable.qubit[place])
            here, cell = locate(variable, place, option)
            columns[PLACES + place, k] = here
            columns[FREQUENCY, k] += share * here / f32(cells)
            columns[RATE, k] += time * data.spectra[RELAXATION, qubit, cell]
            columns[SLOPE, k] += time * data.spectra[SENSITIVITY, qubit, cell]
            for i in range(len(NEAR_CELLS)):
                low = max(cell - NEAR_CELLS[i], 0)
                high = min(cell + NEAR_CELLS[i], cells - 1)
                mean = mean_between(data, i64(RELAXATION), qubit, low, high)
                columns[NEAR_RATES + i, k] += share * mean
    for i in range(0, len(choices), WIDTH):
        store(columns[ROOT_RATE], i, WIDTH, sqrt(load(columns[RATE], i, WIDTH, 0)))
        for near in range(NEAR_RATES, NEAR_RATES + len(NEAR_CELLS)):
            store(columns[near], i, WIDTH, sqrt(load(columns[near], i, WIDTH, 0)))


@inline
def _add_ramp(
    data: ChipData,
    options: Ints,
    previous: Ints,
    gate: int,
    at: int,
    choices: Ints,
    columns: Floats,
) -> None:
    """Add link `at`, which is one qubit's way between its idle and a plateau."""
    link = data.links[at]
    variable = data.variables[gate]
    qubit = i64(variable.qubit[link.place])
    neighbour = i64(link.other)
    other = data.variables[neighbour]
    first = FREE_RAMPS if options[neighbour] == FREE else RAMPS

    coupler = max(gate, neighbour)  # couplers are numbered after the qubits
    time = data.gates[coupler, RAMP_TIME] * data.strength[at]
    distortion = data.gates[coupler, SPRING] * (data.strength[at] / f32(EXCURSION_MHZ**2))
    other_option = probable_option(data, options, previous, neighbour)
    there, other_cell = locate(other, i64(link.other_place), other_option)

    # A coupler that has never been assigned goes along, midway between this idle and its partner.
    follows = known_option(options, previous, neighbour) == FREE and other.ends == 2
    own_end = link.other_place % 2
    partner = probable_idle_mhz(data, options, previous, i64(other.qubit[1 - own_end]))
    for k in range(len(choices)):
        here, cell = locate(variable, i64(link.place), choices[k])
        if follows:
            if own_end:
                midway = option_between(other, partner, here)
            else:
                midway = option_between(other, here, partner)
            there, other_cell = locate(other, i64(link.other_place), midway)
        columns[first, k] += time * mean_between(data, i64(RELAXATION), qubit, cell, other_cell)
        sensitivity = mean_between(data, i64(SENSITIVITY), qubit, cell, other_cell)
        columns[first + 1, k] += time * sensitivity
        columns[first + 2, k] += distortion * (here - there) * (here - there)


@inline
def _bell(gap: Lanes, inverse_width2: Any) -> Lanes:
    """(1 − (gap / width)²)² within the width, and 0 beyond it."""
    height = maximum(1 - gap * gap * inverse_width2, 0)
    return height * height


@inline
def _add_collisions(
    data: ChipData, options: Ints, previous: Ints, gate: int, at: int, count: int, columns: Floats
) -> None:
    """Add link `at`, which is a stray coupling, to the bells of its kind of meeting."""
    link = data.links[at]
    variable = data.variables[gate]
    neighbour = i64(link.other)
    other = data.variables[neighbour]
    other_option = probable_option(data, options, previous, neighbour)
    there = locate(other, i64(link.other_place), other_option)[0]
    eta = data.anharmonicity_mhz[variable.qubit[link.place]]
    other_eta = data.anharmonicity_mhz[other.qubit[link.other_place]]

    meeting = variable.ends + other.ends - 2  # its place in MEETINGS: how many are couplers
    if options[neighbour] == FREE:
        widths = FREE_WIDTHS
        narrowest = len(LADDER_MHZ) - FREE_WIDTHS
        first = FREE_BELLS + len(LEVELS) * FREE_WIDTHS * meeting
    else:
        widths = WIDTHS
        narrowest = min(meeting, 1)
        first = BELLS + len(LEVELS) * WIDTHS * meeting
    strength = data.strength[at] * f32(ACTIVE_BELL_SCALE if meeting else IDLE_BELL_SCALE)

    padded = columns.shape[1]
    for w in range(widths):
        inverse_width2 = f32(1 / LADDER_MHZ[narrowest + w] ** 2)
        for i in range(0, count, WIDTH):
            gap = load(columns, (PLACES + link.place) * padded + i, WIDTH, 0) - there
            same = (first + w) * padded + i  # 01_01
            height = _bell(gap, inverse_width2)
            store(columns, same, WIDTH, load(columns, same, WIDTH, 0) + strength * height)
            crossed = (first + widths + w) * padded + i  # 01_12, either way round
            height = _bell(gap - eta, inverse_width2) + _bell(gap + other_eta, inverse_width2)
            store(columns, crossed, WIDTH, load(columns, crossed, WIDTH, 0) + strength * height)


@lean
def _fill_columns(
    data: ChipData, options: Ints, previous: Ints, gate: int, choices: Ints, columns: Floats
) -> None:
    for i in range(0, columns.size, WIDTH):
        store(columns, i, WIDTH, splat(0))
    _describe_alone(data, gate, known_option(options, previous, gate), choices, columns)
    for at in range(data.variables[gate].first, data.variables[gate].last):
        if data.links[at].kind == RAMP:
            _add_ramp(data, options, previous, gate, at, choices, columns)
        else:
            _add_collisions(data, options, previous, gate, at, len(choices), columns)
    for i in range(0, FEATURE_COUNT * columns.shape[1], WIDTH):
        store(columns, i, WIDTH, minimum(load(columns, i, WIDTH, 0), LIMIT))


@lean
def describe_bins(
    data: ChipData,
    options: Ints,
    previous: Ints,
    gate: int,
    scratch: BinScratch,
    choices: Ints,
    rows: Floats,
) -> None:
    """Write the gate's bins to `choices`, and BIN_FEATURES to the first columns of `rows`."""
    columns, rates = scratch
    count = choose_bins(data, gate, rates, choices)
    _fill_columns(data, options, previous, gate, choices[:count], columns)
    for k in range(count):
        out = rows[k]
        for feature in range(FEATURE_COUNT):
            out[feature] = columns[feature, k]


@lean
def compare_bins(
    data: ChipData,
    options: Ints,
    scratch: BinScratch,
    first: int,
    features: Ints,
    choices: Ints,
    rows: Floats,
) -> None:
    """For every gate: make its `choices` from `first` on its bins, and write how these features
    differ between each choice and choice 0."""
    columns, rates = scratch
    for gate in range(len(choices)):
        choose_bins(data, gate, rates, choices[gate, first:])
        _fill_columns(data, options, options, gate, choices[gate], columns)
        for k in range(choices.shape[1]):
            for i in range(len(features)):
                rows[gate, k, i] = columns[features[i], k] - columns[features[i], 0]

"""The chip as nodes and edges, compiled. Like the bins' features, they read only a Chart."""

import numpy as np

from snake_env.envs.observations.bin_kernels import EXCURSION_MHZ, mean_between, probable_option
from snake_env.envs.observations.chart import RELAXATION, SENSITIVITY, SPRING, USAGE, Chart
from snake_env.envs.observations.table import LIMIT
from snake_env.estimator.kernels import FREE, locate
from snake_env.estimator.tables import RAMP
from snake_env.support.compiled.jit import i64, inline, kernel
from snake_env.support.numerics.arrays import Floats, Ints

WINDOWS = 8
NODE_FEATURES = (
    "valid",
    "is_coupler",
    "in_focus",
    "assigned",
    "usage",
    "distortion",
    "second_on_top",
    "frequency",
    "relaxation",
    "sensitivity",
    *(f"spectrum_{i}" for i in range(WINDOWS)),
)
VALID, IS_COUPLER, IN_FOCUS, ASSIGNED, COUNTS, DISTORTS, ON_TOP, FREQUENCY, RATE, SLOPE = range(10)
SPECTRUM = 10
EDGE_FEATURES = (
    "valid",
    "hinged",
    "strength",
    "detuning",
    "source_frequency",
    "source_anharmonicity",
    "target_anharmonicity",
    "target_is_second",
)
HINGED, STRENGTH, DETUNING, SOURCE_FREQUENCY, SOURCE_ETA, TARGET_ETA, TARGET_END = range(1, 8)
OUTSIDE = -1


@kernel
def neighbourhood(
    variables: np.ndarray, links: np.ndarray, focus: Ints, hops: int, number: Ints
) -> tuple[Ints, int, int]:
    """The gates within `hops` of the focus, nearest first; how many of them are nearer than that;
    and the links of those. `number` comes all OUTSIDE, and gets each gate's place in the list."""
    gates, count, inner, edges = np.empty(len(variables), np.int64), len(focus), 0, 0
    for i in range(count):
        gates[i], number[focus[i]] = focus[i], i
    for _ in range(hops):
        ring, inner = gates[inner:count], count
        for v in ring:
            edges += variables[v].last - variables[v].first
            for k in range(variables[v].first, variables[v].last):
                if number[links[k].other] == OUTSIDE:
                    gates[count], number[links[k].other] = links[k].other, count
                    count += 1
    return gates[:count], inner, edges


@inline
def _describe_node(c: Chart, v: int, option: int, out: Floats) -> None:
    variable, cells = c.variables[v], c.spectra.shape[2]
    out[VALID], out[IS_COUPLER], out[ON_TOP] = 1, variable.ends - 1, option >= variable.split
    out[COUNTS], out[DISTORTS] = min(c.gates[v, USAGE] / 4, LIMIT), min(c.gates[v, SPRING], LIMIT)
    out[FREQUENCY] = -1
    for end in range(variable.ends):
        q, (here, cell) = i64(variable.qubit[end]), locate(variable, end, option)
        out[FREQUENCY] += here / cells / variable.ends
        out[RATE] += c.spectra[RELAXATION, q, cell] / variable.ends
        out[SLOPE] += c.spectra[SENSITIVITY, q, cell] / variable.ends
        for w in range(WINDOWS):
            low = locate(variable, end, w * variable.size // WINDOWS)[1]
            high = locate(variable, end, max((w + 1) * variable.size // WINDOWS - 1, 0))[1]
            out[SPECTRUM + w] += mean_between(c, i64(RELAXATION), q, low, high) / variable.ends
    for feature in range(RATE, SPECTRUM + WINDOWS):
        out[feature] = min(np.sqrt(max(out[feature], 0)), LIMIT)


@kernel
def describe_graph(
    c: Chart,
    options: Ints,
    previous: Ints,
    gates: Ints,
    inner: int,
    number: Ints,
    nodes: Floats,
    edge_index: Ints,
    edges: Floats,
) -> None:
    """A node for each of `gates`, and an edge for each term of the first `inner` of them."""
    at, edge = np.empty(len(gates), np.int64), 0
    for i in range(len(gates)):
        at[i] = probable_option(c, options, previous, gates[i])
        _describe_node(c, gates[i], at[i], nodes[i])
        nodes[i, ASSIGNED] = options[gates[i]] != FREE
    for i in range(inner):
        target = c.variables[gates[i]]
        for k in range(target.first, target.last):
            link, out = c.links[k], edges[edge]
            j, source = number[link.other], c.variables[link.other]
            here = locate(target, i64(link.place), at[i])[0]
            there = locate(source, i64(link.other_place), at[j])[0]
            edge_index[0, edge], edge_index[1, edge] = j, i
            out[VALID], out[HINGED], out[TARGET_END] = 1, link.kind == RAMP, link.place % 2
            out[STRENGTH] = min(np.sqrt(c.strength[k]), LIMIT)
            out[DETUNING] = min(max((here - there) / EXCURSION_MHZ, -LIMIT), LIMIT)
            out[SOURCE_FREQUENCY] = there / c.spectra.shape[2] - 1
            out[SOURCE_ETA] = c.anharmonicity_mhz[source.qubit[link.other_place]] / EXCURSION_MHZ
            out[TARGET_ETA] = c.anharmonicity_mhz[target.qubit[link.place]] / EXCURSION_MHZ
            edge += 1

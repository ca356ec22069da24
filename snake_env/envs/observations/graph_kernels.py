"""The chip as nodes and edges, compiled. Like the bins' features, they read no weight or cost.

`GraphView` gives the features' meanings and units.
"""

import numpy as np

from snake_env.envs.observations.bin_kernels import EXCURSION_MHZ, mean_between
from snake_env.envs.observations.chip_data import RELAXATION, SENSITIVITY, SPRING, USAGE, ChipData
from snake_env.envs.observations.guess_kernels import probable_option
from snake_env.envs.observations.table import LIMIT
from snake_env.estimator.kernels import FREE, locate
from snake_env.estimator.tables import RAMP
from snake_env.support.compiled.jit import i64, inline, kernel
from snake_env.support.numerics.arrays import Floats, Ints

WINDOWS = 8  # the equal parts of a gate's options that a node gives a mean Γ1 for
USAGE_UNIT = 4  # chosen to bring `usage` near 1
OUTSIDE = -1  # the node of a gate that is not in view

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
VALID, IS_COUPLER, IN_FOCUS, ASSIGNED, USED, DISTORTION = range(6)
SECOND_ON_TOP, FREQUENCY, RATE, SLOPE, SPECTRUM = range(6, 11)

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


@kernel
def neighbourhood(
    variables: np.ndarray, links: np.ndarray, focus: Ints, hops: int, node_of: Ints
) -> tuple[Ints, int, int]:
    """Search breadth first from the focus. `node_of` comes all OUTSIDE, and gets each gate's place
    in the list.

    Returns:
        The gates within `hops`, nearest first; how many of them are nearer than that; and how many
        links those have.
    """
    gates = np.empty(len(variables), np.int64)
    count = len(focus)
    for i in range(count):
        gates[i] = focus[i]
        node_of[focus[i]] = i
    inner = edges = 0
    for _ in range(hops):
        ring = gates[inner:count]
        inner = count
        for gate in ring:
            edges += variables[gate].last - variables[gate].first
            for k in range(variables[gate].first, variables[gate].last):
                other = links[k].other
                if node_of[other] == OUTSIDE:
                    gates[count] = other
                    node_of[other] = count
                    count += 1
    return gates[:count], inner, edges


@inline
def _describe_node(data: ChipData, gate: int, option: int, out: Floats) -> None:
    variable = data.variables[gate]
    cells = data.spectra.shape[2]
    out[VALID] = 1
    out[IS_COUPLER] = variable.ends - 1
    out[SECOND_ON_TOP] = option >= variable.split
    out[USED] = min(data.gates[gate, USAGE] / USAGE_UNIT, LIMIT)
    out[DISTORTION] = min(data.gates[gate, SPRING], LIMIT)
    out[FREQUENCY] = -1
    for end in range(variable.ends):
        qubit = i64(variable.qubit[end])
        here, cell = locate(variable, end, option)
        out[FREQUENCY] += here / cells / variable.ends
        out[RATE] += data.spectra[RELAXATION, qubit, cell] / variable.ends
        out[SLOPE] += data.spectra[SENSITIVITY, qubit, cell] / variable.ends
        for w in range(WINDOWS):
            first = w * variable.size // WINDOWS
            last = max((w + 1) * variable.size // WINDOWS - 1, 0)
            low = locate(variable, end, first)[1]
            high = locate(variable, end, last)[1]
            mean = mean_between(data, i64(RELAXATION), qubit, low, high)
            out[SPECTRUM + w] += mean / variable.ends
    for feature in range(RATE, SPECTRUM + WINDOWS):
        out[feature] = min(np.sqrt(max(out[feature], 0)), LIMIT)


@inline
def _describe_edge(
    data: ChipData, gate: int, at: int, option: int, other_option: int, out: Floats
) -> None:
    """Link `at` of a gate, as an edge to that gate."""
    link = data.links[at]
    target = data.variables[gate]
    source = data.variables[link.other]
    here = locate(target, i64(link.place), option)[0]
    there = locate(source, i64(link.other_place), other_option)[0]
    out[VALID] = 1
    out[HINGED] = link.kind == RAMP
    out[STRENGTH] = min(np.sqrt(data.strength[at]), LIMIT)
    out[DETUNING] = min(max((here - there) / EXCURSION_MHZ, -LIMIT), LIMIT)
    out[SOURCE_FREQUENCY] = there / data.spectra.shape[2] - 1
    out[SOURCE_ETA] = data.anharmonicity_mhz[source.qubit[link.other_place]] / EXCURSION_MHZ
    out[TARGET_ETA] = data.anharmonicity_mhz[target.qubit[link.place]] / EXCURSION_MHZ
    out[TARGET_END] = link.place % 2


@kernel
def describe_graph(
    data: ChipData,
    options: Ints,
    previous: Ints,
    gates: Ints,
    inner: int,
    node_of: Ints,
    nodes: Floats,
    edge_index: Ints,
    edges: Floats,
) -> None:
    """A node for each of `gates`, and an edge for each term of the first `inner` of them."""
    probable = np.empty(len(gates), np.int64)
    for node in range(len(gates)):
        gate = gates[node]
        probable[node] = probable_option(data, options, previous, gate)
        _describe_node(data, gate, probable[node], nodes[node])
        nodes[node, ASSIGNED] = options[gate] != FREE
    edge = 0
    for target in range(inner):
        gate = gates[target]
        for at in range(data.variables[gate].first, data.variables[gate].last):
            source = node_of[data.links[at].other]
            edge_index[0, edge] = source
            edge_index[1, edge] = target
            _describe_edge(data, gate, at, probable[target], probable[source], edges[edge])
            edge += 1

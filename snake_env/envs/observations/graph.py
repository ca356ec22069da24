"""`observation="graph"`: gates as nodes, and the terms that they share as edges."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike, load_circuit
from snake_env.envs.common.source import Chip, Origin, ProblemSource
from snake_env.envs.observations.chip_data import ChipData
from snake_env.envs.observations.graph_kernels import (
    EDGE_FEATURES,
    IN_FOCUS,
    NODE_FEATURES,
    OUTSIDE,
    describe_graph,
    neighbourhood,
)
from snake_env.envs.observations.table import LIMIT, ObservationTable
from snake_env.estimator.wiring import wiring_of
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.numerics.arrays import Floats, Ints

MOST_HOPS = 8
# Dead qubits can change a circuit's layers, and with them which gates meet.
FAULT_ROOM = 1.5


class GraphView:
    """The whole chip with gates numbered as in the layout, or what is within `hops` of the focus.

    Arrays keep one shape, as SB3 needs. Spare nodes are zeros, and spare edges loop on the last.
    A free gate is described where it probably will sit.

    A node's `usage` is over 4 and its `distortion` over 1e-3, and its `frequency` runs from −1 to 1
    over the chip's band. `relaxation` is the root of Γ1 × 20 µs, and `spectrum_*` the same for each
    eighth of its options. `sensitivity` is the root of the flux sensitivity.

    An edge is a ramp if it is `hinged`, and otherwise a stray coupling. Its `strength` is χ in MHz,
    times the root of how often the two meet. Its `detuning` is the target's qubit less the
    source's, and that and the anharmonicities are over 300 MHz.
    """

    node_features = NODE_FEATURES
    edge_features = EDGE_FEATURES

    def __init__(
        self, source: ProblemSource, table: ObservationTable, hops: int | None, slots: int
    ) -> None:
        """`slots` is the most gates in focus, which are those that the table's rows describe."""
        self.hops = None if hops is None else require_integer("hops", hops, 1, MOST_HOPS)
        self.slots = slots
        self.rows = table.rows
        rooms = [self._room_for(origin, source.circuit) for origin in source.origins]
        gates, edges = np.max(rooms, axis=0).tolist()
        self.nodes = gates + 1  # the last is always spare
        self.edges = edges
        self.space = spaces.Dict(
            nodes=spaces.Box(-LIMIT, LIMIT, (self.nodes, len(NODE_FEATURES)), np.float32),
            edge_index=spaces.Box(0, gates, (2, edges), np.int64),
            edges=spaces.Box(-LIMIT, LIMIT, (edges, len(EDGE_FEATURES)), np.float32),
            table=table.space(),
            row_node=spaces.Box(0, gates, (table.rows,), np.int64),
        )

    def _room_for(self, origin: Origin, circuit: CircuitLike) -> tuple[int, int]:
        """The most nodes and edges that a chip from there has in view."""
        if isinstance(origin, Chip):
            wiring = wiring_of(origin.problem.circuit, ())
            has_faults = False
        else:
            wiring = wiring_of(load_circuit(circuit, origin.layout), ())
            family = origin.family
            has_faults = bool(family.qubits.dead_fraction or family.couplers.dead_fraction)
        gates = len(wiring.variables)
        nodes = gates
        edges = len(wiring.links)
        if self.hops:
            most_nodes, most_edges = _largest_view(wiring.variables, wiring.links, self.hops)
            nodes = min(nodes, self.slots * most_nodes)
            edges = min(edges, self.slots * most_edges)
        if has_faults:
            nodes = min(int(FAULT_ROOM * nodes), gates)
            edges = int(FAULT_ROOM * edges)
        return nodes, edges

    def observe(
        self, data: ChipData, options: Ints, previous: Ints, focus: Ints, table: Floats
    ) -> dict[str, Any]:
        gates: Ints
        if self.hops is None:
            gates = node_of = np.arange(len(options))
            inner = len(gates)
            links = len(data.links)
        else:
            node_of = np.full(len(options), OUTSIDE)
            gates, inner, links = neighbourhood(
                data.variables, data.links, np.array(focus), self.hops, node_of
            )
        if len(gates) >= self.nodes or links > self.edges:
            raise InputError(
                f"this graph has {len(gates)} nodes and {links} edges, but the observation holds "
                f"{self.nodes - 1} and {self.edges}; make the environment on this processor"
            )

        spare = self.nodes - 1
        nodes = np.zeros((self.nodes, len(NODE_FEATURES)), np.float32)
        edges = np.zeros((self.edges, len(EDGE_FEATURES)), np.float32)
        edge_index = np.full((2, self.edges), spare)
        describe_graph(data, options, previous, gates, inner, node_of, nodes, edge_index, edges)
        in_focus = node_of[focus]
        nodes[in_focus, IN_FOCUS] = 1
        slot_node = np.full(self.slots, spare)
        slot_node[: len(focus)] = in_focus
        return {
            "edge_index": edge_index,
            "edges": edges,
            "nodes": nodes,
            "row_node": slot_node.repeat(self.rows // self.slots),
            "table": table,
        }


def _largest_view(variables: np.ndarray, links: np.ndarray, hops: int) -> tuple[int, int]:
    """The most nodes, and the most edges, within `hops` of any one gate."""
    most_nodes = most_edges = 0
    for gate in range(len(variables)):
        node_of = np.full(len(variables), OUTSIDE)
        near, _, edges = neighbourhood(variables, links, np.array([gate]), hops, node_of)
        most_nodes = max(most_nodes, len(near))
        most_edges = max(most_edges, edges)
    return most_nodes, most_edges

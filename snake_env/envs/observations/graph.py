"""`observation="graph"`: gates as nodes, and the terms that they share as edges."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike, load_circuit
from snake_env.envs.common.source import Chip, Origin, ProblemSource
from snake_env.envs.observations.chart import Chart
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

    node_features, edge_features = NODE_FEATURES, EDGE_FEATURES

    def __init__(
        self, source: ProblemSource, table: ObservationTable, hops: int | None, slots: int
    ) -> None:
        self.hops = hops if hops is None else require_integer("hops", hops, 1, MOST_HOPS)
        self.slots, self.rows = slots, table.rows
        rooms = [self._room_for(origin, source.circuit) for origin in source.origins]
        nodes, edges = np.max(rooms, axis=0).tolist()
        self.nodes, self.edges = nodes + 1, edges
        self.space = spaces.Dict(
            nodes=spaces.Box(-LIMIT, LIMIT, (self.nodes, len(NODE_FEATURES)), np.float32),
            edge_index=spaces.Box(0, nodes, (2, edges), np.int64),
            edges=spaces.Box(-LIMIT, LIMIT, (edges, len(EDGE_FEATURES)), np.float32),
            table=table.space(),
            row_node=spaces.Box(0, nodes, (table.rows,), np.int64),
        )

    def _room_for(self, origin: Origin, spec: CircuitLike) -> tuple[int, int]:
        """The most nodes and edges that a chip from there has in view."""
        circuit = (
            origin.problem.circuit if isinstance(origin, Chip) else load_circuit(spec, origin[0])
        )
        variables, links, *_ = wiring_of(circuit, ())
        nodes, edges = len(variables), len(links)
        if self.hops:
            around = (
                neighbourhood(variables, links, np.array([v]), self.hops, np.full(nodes, OUTSIDE))
                for v in range(nodes)
            )
            most = self.slots * np.max([(len(gates), count) for gates, _, count in around], axis=0)
            nodes, edges = np.minimum(most, (nodes, edges)).tolist()
        if not isinstance(origin, Chip) and (
            origin[1].qubits.dead_fraction or origin[1].couplers.dead_fraction
        ):
            nodes, edges = min(int(FAULT_ROOM * nodes), len(variables)), int(FAULT_ROOM * edges)
        return nodes, edges

    def observe(
        self, chart: Chart, options: Ints, previous: Ints, focus: Ints, table: Floats
    ) -> dict[str, Any]:
        gates: Ints
        if self.hops is None:
            gates = number = np.arange(len(options))
            inner, count = len(gates), len(chart.links)
        else:
            number = np.full(len(options), OUTSIDE)
            gates, inner, count = neighbourhood(*chart[:2], np.array(focus), self.hops, number)
        if len(gates) >= self.nodes or count > self.edges:
            raise InputError(
                f"this graph has {len(gates)} nodes and {count} edges, but the observation holds "
                f"{self.nodes - 1} and {self.edges}; make the environment on this processor"
            )
        nodes = np.zeros((self.nodes, len(NODE_FEATURES)), np.float32)
        edges = np.zeros((self.edges, len(EDGE_FEATURES)), np.float32)
        edge_index, slots = (np.full(n, self.nodes - 1) for n in ((2, self.edges), self.slots))
        describe_graph(chart, options, previous, gates, inner, number, nodes, edge_index, edges)
        nodes[number[focus], IN_FOCUS], slots[: len(focus)] = 1, number[focus]
        return {
            "edge_index": edge_index,
            "edges": edges,
            "nodes": nodes,
            "row_node": slots.repeat(self.rows // self.slots),
            "table": table,
        }

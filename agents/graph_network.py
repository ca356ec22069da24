"""A graph network in plain torch. As in Ai and Liu (arXiv:2411.16354), its weights are shared by
all gates, so one trained on a small chip runs on a large one."""

from typing import Any

import torch
from torch import Tensor, nn

from snake_env.agents.network import RowScorer, Scorer
from snake_env.envs.observations.graph_kernels import EDGE_FEATURES, NODE_FEATURES
from snake_env.envs.observations.table import ObservationTable

Graph = Any  # a batch of graph observations: a dict of tensors, where other scorers get one tensor
USUAL_DEGREE = 16  # messages are summed, as errors are, and this keeps the sums near 1


class MessagePassing(nn.Module):
    """One layer: each node is updated from the sum of the messages along its edges."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.from_source = nn.Linear(width, width, bias=False)
        self.from_edge = nn.Linear(len(EDGE_FEATURES), width)
        self.update = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU())

    def forward(self, nodes: Tensor, source: Tensor, target: Tensor, edges: Tensor) -> Tensor:
        messages = self.from_edge(edges).add_(self.from_source(nodes).index_select(0, source))
        received = torch.zeros_like(nodes).index_add_(0, target, messages.relu_())
        return nodes + self.update(torch.cat([nodes, received / USUAL_DEGREE], dim=1))


class GraphScorer(Scorer):
    """A `RowScorer` that is also told, for each row, what messages have brought to its gate."""

    def __init__(
        self, table: ObservationTable, width: int, layers: int, message_width: int
    ) -> None:
        super().__init__(table, width)
        self.embed = nn.Sequential(nn.Linear(len(NODE_FEATURES), message_width), nn.ReLU())
        # Agent files name the layers by this attribute.
        self.rounds = nn.ModuleList(MessagePassing(message_width) for _ in range(layers))
        self.to_rows = nn.Linear(message_width, width, bias=False)
        self.rows = RowScorer(table, width)

    def score_rows(self, observation: Graph) -> Tensor:
        return self.rows.score_rows(observation["table"], self._surroundings(observation))

    def build_critic(self) -> None:
        self.rows.build_critic()

    def forward_critic(self, observation: Graph) -> Tensor:
        return self.rows.forward_critic(observation["table"])

    def _surroundings(self, graph: Graph) -> Tensor:
        """For each row, its gate after the messages. The batch is laid out as one large graph."""
        batch_size, node_count, _ = graph["nodes"].shape
        first_node = node_count * torch.arange(batch_size)[:, None]

        def in_large_graph(node_indices: Tensor) -> Tensor:
            return (node_indices.long() + first_node).flatten()

        real_edges = graph["edges"][..., 0].flatten().nonzero()[:, 0]  # the rest are padding
        source = in_large_graph(graph["edge_index"][:, 0])[real_edges]
        target = in_large_graph(graph["edge_index"][:, 1])[real_edges]
        edges = graph["edges"].flatten(0, 1).index_select(0, real_edges)
        nodes = self.embed(graph["nodes"].flatten(0, 1))
        for layer in self.rounds:
            nodes = layer(nodes, source, target, edges)
        of_rows = nodes.index_select(0, in_large_graph(graph["row_node"]))
        return self.to_rows(of_rows).unflatten(0, (batch_size, -1))

"""A graph network in plain torch. As in Ai and Liu (arXiv:2411.16354), its weights are shared by
all gates, so one trained on a small chip runs on a large one."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from snake_env.agents.network import RowScorer
from snake_env.envs.observations.graph_kernels import EDGE_FEATURES, NODE_FEATURES
from snake_env.envs.observations.table import ObservationTable

Graph = Mapping[str, Tensor]
USUAL_DEGREE = 16  # messages are summed, as errors are, and this keeps the sums near 1


class MessagePassing(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.from_source = nn.Linear(width, width, bias=False)
        self.from_edge = nn.Linear(len(EDGE_FEATURES), width)
        self.update = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU())

    def forward(self, nodes: Tensor, source: Tensor, target: Tensor, edges: Tensor) -> Tensor:
        messages = self.from_edge(edges).add_(self.from_source(nodes).index_select(0, source))
        received = torch.zeros_like(nodes).index_add_(0, target, messages.relu_())
        return nodes + self.update(torch.cat([nodes, received / USUAL_DEGREE], dim=1))


class GraphScorer(nn.Module):
    """From a graph observation to one logit per row, and to the critic's features."""

    def __init__(
        self, table: ObservationTable, width: int, layers: int, message_width: int
    ) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(len(NODE_FEATURES), message_width), nn.ReLU())
        # Agent files name the layers by this attribute.
        self.rounds = nn.ModuleList(MessagePassing(message_width) for _ in range(layers))
        self.to_rows = nn.Linear(message_width, width, bias=False)
        self.rows = RowScorer(table, width)
        self.latent_dim_pi, self.latent_dim_vf = table.rows, self.rows.latent_dim_vf

    def _surroundings(self, graph: Graph) -> Tensor:
        """For each row, its gate after the messages. The batch is laid out as one large graph."""
        batch, count, _ = graph["nodes"].shape
        first = count * torch.arange(batch)[:, None]
        real = graph["edges"][..., 0].flatten().nonzero()[:, 0]
        source, target = (
            (ends.long() + first).flatten()[real] for ends in graph["edge_index"].unbind(1)
        )
        edges = graph["edges"].flatten(0, 1).index_select(0, real)
        nodes = self.embed(graph["nodes"].flatten(0, 1))
        for layer in self.rounds:
            nodes = layer(nodes, source, target, edges)
        owners = (graph["row_node"].long() + first).flatten()
        return self.to_rows(nodes.index_select(0, owners)).unflatten(0, (batch, -1))

    def forward_actor(self, graph: Graph) -> Tensor:
        return self.rows.forward_actor(graph["table"], self._surroundings(graph))

    def forward_critic(self, graph: Graph) -> Tensor:
        return self.rows.forward_critic(graph["table"])

    def forward(self, graph: Graph) -> tuple[Tensor, Tensor]:
        return self.forward_actor(graph), self.forward_critic(graph)

"""A policy that works at any chip size: one small network scores every row with shared weights."""

import torch
from torch import Tensor, nn

from snake_env.envs.observations.table import ObservationTable

MASKED = -1e8


class RowScorer(nn.Module):
    """From a flat observation to one logit per row, and to the critic's features."""

    def __init__(self, table: ObservationTable, width: int) -> None:
        super().__init__()
        features, context = len(table.features), len(table.context)
        self.table = table
        self.from_row = nn.Linear(features, width)
        self.from_context = nn.Linear(context, width, bias=False)
        self.hidden = nn.Linear(width, width)
        self.score = nn.Linear(width, 1, bias=False)
        # A linear path beside the hidden layers, since a weighted sum of costs is already good.
        self.shortcut = nn.Linear(features, 1, bias=False)
        nn.init.zeros_(self.shortcut.weight)
        self.critic = nn.Sequential(
            nn.Linear(2 * features + context, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU()
        )
        self.latent_dim_pi, self.latent_dim_vf = table.rows, 64  # SB3 reads these

    def _split(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        cut = observation.shape[1] - len(self.table.context)
        rows = observation[:, :cut].reshape(len(observation), -1, len(self.table.features))
        return rows, observation[:, cut:]

    def forward_actor(self, observation: Tensor, extra: Tensor | None = None) -> Tensor:
        """`extra` is added to each row's first hidden layer."""
        rows, context = self._split(observation)
        # Matrix products on one packed copy are faster than the layers' own `forward`.
        flat, shift = rows.flatten(0, 1), (self.from_context(context) + self.from_row.bias)[:, None]
        mixed = (flat @ self.from_row.weight.T).unflatten(0, rows.shape[:2])
        mixed = (mixed + (shift if extra is None else shift + extra)).relu_().flatten(0, 1)
        logits = self.hidden(mixed).relu_() @ self.score.weight[0] + flat @ self.shortcut.weight[0]
        return torch.where(rows[..., 0] > 0, logits.view(rows.shape[:2]), MASKED)

    def forward_critic(self, observation: Tensor) -> Tensor:
        rows, context = self._split(observation)
        return self.critic(torch.cat([rows[:, 0], rows.mean(dim=1), context], dim=1))

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observation), self.forward_critic(observation)

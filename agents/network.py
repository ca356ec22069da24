"""A policy that works at any chip size: one small network scores every row with shared weights."""

from typing import Any

import torch
from torch import Tensor, nn

from snake_env.agents import convolution
from snake_env.envs.observations import raw_kernels as raw
from snake_env.envs.observations.table import ObservationTable

MASKED = -1e8
SCORE_LIMIT = 24.0  # rewards are clipped, so a greater gain tells the critic nothing


class RowScorer(nn.Module):
    """From a flat observation to one logit per row, and to the critic's features. In rounds, the
    observation may hold every gate's table, and the critic then takes their mean."""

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
        tables: Any = observation.reshape(-1, self.table.size)
        return self.table.split(tables)  # type: ignore[return-value]

    def forward_actor(self, observation: Tensor, extra: Tensor | None = None) -> Tensor:
        """`extra` is added to each row's first hidden layer."""
        rows, context = self._split(observation)
        # Matrix products on one packed copy are faster than the layers' own `forward`.
        flat, shift = rows.flatten(0, 1), (self.from_context(context) + self.from_row.bias)[:, None]
        mixed = (flat @ self.from_row.weight.T).unflatten(0, rows.shape[:2])
        mixed = (mixed + (shift if extra is None else shift + extra)).relu_().flatten(0, 1)
        logits = self.hidden(mixed).relu_() @ self.score.weight[0] + flat @ self.shortcut.weight[0]
        logits = torch.where(rows[..., 0] > 0, logits.view(rows.shape[:2]), MASKED)
        return logits.view(len(observation), -1)

    def forward_critic(self, observation: Tensor) -> Tensor:
        rows, context = self._split(observation)
        latent = self.critic(torch.cat([rows[:, 0], rows.mean(dim=1), context], dim=1))
        return latent.unflatten(0, (len(observation), -1)).mean(dim=1)

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observation), self.forward_critic(observation)


class StripScorer(nn.Module):
    """The same for raw observations, by the convolution. Its scores are costs, so the critic is
    told how the gate's present place scores beside the others."""

    def __init__(self, table: ObservationTable, width: int) -> None:
        super().__init__()
        self.table = table
        for name, shape in convolution.shapes(table).items():
            self.register_parameter(name, nn.Parameter(torch.zeros(shape)))
        inputs = len(table.context) + 6
        self.critic = nn.Sequential(nn.Linear(inputs, width), nn.ReLU())
        self.latent_dim_pi, self.latent_dim_vf = table.rows, width + inputs

    def forward_actor(self, observation: Tensor) -> Tensor:
        filters = convolution.filters(torch, self._parameters)
        scores = convolution.strip_scores(torch, filters, self.table, observation)
        return torch.where(self._split(observation)[0][..., raw.VALID] > 0, scores, MASKED)

    def forward_critic(self, observation: Tensor) -> Tensor:
        return self.forward(observation)[1]

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        logits, (rows, context) = self.forward_actor(observation), self._split(observation)
        scores = logits.detach()
        chances, present = scores.softmax(dim=1), rows[..., raw.PRESENT]
        usual = (chances * scores).sum(dim=1, keepdim=True)
        held = present.sum(dim=1).clamp(min=1)
        gain = ((present * (usual - scores)).sum(dim=1) / held).clamp(-SCORE_LIMIT, SCORE_LIMIT)
        first = present.sum(dim=1) == 0
        rate = (chances * rows[..., raw.RATE]).sum(dim=1)
        usage = rows[:, 0, raw.USED] / 4
        fresh = first * torch.stack([rate, usage, usual[:, 0] / 32])
        known = torch.stack([gain / 8, torch.tanh(gain / 4), *fresh, usage], dim=1)
        inputs = torch.cat([known, context], dim=1)
        return logits, torch.cat([self.critic(inputs), inputs], dim=1)

    def _split(self, observation: Any) -> Any:
        return self.table.split(observation)

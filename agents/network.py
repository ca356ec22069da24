"""Networks that score every row with the same weights, and so work on a chip of any size."""

from typing import Any

import torch
from torch import Tensor, nn

from snake_env.agents import convolution
from snake_env.envs.observations import raw_kernels as raw
from snake_env.envs.observations.table import ObservationTable

MASKED = -1e8  # the logit of a row that is not valid
CRITIC_WIDTH = 64

# What the critic of `StripScorer` is told. The units were chosen to bring each input near 1.
SCORE_SUMMARIES = 6
MOST_GAIN = 24.0  # rewards are clipped, so a greater gain tells the critic nothing
GAIN_UNIT, SMALL_GAIN_UNIT = 8, 4
SCORE_UNIT = 32
USAGE_UNIT = 4


class Scorer(nn.Module):
    """The network of a `RowPolicy`. For one of your own, subclass it and write `score_rows`. Then
    set it as the `scorer` of a subclass of the policy. Masking and a critic come with it.

    Args:
        table: The layout of the observations. It is kept as `self.table`.
        width: The `width` of the policy, or of the training config. It is kept as `self.width`.
    """

    latent_dim_vf = CRITIC_WIDTH  # SB3's name for the size of the critic's output

    def __init__(self, table: ObservationTable, width: int) -> None:
        super().__init__()
        self.table: Any = table  # its methods take tensors too, though their types say arrays
        self.width = width
        self.latent_dim_pi = table.rows

    def score_rows(self, observation: Tensor) -> Tensor:
        """A logit for each row of a batch of observations, valid or not. With `rows, context =
        self.table.split(observation)`, the result has the shape `rows.shape[:-1]`."""
        raise NotImplementedError

    def build_critic(self) -> None:
        """The policy calls this once, after the constructor."""
        inputs = 2 * len(self.table.features) + len(self.table.context)
        self.critic = nn.Sequential(
            nn.Linear(inputs, CRITIC_WIDTH),
            nn.ReLU(),
            nn.Linear(CRITIC_WIDTH, CRITIC_WIDTH),
            nn.ReLU(),
        )

    def forward_actor(self, observation: Tensor) -> Tensor:
        """The scores with invalid rows masked, shape (batch, rows)."""
        valid = self.table.valid_rows(observation)
        scores = self.score_rows(observation).reshape(valid.shape)
        return torch.where(valid, scores, MASKED).flatten(1)

    def forward_critic(self, observation: Tensor) -> Tensor:
        """The critic sees the first row, the mean row and the context. In rounds, an observation
        may hold every gate's table, and the critic then takes their mean."""
        rows, context = self._split(observation)
        latent = self.critic(torch.cat([rows[:, 0], rows.mean(dim=1), context], dim=1))
        return latent.unflatten(0, (len(observation), -1)).mean(dim=1)

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observation), self.forward_critic(observation)

    def _split(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        """The rows and the context, with all the batch's tables along the first axis."""
        return self.table.split(observation.reshape(-1, self.table.size))


class RowScorer(Scorer):
    """Two hidden layers over each row and the context. `inference.row_scores` is it in NumPy."""

    def __init__(self, table: ObservationTable, width: int) -> None:
        super().__init__(table, width)
        self.from_row = nn.Linear(len(table.features), width)
        self.from_context = nn.Linear(len(table.context), width, bias=False)
        self.hidden = nn.Linear(width, width)
        self.score = nn.Linear(width, 1, bias=False)
        # A linear path beside the hidden layers, since a weighted sum of costs is already good.
        self.shortcut = nn.Linear(len(table.features), 1, bias=False)
        nn.init.zeros_(self.shortcut.weight)

    def score_rows(self, observation: Tensor, extra: Tensor | None = None) -> Tensor:
        """`extra` is added to each row's first hidden layer."""
        rows, context = self._split(observation)
        # Matrix products on one packed copy are faster than the layers' own `forward`.
        flat_rows = rows.flatten(0, 1)
        shift = (self.from_context(context) + self.from_row.bias)[:, None]
        from_rows = (flat_rows @ self.from_row.weight.T).unflatten(0, rows.shape[:2])
        if extra is not None:
            shift = shift + extra
        first = (from_rows + shift).relu_().flatten(0, 1)
        second = self.hidden(first).relu_()
        scores = second @ self.score.weight[0] + flat_rows @ self.shortcut.weight[0]
        return scores.view(rows.shape[:2])


class StripScorer(Scorer):
    """The convolution, for raw observations. Its scores are minus costs, so its critic is told how
    the gate's present frequency scores beside the others."""

    def __init__(self, table: ObservationTable, width: int) -> None:
        super().__init__(table, width)
        for name, shape in convolution.shapes(table).items():
            self.register_parameter(name, nn.Parameter(torch.zeros(shape)))

    def score_rows(self, observation: Tensor) -> Tensor:
        filters = convolution.filters(torch, self._parameters)
        return convolution.strip_scores(torch, filters, self.table, observation)

    def build_critic(self) -> None:
        inputs = SCORE_SUMMARIES + len(self.table.context)
        self.critic = nn.Sequential(nn.Linear(inputs, self.width), nn.ReLU())
        self.latent_dim_vf = self.width + inputs

    def forward_critic(self, observation: Tensor) -> Tensor:
        _, latent = self.forward(observation)
        return latent

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        logits = self.forward_actor(observation)
        rows, context = self.table.split(observation)
        inputs = torch.cat([_summarize_scores(logits.detach(), rows), context], dim=1)
        return logits, torch.cat([self.critic(inputs), inputs], dim=1)


def _summarize_scores(scores: Tensor, rows: Tensor) -> Tensor:
    """What the policy expects of its own action, shape (batch, SCORE_SUMMARIES)."""
    probabilities = scores.softmax(dim=1)
    expected_score = (probabilities * scores).sum(dim=1, keepdim=True)
    expected_rate = (probabilities * rows[..., raw.RATE]).sum(dim=1)
    usage = rows[:, 0, raw.USED] / USAGE_UNIT

    # A gate that has a frequency is rewarded with its gain over that one.
    present = rows[..., raw.PRESENT]
    present_rows = present.sum(dim=1)
    gain = (present * (expected_score - scores)).sum(dim=1) / present_rows.clamp(min=1)
    gain = gain.clamp(-MOST_GAIN, MOST_GAIN)

    # One that has none is charged its whole error, which these three predict.
    predictors = torch.stack([expected_rate, usage, expected_score[:, 0] / SCORE_UNIT])
    if_unassigned = torch.where(present_rows == 0, predictors, 0.0)
    summaries = [gain / GAIN_UNIT, torch.tanh(gain / SMALL_GAIN_UNIT), *if_unassigned, usage]
    return torch.stack(summaries, dim=1)

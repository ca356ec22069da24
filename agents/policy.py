"""The row scorers as SB3 policies. Pass `policy_kwargs={"table": env.unwrapped.table}`."""

from typing import Any

from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import nn

from snake_env.agents.graph_network import GraphScorer
from snake_env.agents.network import RowScorer, Scorer, StripScorer
from snake_env.envs.observations.table import ObservationTable


class _ScoresRows:
    """What the policies below share: a `Scorer` takes the place of SB3's `mlp_extractor`."""

    scorer: type[Scorer] | None = None  # None chooses by the table

    def __init__(self, *args: Any, table: ObservationTable, width: int = 32, **kwargs: Any) -> None:
        self.table = table
        self.width = width
        super().__init__(*args, **{**kwargs, "ortho_init": False})

    def _new_scorer(self) -> Scorer:
        usual = StripScorer if self.table.strips else RowScorer
        scorer_class = self.scorer or usual
        return scorer_class(self.table, self.width)

    def _build_mlp_extractor(self: Any) -> None:
        self.mlp_extractor = self._new_scorer()
        self.mlp_extractor.build_critic()

    def _build(self: Any, lr_schedule: Schedule) -> None:
        self._build_mlp_extractor()
        self.action_net = nn.Identity()  # SB3's own last layer would give each row its own weights
        self.value_net = nn.Linear(self.mlp_extractor.latent_dim_vf, 1)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        inherited = super()._get_constructor_parameters()  # type: ignore[misc]
        return {**inherited, "table": self.table, "width": self.width}


class RowPolicy(_ScoresRows, ActorCriticPolicy):  # type: ignore[misc]
    """For PPO on any of our environments with discrete actions. One small network scores each row
    of the observation, or with raw features a convolution does, and invalid rows are masked. It
    takes `table`, which is the environment's own, `width`, the network's, and the arguments of
    `ActorCriticPolicy`.

    For a network of your own, subclass it and set `scorer` to your subclass of `Scorer`.
    """


class MaskableRowPolicy(_ScoresRows, MaskableActorCriticPolicy):  # type: ignore[misc]
    """`RowPolicy` for MaskablePPO, with the same arguments."""


class _Unchanged(BaseFeaturesExtractor):
    """Hands a graph to the scorer as it is, where SB3 would flatten it."""

    def __init__(self, observation_space: spaces.Space) -> None:
        super().__init__(observation_space, features_dim=1)

    def forward(self, observations: Any) -> Any:
        return observations


class GraphPolicy(_ScoresRows, ActorCriticPolicy):  # type: ignore[misc]
    """For PPO with `observation="graph"`: messages between gates tell the row scorer about each
    one's surroundings.

    Args:
        *args: As for `RowPolicy`.
        layers: Iterations of messages.
        message_width: Numbers in a message.
        **kwargs: As for `RowPolicy`.
    """

    def __init__(self, *args: Any, layers: int = 2, message_width: int = 16, **kwargs: Any) -> None:
        self.layers = layers
        self.message_width = message_width
        super().__init__(*args, **{**kwargs, "features_extractor_class": _Unchanged})

    def _new_scorer(self) -> Scorer:
        return GraphScorer(self.table, self.width, self.layers, self.message_width)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        own = {"layers": self.layers, "message_width": self.message_width}
        return {**super()._get_constructor_parameters(), **own}

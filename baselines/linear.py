"""The best fixed rule on agent:model-free's observations: a weighted sum of each row."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import gymnasium
import numpy as np

from snake_env.envs.common.cooling import Cooling, Sampler
from snake_env.envs.common.play import Policy, play
from snake_env.envs.observations.bin_kernels import BIN_FEATURES
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import whole_fields
from snake_env.support.inputs.storage import Record
from snake_env.support.numerics.arrays import Floats


class LinearRule(Record):
    """What a unit of each feature is taken to cost, for an idle and for an interaction."""

    qubit: Mapping[str, float]
    coupler: Mapping[str, float]
    cooling: Cooling

    def policy(self, env: Any, seed: int) -> Policy:
        table = env.table
        sampler = Sampler(env, self.cooling, seed)
        qubit_prices = _price_vector(self.qubit)
        coupler_prices = _price_vector(self.coupler)
        is_coupler = table.context.index("is_coupler")

        def act(observation: Any) -> Any:
            rows, context = table.split(observation)
            prices = coupler_prices if context[is_coupler] else qubit_prices
            valid = rows[:, 0]
            return sampler(np.where(valid, -rows @ prices, -np.inf))

        return act

    def solve(self, problem: Problem, passes: int, seed: int) -> Configuration:
        env = Linear(passes).environment(problem)
        return play(env, self.policy(env, seed), seed)


def _price_vector(prices: Mapping[str, float]) -> Floats:
    return np.array([prices.get(name, 0) for name in BIN_FEATURES], np.float32)


@cache
def tuned_rule() -> LinearRule:
    path = storage.find_config("rules", "linear")
    return storage.validate(LinearRule, storage.read_toml(path), path)


@dataclass(frozen=True)
class Linear:
    """Assign-v1 with no estimator, by the rule that `results/tune_linear.py` found.

    Attributes:
        passes: How many times to go over the chip.
    """

    kinds = ("solver",)
    track = "rewards"
    passes: int = 5

    def __post_init__(self) -> None:
        whole_fields(self, passes=(1, limits.PASSES))

    @property
    def tuning(self) -> dict[str, Any]:
        """What tells one release's rule from another's."""
        return tuned_rule().model_dump()

    def environment(self, processor: Problem) -> Any:
        env = gymnasium.make(
            "snake_env/Assign-v1",
            processor=processor,
            features="characterization",
            passes=self.passes,
        )
        return env.unwrapped

    def policy(self, env: Any, seed: int = 0) -> Policy:
        return tuned_rule().policy(env, seed)

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        return tuned_rule().solve(problem, self.passes, seed)

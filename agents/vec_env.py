"""Our vector environment as Stable-Baselines3's VecEnv."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from snake_env.agents.gate_vec_env import GateVecEnv
from snake_env.envs import DEFAULTS, ENVIRONMENTS, ROUND_ENVIRONMENTS
from snake_env.envs.vector.env import ChipVectorEnv, make_vector
from snake_env.envs.vector.making import many
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import require_choice, require_integer
from snake_env.support.numerics.arrays import Floats


def make_vec_env(name: str, count: int, *, reward_scale: float = 1.0, **arguments: Any) -> VecEnv:
    """Many of one of our environments, as `DummyVecEnv` would give them inside `Monitor`s.

    Args:
        name: The environment's ID.
        count: How many. For those that run in rounds it counts chips, and each of their gates is a
            sub-environment.
        reward_scale: Multiplies the rewards.
        **arguments: The environment's, with `threads` and `max_episode_steps`.

    Returns:
        A Stable-Baselines3 `VecEnv`.
    """
    name = require_choice("environment", name.removeprefix("snake_env:"), ENVIRONMENTS)
    if name in ROUND_ENVIRONMENTS:
        arguments.pop("threads", None)
        if limit := arguments.pop("max_episode_steps", None):
            rounds = arguments.get("rounds") or gymnasium.make(name).get_wrapper_attr("plan").rounds
            arguments["rounds"] = min(rounds, limit)
        count = require_integer("count", count, 1, limits.ENVIRONMENTS)
        chips = many(lambda: gymnasium.make(name, **arguments).unwrapped, count)
        return GateVecEnv(chips, reward_scale)
    arguments = {**DEFAULTS.get(name, {}), **arguments, "autoreset_mode": AutoresetMode.SAME_STEP}
    return _Adapter(make_vector(ENVIRONMENTS[name], count, **arguments), reward_scale)


class TransformedRewards(VecEnvWrapper):
    def __init__(self, envs: VecEnv, transform: Callable[[Floats], Floats]) -> None:
        super().__init__(envs)
        self.transform = transform

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        return observations, self.transform(rewards), ended, infos


def _unbatched(infos: dict[str, Any], count: int) -> list[dict[str, Any]]:
    each: list[dict[str, Any]] = [{} for _ in range(count)]
    for key in (key for key in infos if not key.startswith(("_", "final_"))):
        values = infos[key].tolist() if infos[key].ndim == 1 else infos[key]
        for info, value, told in zip(each, values, infos[f"_{key}"].tolist(), strict=True):
            if told:
                info[key] = value
    return each


class _Adapter(VecEnv):
    def __init__(self, vector: ChipVectorEnv, reward_scale: float) -> None:
        self.vector, self.reward_scale, count = vector, reward_scale, vector.num_envs
        self.returns, self.lengths, self.started = (
            np.zeros(count),
            np.zeros(count, int),
            time.time(),
        )
        super().__init__(count, vector.single_observation_space, vector.single_action_space)

    def reset(self) -> Any:
        starts = dict(enumerate(zip(self._seeds, self._options, strict=True)))
        observations, infos = self.vector.reset_each(starts)
        self.reset_infos = _unbatched(infos, self.num_envs)
        self.returns[:], self.lengths[:] = 0, 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, batch = self.vector.step(self.actions)
        rewards, ended = self.reward_scale * rewards, terminated | truncated
        self.returns += rewards
        self.lengths += 1
        infos = _unbatched(batch, self.num_envs)
        finals = _unbatched(batch["final_info"], self.num_envs) if ended.any() else []
        for i in np.flatnonzero(ended).tolist():
            self.reset_infos[i], infos[i] = infos[i], finals[i]
            totals = self.returns.item(i), self.lengths.item(i), time.time() - self.started
            infos[i]["episode"] = {key: round(x, 6) for key, x in zip("rlt", totals, strict=True)}
            infos[i]["terminal_observation"] = batch["final_obs"][i]
        self.returns[ended], self.lengths[ended] = 0, 0
        for info, cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = cut
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.vector.close()

    def get_images(self) -> Sequence[np.ndarray]:
        return self.vector.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.vector.envs[i], attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for i in self._get_indices(indices):
            setattr(self.vector.envs[i], attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        chosen = list(self._get_indices(indices))
        if method_name == "action_masks":
            return list(self.vector.action_masks()[chosen])
        results = [method(*args, **kwargs) for method in self.get_attr(method_name, chosen)]
        if method_name == "reset":
            self.returns[chosen], self.lengths[chosen] = 0, 0
            self.vector.adopt(dict(zip(chosen, results, strict=True)))
        return results

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """It keeps each episode's statistics, as a Monitor does."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

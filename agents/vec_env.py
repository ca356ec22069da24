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
from snake_env.support.numerics.arrays import Bools, Floats

MONITOR_DIGITS = 6  # SB3's Monitor rounds its statistics to these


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
        return GateVecEnv(_chips_in_rounds(name, count, arguments), reward_scale)
    arguments = {**DEFAULTS.get(name, {}), **arguments, "autoreset_mode": AutoresetMode.SAME_STEP}
    return _Adapter(make_vector(ENVIRONMENTS[name], count, **arguments), reward_scale)


def _chips_in_rounds(name: str, count: int, arguments: dict[str, Any]) -> Sequence[Any]:
    """They step in one thread, and a limit on their steps shortens their plan."""
    arguments.pop("threads", None)
    step_limit = arguments.pop("max_episode_steps", None)
    if step_limit:
        rounds = arguments.get("rounds") or gymnasium.make(name).get_wrapper_attr("plan").rounds
        arguments["rounds"] = min(rounds, step_limit)
    count = require_integer("count", count, 1, limits.ENVIRONMENTS)
    return many(lambda: gymnasium.make(name, **arguments).unwrapped, count)


class TransformedRewards(VecEnvWrapper):
    """Changes the rewards that a model learns from, and not the returns that are logged."""

    def __init__(self, envs: VecEnv, transform: Callable[[Floats], Floats]) -> None:
        super().__init__(envs)
        self.transform = transform

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        return observations, self.transform(rewards), ended, infos


def _unbatched(batch: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Gymnasium's dict of arrays as SB3's list of dicts. `_key` says which infos have `key`."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, array in batch.items():
        if key.startswith(("_", "final_")):
            continue
        values = array.tolist() if array.ndim == 1 else array
        for info, value, has_key in zip(infos, values, batch[f"_{key}"].tolist(), strict=True):
            if has_key:
                info[key] = value
    return infos


class _Adapter(VecEnv):
    def __init__(self, vector: ChipVectorEnv, reward_scale: float) -> None:
        count = vector.num_envs
        self.vector = vector
        self.reward_scale = reward_scale
        self.returns = np.zeros(count)
        self.lengths = np.zeros(count, int)
        self.started = time.time()
        super().__init__(count, vector.single_observation_space, vector.single_action_space)

    def reset(self) -> Any:
        starts = dict(enumerate(zip(self._seeds, self._options, strict=True)))
        observations, infos = self.vector.reset_each(starts)
        self.reset_infos = _unbatched(infos, self.num_envs)
        self.returns[:] = 0
        self.lengths[:] = 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, batch = self.vector.step(self.actions)
        rewards = self.reward_scale * rewards
        ended = terminated | truncated
        self.returns += rewards
        self.lengths += 1
        infos = _unbatched(batch, self.num_envs)
        if ended.any():
            self._end_episodes(ended, batch, infos)
        for info, was_cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = was_cut_short
        return observations, rewards.astype(np.float32), ended, infos

    def _end_episodes(
        self, ended: Bools, batch: dict[str, Any], infos: list[dict[str, Any]]
    ) -> None:
        """Where an episode has ended, Gymnasium gives the next one's first info. SB3 keeps that
        apart, and wants the last info, with the statistics that its `Monitor` would add."""
        final_infos = _unbatched(batch["final_info"], self.num_envs)
        for i in np.flatnonzero(ended).tolist():
            self.reset_infos[i] = infos[i]
            infos[i] = final_infos[i]
            infos[i]["episode"] = {
                "r": round(self.returns.item(i), MONITOR_DIGITS),
                "l": self.lengths.item(i),
                "t": round(time.time() - self.started, MONITOR_DIGITS),
            }
            infos[i]["terminal_observation"] = batch["final_obs"][i]
        self.returns[ended] = 0
        self.lengths[ended] = 0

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
            self.returns[chosen] = 0
            self.lengths[chosen] = 0
            self.vector.adopt(dict(zip(chosen, results, strict=True)))
        return results

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """It keeps each episode's statistics, as a Monitor does."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

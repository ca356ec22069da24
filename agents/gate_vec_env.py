"""Chips that run in rounds as an SB3 VecEnv, in which each gate is a sub-environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn


class GateVecEnv(VecEnv):
    """Sub-environment `i` is gate `i % gates` of chip `i // gates`. A chip's gates share its
    attributes, and its first gate's seed and options."""

    def __init__(self, chips: Sequence[Any], reward_scale: float) -> None:
        self.chips, self.gates, self.reward_scale = chips, chips[0].gates, reward_scale
        first, count = chips[0], len(chips) * self.gates
        super().__init__(count, first.table.space(), first.gate_action_space)
        self.returns = np.zeros((len(chips), self.gates))

    def reset(self) -> np.ndarray:
        firsts = range(0, self.num_envs, self.gates)
        found = [
            chip.reset(seed=self._seeds[i], options=self._options[i] or None)
            for chip, i in zip(self.chips, firsts, strict=True)
        ]
        self.reset_infos = [each for _, info in found for each in self._by_gate(info)]
        self._reset_seeds()
        self._reset_options()
        self.returns[:] = 0
        return np.concatenate([observation for observation, _ in found]).reshape(self.num_envs, -1)

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = np.reshape(actions, (len(self.chips), -1))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ends, infos = [], [], [], []
        for i, (chip, action) in enumerate(zip(self.chips, self.actions, strict=True)):
            returns = self.returns[i]
            observation, _, ended, _, info = chip.step(action)
            rewards.append(self.reward_scale * info["gate_rewards"])
            returns += rewards[-1]
            mine = self._by_gate({**info, "TimeLimit.truncated": False})
            if ended:
                lasts = observation.reshape(self.gates, -1)
                for each, last, total in zip(mine, lasts, returns.tolist(), strict=True):
                    each["terminal_observation"] = last
                    each["episode"] = {"r": total, "l": chip.plan.rounds}
                (observation, info), returns[:] = chip.reset(), 0
                self.reset_infos[i * self.gates : (i + 1) * self.gates] = self._by_gate(info)
            observations.append(observation)
            ends.append(ended)
            infos += mine
        batch = np.concatenate(observations).reshape(self.num_envs, -1)
        return batch, np.concatenate(rewards, dtype=np.float32), np.repeat(ends, self.gates), infos

    def close(self) -> None:
        for chip in self.chips:
            chip.close()

    def get_images(self) -> Sequence[np.ndarray]:
        return [chip.render() for chip in self.chips]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.chips[i // self.gates], attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for i in self._get_indices(indices):
            setattr(self.chips[i // self.gates], attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """A method is called once for each chip, and its gates share the result."""
        places = [divmod(i, self.gates) for i in self._get_indices(indices)]
        if method_name == "action_masks":
            return [self.chips[chip].mask[gate].copy() for chip, gate in places]
        chosen = dict.fromkeys(chip for chip, _ in places)
        results = {c: getattr(self.chips[c], method_name)(*args, **kwargs) for c in chosen}
        if method_name == "reset":
            self.returns[list(chosen)] = 0
            for c, (_, info) in results.items():
                self.reset_infos[c * self.gates : (c + 1) * self.gates] = self._by_gate(info)
        return [results[chip] for chip, _ in places]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _by_gate(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        shared = {key: value for key, value in info.items() if key != "gate_rewards"}
        if "action_mask" not in shared:
            return [shared.copy() for _ in range(self.gates)]
        return [{**shared, "action_mask": x} for x in info["action_mask"].reshape(self.gates, -1)]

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
        first = chips[0]
        self.chips = chips
        self.gates = first.gates
        self.reward_scale = reward_scale
        self.returns = np.zeros((len(chips), self.gates))
        super().__init__(len(chips) * self.gates, first.table.space(), first.gate_action_space)

    def reset(self) -> np.ndarray:
        observations = []
        self.reset_infos = []
        for i, chip in enumerate(self.chips):
            first_gate = i * self.gates
            options = self._options[first_gate] or None
            observation, info = chip.reset(seed=self._seeds[first_gate], options=options)
            observations.append(observation)
            self.reset_infos += self._by_gate(info)
        self._reset_seeds()
        self._reset_options()
        self.returns[:] = 0
        return np.concatenate(observations).reshape(self.num_envs, -1)

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = np.reshape(actions, (len(self.chips), -1))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ends, infos = [], [], [], []
        for i, (chip, action) in enumerate(zip(self.chips, self.actions, strict=True)):
            observation, _, ended, _, info = chip.step(action)
            gate_rewards = self.reward_scale * info["gate_rewards"]
            self.returns[i] += gate_rewards
            gate_infos = self._by_gate({**info, "TimeLimit.truncated": False})
            if ended:
                self._report_end(i, observation, gate_infos)
                observation, info = chip.reset()
                self._note_reset(i, info)
            observations.append(observation)
            rewards.append(gate_rewards)
            ends.append(ended)
            infos += gate_infos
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
        results = {}
        for chip, _ in places:
            if chip not in results:
                results[chip] = getattr(self.chips[chip], method_name)(*args, **kwargs)
        if method_name == "reset":
            for chip, (_, info) in results.items():
                self._note_reset(chip, info)
        return [results[chip] for chip, _ in places]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _report_end(
        self, chip: int, observation: np.ndarray, gate_infos: list[dict[str, Any]]
    ) -> None:
        """Add what SB3's `DummyVecEnv` and `Monitor` put in an episode's last info."""
        tables = observation.reshape(self.gates, -1)
        returns = self.returns[chip].tolist()
        for info, table, total in zip(gate_infos, tables, returns, strict=True):
            info["terminal_observation"] = table
            info["episode"] = {"r": total, "l": self.chips[chip].plan.rounds}

    def _note_reset(self, chip: int, info: dict[str, Any]) -> None:
        self.returns[chip] = 0
        self.reset_infos[chip * self.gates : (chip + 1) * self.gates] = self._by_gate(info)

    def _by_gate(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """A chip's info, as one for each of its gates."""
        shared = {key: value for key, value in info.items() if key != "gate_rewards"}
        if "action_mask" not in shared:
            return [shared.copy() for _ in range(self.gates)]
        masks = info["action_mask"].reshape(self.gates, -1)
        return [{**shared, "action_mask": mask} for mask in masks]

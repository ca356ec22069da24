"""The environments that run in rounds as a PettingZoo ParallelEnv, with each gate as an agent."""

from typing import Any

import gymnasium
import numpy as np

from snake_env.envs import ROUND_ENVIRONMENTS
from snake_env.inputs.errors import InputError, require_choice

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise InputError("this needs PettingZoo; install the `multiagent` extra") from None

__all__ = ["parallel_env"]
ByGate = dict[str, Any]


def parallel_env(name: str = "snake_env/Maintain-v0", **arguments: Any) -> ParallelEnv:
    """Each gate is an agent, named as in `Layout.gates`.

    Args:
        name: The ID of an environment that runs in rounds.
        **arguments: The environment's.

    Returns:
        A PettingZoo `ParallelEnv`.
    """
    require_choice("environment", name, ROUND_ENVIRONMENTS)
    return _Gates(gymnasium.make(name, **arguments).unwrapped)


class _Gates(ParallelEnv):
    def __init__(self, env: Any) -> None:
        self.env, self.render_mode = env, env.render_mode
        self.metadata = {**env.metadata, "name": env.spec.id}
        self.possible_agents, self.agents = list(env.source.layout.gates), list[str]()
        self.observation_spaces = {gate: env.table.space() for gate in self.possible_agents}
        self.action_spaces = {
            gate: gymnasium.spaces.MultiDiscrete(env.gate_action_space.nvec)
            for gate in self.possible_agents
        }
        self.state_space = env.observation_space

    def observation_space(self, agent: str) -> gymnasium.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: ByGate | None = None
    ) -> tuple[ByGate, ByGate]:
        """Of `options`, only "processor" is read: PettingZoo has others ignored."""
        known = {key: x for key, x in (options or {}).items() if key == "processor"}
        self._state, info = self.env.reset(seed=seed, options=known)
        self.agents = list(self.env.problem.layout.gates)
        if unknown := set(self.agents) - set(self.possible_agents):
            raise InputError(f"gate {unknown.pop()} is not on the environment's layout")
        return self._observations(), self._infos(info)

    def step(self, actions: ByGate) -> tuple[ByGate, ByGate, ByGate, ByGate, ByGate]:
        """A gate that is given no action stays."""
        if unknown := set(actions) - set(self.agents):
            raise InputError(f"there is no agent {unknown.pop()!r} in this episode")
        chosen = [np.ravel(actions.get(gate, (0, 0))) for gate in self.agents]
        spare = np.zeros(2 * (self.env.gates - len(chosen)), int)
        self._state, _, ended, _, info = self.env.step(np.concatenate([*chosen, spare]))
        gates, observations, infos = self.agents, self._observations(), self._infos(info)
        self.agents = [] if ended else gates
        rewards = dict(zip(gates, info["gate_rewards"].tolist(), strict=False))
        return (
            observations,
            rewards,
            dict.fromkeys(gates, ended),
            dict.fromkeys(gates, False),
            infos,
        )

    def state(self) -> np.ndarray:
        return self._state.copy()

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _observations(self) -> ByGate:
        return dict(zip(self.agents, self.state().reshape(self.env.gates, -1), strict=False))

    def _infos(self, info: dict[str, Any]) -> ByGate:
        shared = {key: x for key, x in info.items() if key != "gate_rewards"}
        masks = (np.split(mask.astype(np.int8), [-2]) for mask in self.env.mask)
        return {
            g: {**shared, "action_mask": tuple(m)} for g, m in zip(self.agents, masks, strict=False)
        }

"""The environments that run in rounds as a PettingZoo ParallelEnv, with each gate as an agent."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from snake_env.envs import ROUND_ENVIRONMENTS
from snake_env.envs.common.actions import single_action
from snake_env.support.inputs.errors import InputError, require_choice, require_flag

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise InputError("this needs PettingZoo; install the `multiagent` extra") from None

__all__ = ["parallel_env"]
ByGate = dict[str, Any]


def parallel_env(
    name: str = "snake_env/Maintain-v0", *, flat: bool = False, team: bool = False, **arguments: Any
) -> ParallelEnv:
    """Each gate is an agent, named as in `Layout.gates`.

    Args:
        name: The ID of an environment that runs in rounds.
        flat: Whether to take the form that TorchRL and SuperSuit need. An action is then one
            number, twice the choice plus the scan, with one array as its mask. A gate that a chip
            lacks remains an agent, which can only stay.
        team: Whether every gate gets the chip's reward, in place of its own.
        **arguments: The environment's.

    Returns:
        A PettingZoo `ParallelEnv`.
    """
    require_choice("environment", name, ROUND_ENVIRONMENTS)
    env = gymnasium.make(name, **arguments).unwrapped
    return _Gates(env, require_flag("flat", flat), require_flag("team", team))


class _Gates(ParallelEnv):
    def __init__(self, env: Any, flat: bool, team: bool) -> None:
        self.env, self.flat, self.team, self.render_mode = env, flat, team, env.render_mode
        self.metadata = {**env.metadata, "name": env.spec.id}
        names = dict.fromkeys(gate for layout in env.source.layouts for gate in layout.gates)
        self.possible_agents, self.agents = list(names), list[str]()
        self.observation_spaces = {gate: env.table.space() for gate in names}
        sizes = env.gate_action_space.nvec
        self.action_spaces = {
            gate: spaces.Discrete(sizes.prod()) if flat else spaces.MultiDiscrete(sizes)
            for gate in names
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
        self._present = self.env.problem.layout.gates
        if unknown := set(self._present) - set(self.possible_agents):
            raise InputError(f"gate {unknown.pop()} is not on the environment's layout")
        self.agents = list(self.possible_agents if self.flat else self._present)
        return self._observations(), self._infos(info)

    def step(self, actions: ByGate) -> tuple[ByGate, ByGate, ByGate, ByGate, ByGate]:
        """A gate that is given no action stays."""
        if unknown := set(actions) - set(self.agents):
            raise InputError(f"there is no agent {unknown.pop()!r} in this episode")
        if self.flat:
            count = self.env.gate_action_space.nvec.prod()
            actions = {gate: divmod(single_action(x, count), 2) for gate, x in actions.items()}
        chosen = [np.ravel(actions.get(gate, (0, 0))) for gate in self._present]
        spare = np.zeros(2 * (self.env.gates - len(chosen)), int)
        self._state, reward, ended, _, info = self.env.step(np.concatenate([*chosen, spare]))
        gates, observations, infos = self.agents, self._observations(), self._infos(info)
        own = self._by_gate(info["gate_rewards"].tolist(), 0.0)
        rewards, self.agents = (
            dict.fromkeys(gates, reward) if self.team else own,
            [] if ended else gates,
        )
        terminated, truncated = dict.fromkeys(gates, ended), dict.fromkeys(gates, False)
        return observations, rewards, terminated, truncated, infos

    def state(self) -> np.ndarray:
        return self._state.copy()

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _by_gate(self, values: Any, absent: Any) -> ByGate:
        found = dict(zip(self._present, values, strict=False))
        return {gate: found.get(gate, absent) for gate in self.agents}

    def _observations(self) -> ByGate:
        staying = np.zeros(self.env.table.size, np.float32)
        self.env.table.split(staying)[0][[0, -2], 0] = 1
        return self._by_gate(self.state().reshape(self.env.gates, -1), staying)

    def _infos(self, info: dict[str, Any]) -> ByGate:
        shared = {key: x for key, x in info.items() if key != "gate_rewards"}
        rows = self.env.table.rows
        masks = self._by_gate(self.env.mask, np.isin(np.arange(rows), (0, rows - 2)))
        return {gate: {**shared, "action_mask": self._mask(x)} for gate, x in masks.items()}

    def _mask(self, valid: np.ndarray) -> Any:
        choices, scans = np.split(valid.astype(np.int8), [-2])
        return np.outer(choices, scans).ravel() if self.flat else (choices, scans)

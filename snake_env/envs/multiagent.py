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
# A gate's action is a choice of frequency, and whether to scan. Its table has a row for each
# choice, and then one for each of the two answers.
SCAN_ROWS = 2
STAY = (0, 0)
STAYING_ROWS = [0, -SCAN_ROWS]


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
    return _Gates(env, flat=require_flag("flat", flat), team=require_flag("team", team))


class _Gates(ParallelEnv):
    """Each gate acts on its own part of the chip's action, and sees its own table of the chip's
    observation. Its reward is its entry in `info["gate_rewards"]`, or with `team` the chip's. All
    gates end together, after the last round."""

    def __init__(self, env: Any, *, flat: bool, team: bool) -> None:
        self.env = env
        self.flat = flat
        self.team = team
        self.render_mode = env.render_mode
        self.metadata = {**env.metadata, "name": env.spec.id}
        names = dict.fromkeys(gate for layout in env.source.layouts for gate in layout.gates)
        self.possible_agents = list(names)
        self.agents: list[str] = []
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
        known = {key: value for key, value in (options or {}).items() if key == "processor"}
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
        self._state, reward, ended, _, info = self.env.step(self._chip_action(actions))
        observations = self._observations()
        if self.team:
            rewards = dict.fromkeys(self.agents, reward)
        else:
            rewards = self._by_gate(info["gate_rewards"].tolist(), absent=0.0)
        terminated = dict.fromkeys(self.agents, ended)
        truncated = dict.fromkeys(self.agents, False)
        infos = self._infos(info)
        if ended:
            self.agents = []
        return observations, rewards, terminated, truncated, infos

    def state(self) -> np.ndarray:
        return self._state.copy()

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _chip_action(self, actions: ByGate) -> np.ndarray:
        if self.flat:
            count = self.env.gate_action_space.nvec.prod()
            actions = {
                gate: divmod(single_action(action, count), SCAN_ROWS)
                for gate, action in actions.items()
            }
        chosen = [np.ravel(actions.get(gate, STAY)) for gate in self._present]
        spare = np.zeros(len(STAY) * (self.env.gates - len(chosen)), int)
        return np.concatenate([*chosen, spare])

    def _by_gate(self, values: Any, absent: Any) -> ByGate:
        """`absent` is the value of an agent whose gate this chip lacks."""
        found = dict(zip(self._present, values, strict=False))
        return {gate: found.get(gate, absent) for gate in self.agents}

    def _observations(self) -> ByGate:
        staying = np.zeros(self.env.table.size, np.float32)
        rows, _ = self.env.table.split(staying)
        rows[STAYING_ROWS, 0] = 1  # the first feature is `valid`
        return self._by_gate(self.state().reshape(self.env.gates, -1), absent=staying)

    def _infos(self, info: dict[str, Any]) -> ByGate:
        shared = {key: value for key, value in info.items() if key != "gate_rewards"}
        staying = np.zeros(self.env.table.rows, bool)
        staying[STAYING_ROWS] = True
        masks = self._by_gate(self.env.mask, absent=staying)
        return {gate: {**shared, "action_mask": self._mask(mask)} for gate, mask in masks.items()}

    def _mask(self, valid: np.ndarray) -> Any:
        choices, scans = np.split(valid.astype(np.int8), [-SCAN_ROWS])
        return np.outer(choices, scans).ravel() if self.flat else (choices, scans)

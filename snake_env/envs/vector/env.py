"""Our vector environment. It behaves as Gymnasium's SyncVectorEnv does, for any ID and setting,
and steps in compiled code where it can."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
from gymnasium.envs.registration import load_env_creator
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, create_empty_array

from snake_env.envs.common.actions import checked_action
from snake_env.envs.vector.batch import CompiledBatch
from snake_env.envs.vector.making import many
from snake_env.envs.vector.steppers import stepper_for
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_choice, require_integer
from snake_env.support.numerics.arrays import Bools, Floats
from snake_env.support.numerics.parallel import available_cores

Info = dict[str, Any]


def make_vector(
    entry_point: str,
    num_envs: int = 1,
    threads: int | None = None,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    max_episode_steps: int | None = None,
    disable_env_checker: bool | None = None,
    **arguments: Any,
) -> "ChipVectorEnv":
    """What `gym.make_vec` calls. There is no checker to disable."""
    if not isinstance(autoreset_mode, AutoresetMode):
        require_choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
    threads = require_integer("threads", threads or available_cores(), 1, limits.WORKERS)
    limit = None if max_episode_steps in (None, -1) else max_episode_steps
    count = require_integer("num_envs", num_envs, 1, limits.ENVIRONMENTS)
    envs = many(partial(load_env_creator(entry_point), **arguments), count)
    return ChipVectorEnv(envs, AutoresetMode(autoreset_mode), threads, limit)


class ChipVectorEnv(VectorEnv):
    def __init__(
        self, envs: Sequence[Any], mode: AutoresetMode, threads: int, limit: int | None
    ) -> None:
        first, count = envs[0], len(envs)
        self._envs, self.num_envs, self.table, self.threads = envs, count, first.table, threads
        self.metadata, self.autoreset_mode = {**first.metadata, "autoreset_mode": mode}, mode
        self.render_mode = first.render_mode
        self.single_observation_space = first.observation_space
        self.single_action_space = first.action_space
        self.observation_space = batch_space(first.observation_space, count)
        self.action_space = batch_space(first.action_space, count)
        self._limit = np.inf if limit is None else require_integer("max_episode_steps", limit, 1)
        self._observations: Any = create_empty_array(first.observation_space, count)
        self._ended, self._steps = np.zeros(count, bool), np.zeros(count, int)
        self._compiled: CompiledBatch | None = None
        self._unobserved = False  # whether `_observations` has been given away
        self._enrolled = False  # whether `_compiled` points at every present episode

    @property
    def envs(self) -> Sequence[Any]:
        """The single environments. Ask again after each step, if you change or reset one."""
        self._release()
        return self._envs

    @property  # type: ignore[misc]
    def np_random(self) -> Any:
        return self.get_attr("np_random")

    @property
    def np_random_seed(self) -> Any:
        return self.get_attr("np_random_seed")

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, Info]:
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"expected {self.num_envs} seeds, got {len(seed)}")
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not all false")
        return self.reset_each({i: (seed[i], options) for i in np.flatnonzero(mask).tolist()})

    def reset_each(self, starts: Mapping[int, tuple[int | None, Any]]) -> tuple[Any, Info]:
        """Reset some of the environments, each with a seed and options of its own."""
        envs = self.envs
        return self.adopt({i: envs[i].reset(seed=s, options=x) for i, (s, x) in starts.items()})

    def adopt(self, resets: Mapping[int, tuple[Any, Info]]) -> tuple[Any, Info]:
        """Go on from what the `reset` of some of the single environments returned."""
        infos: Info = {}
        if self._unobserved:
            for i in set(range(self.num_envs)) - set(resets):
                self._keep(i, self._envs[i].observation())
        self._unobserved = False
        for i, (observation, info) in resets.items():
            infos = self._begin(i, observation, info, infos)
        return deepcopy(self._observations), infos

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, Info]:
        """A bad action is refused before any environment has stepped."""
        actions, mode = checked_action(actions, self.action_space), self.autoreset_mode
        if mode == AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded("an episode has ended; call reset() with a reset_mask")
        chosen = ~self._ended
        compiled = self._compiled if self._enrol() else None
        step = self._step_compiled if compiled else self._step_singly
        self._steps += chosen
        rewards, terminated, infos = step(actions, chosen)
        truncated = chosen & (self._steps >= self._limit)
        restart, self._ended = self._ended, terminated | truncated
        if mode == AutoresetMode.SAME_STEP and self._ended.any():
            restart, infos = self._ended.copy(), self._with_finals(infos)
        enrolled = True
        for i in np.flatnonzero(restart).tolist():
            observation, info = compiled.restart(i) if compiled else self._envs[i].reset()
            infos = self._begin(i, observation, info, infos)
            enrolled = enrolled and (not compiled or compiled.enrol(i))
        # Compiled steps fill a new array, so it is handed over as it is, and not looked at again.
        observations = self._observations if compiled else deepcopy(self._observations)
        if not enrolled:
            self._release()
        return observations, rewards, terminated, truncated, infos

    def action_masks(self) -> Bools:
        if self._compiled and self._enrolled and not self._ended.any():
            return self._compiled.masks.copy()
        return np.array(self.call("action_masks"))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        found = (getattr(env, name) for env in self.envs)
        results = tuple(x(*args, **kwargs) if callable(x) else x for x in found)
        if name == "reset":
            self.adopt(dict(enumerate(results)))
        return results

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"expected {self.num_envs} values, got {len(values)}")
        for env, value in zip(self.envs, values, strict=True):
            setattr(env, name, value)

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        if self._compiled:
            self._compiled.close()
        for env in self._envs:
            env.close()

    def __getstate__(self) -> dict[str, Any]:
        return {"_envs": self.envs, **self.__dict__, "_compiled": None}

    def _begin(self, i: int, observation: Any, info: Info, infos: Info) -> Info:
        self._ended[i], self._steps[i] = False, 0
        self._keep(i, observation)
        return self._add_info(infos, info, i)

    def _keep(self, i: int, observation: Any) -> None:
        if isinstance(observation, dict):
            for key, part in observation.items():
                self._observations[key][i] = part
        else:
            self._observations[i] = observation

    def _enrol(self) -> bool:
        """Hand the episodes to compiled code, if all of them can be."""
        if not self._enrolled:
            if not all(
                env.running or ended for env, ended in zip(self._envs, self._ended, strict=True)
            ):
                raise ResetNeeded("no episode is running; call reset()")
            stepper = stepper_for(self._envs[0])
            if stepper:
                self._compiled = self._compiled or CompiledBatch(self._envs, stepper, self.threads)
                self._enrolled = all(map(self._compiled.enrol, range(self.num_envs)))
        return self._enrolled

    def _release(self) -> None:
        if self._compiled and self._enrolled:
            self._compiled.forget_upcoming()
            self._observations, self._unobserved = np.empty_like(self._observations), True
        self._enrolled = False

    def _step_compiled(self, actions: Any, chosen: Bools) -> tuple[Floats, Bools, Info]:
        assert self._compiled is not None
        self._observations = np.empty_like(self._observations)
        return self._compiled.step(actions.ravel(), chosen, self._observations)

    def _step_singly(self, actions: Any, chosen: Bools) -> tuple[Floats, Bools, Info]:
        rewards, terminated = np.zeros(self.num_envs), np.zeros(self.num_envs, bool)
        infos: Info = {}
        for i in np.flatnonzero(chosen).tolist():
            observation, rewards[i], terminated[i], _, info = self._envs[i].step(actions[i])
            self._keep(i, observation)
            infos = self._add_info(infos, info, i)
        return rewards, terminated, infos

    def _with_finals(self, infos: Info) -> Info:
        """Move what belongs to the episodes that have just ended under `final_info`."""
        ended, last, batch = self._ended, np.full(self.num_envs, None), self._observations
        for i in np.flatnonzero(ended).tolist():
            last[i] = (
                {k: x[i].copy() for k, x in batch.items()}
                if isinstance(batch, dict)
                else batch[i].copy()
            )
        finals = {"final_obs": last, "final_info": _only(infos, ended)}
        return {**_only(infos, ~ended), **finals, **{f"_{key}": ended.copy() for key in finals}}


def _only(infos: Info, which: Bools) -> Info:
    kept = {}
    for key in (key for key in infos if not key.startswith("_")):
        if (mask := infos[f"_{key}"] & which).any():
            kept[key], kept[f"_{key}"] = infos[key].copy(), mask
            kept[key][~mask] = 0
    return kept

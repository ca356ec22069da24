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
NO_STEP_LIMIT = (None, -1)  # as Gymnasium takes `max_episode_steps`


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
    limit = None if max_episode_steps in NO_STEP_LIMIT else max_episode_steps
    count = require_integer("num_envs", num_envs, 1, limits.ENVIRONMENTS)
    envs = many(partial(load_env_creator(entry_point), **arguments), count)
    return ChipVectorEnv(envs, AutoresetMode(autoreset_mode), threads, limit)


class ChipVectorEnv(VectorEnv):
    """Many of one environment. Its spaces are theirs, batched, and so are its rewards and ends.

    A `CompiledBatch` steps the episodes if all of them have a compiled step. Whoever is handed the
    single environments might change them, so the batch then lets go of the episodes, and enrols
    them again at the next step.

    Args:
        envs: The single environments, with no wrappers.
        mode: When an episode that has ended is reset.
        threads: How many may share a compiled step.
        limit: The steps after which an episode is truncated, if any.
    """

    def __init__(
        self, envs: Sequence[Any], mode: AutoresetMode, threads: int, limit: int | None
    ) -> None:
        first = envs[0]
        count = len(envs)
        self.num_envs = count
        self.table = first.table
        self.threads = threads
        self.autoreset_mode = mode
        self.metadata = {**first.metadata, "autoreset_mode": mode}
        self.render_mode = first.render_mode
        self.single_observation_space = first.observation_space
        self.single_action_space = first.action_space
        self.observation_space = batch_space(first.observation_space, count)
        self.action_space = batch_space(first.action_space, count)

        self._envs = envs
        self._limit = np.inf if limit is None else require_integer("max_episode_steps", limit, 1)
        self._observations: Any = create_empty_array(first.observation_space, count)
        self._ended = np.zeros(count, bool)
        self._steps = np.zeros(count, int)
        self._compiled: CompiledBatch | None = None
        self._given_away = False  # whether `_observations` has lost the latest ones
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
        seeds = self._seed_of_each(seed)
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not all false")
        return self.reset_each({i: (seeds[i], options) for i in np.flatnonzero(mask).tolist()})

    def reset_each(self, starts: Mapping[int, tuple[int | None, Any]]) -> tuple[Any, Info]:
        """Reset some of the environments, each with a seed and options of its own."""
        envs = self.envs
        resets = {}
        for i, (seed, options) in starts.items():
            resets[i] = envs[i].reset(seed=seed, options=options)
        return self.adopt(resets)

    def adopt(self, resets: Mapping[int, tuple[Any, Info]]) -> tuple[Any, Info]:
        """Go on from what the `reset` of some of the single environments returned."""
        if self._given_away:
            for i in set(range(self.num_envs)) - set(resets):
                self._keep(i, self._envs[i].observation())
        self._given_away = False
        infos: Info = {}
        for i, (observation, info) in resets.items():
            infos = self._begin(i, observation, info, infos)
        return deepcopy(self._observations), infos

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, Info]:
        """A bad action is refused before any environment has stepped."""
        actions = checked_action(actions, self.action_space)
        mode = self.autoreset_mode
        if mode == AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded("an episode has ended; call reset() with a reset_mask")
        compiled = self._compiled if self._enrol() else None

        # An episode that ended at the last step does not step now, and is restarted below.
        restarting = self._ended
        stepping = ~restarting
        self._steps += stepping
        if compiled:
            self._observations = np.empty_like(self._observations)
            rewards, terminated, infos = compiled.step(
                actions.ravel(), stepping, self._observations
            )
        else:
            rewards, terminated, infos = self._step_singly(actions, stepping)
        truncated = stepping & (self._steps >= self._limit)
        self._ended = terminated | truncated
        if mode == AutoresetMode.SAME_STEP and self._ended.any():
            restarting = self._ended.copy()
            infos = self._with_finals(infos)

        still_enrolled = True
        for i in np.flatnonzero(restarting).tolist():
            observation, info = compiled.restart(i) if compiled else self._envs[i].reset()
            infos = self._begin(i, observation, info, infos)
            if compiled and still_enrolled:
                still_enrolled = compiled.enrol(i)
        # Compiled steps fill a new array, so it is handed over as it is, and not looked at again.
        observations = self._observations if compiled else deepcopy(self._observations)
        if not still_enrolled:
            self._release()
        return observations, rewards, terminated, truncated, infos

    def action_masks(self) -> Bools:
        if self._compiled and self._enrolled and not self._ended.any():
            return self._compiled.masks.copy()
        return np.array(self.call("action_masks"))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each environment, or read an attribute of each."""
        results = []
        for env in self.envs:
            member = getattr(env, name)
            results.append(member(*args, **kwargs) if callable(member) else member)
        if name == "reset":
            self.adopt(dict(enumerate(results)))
        return tuple(results)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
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
        self._release()
        return {**self.__dict__, "_compiled": None}

    def _seed_of_each(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            return [int(seed) + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"expected {self.num_envs} seeds, got {len(seed)}")
        return seed

    def _begin(self, i: int, observation: Any, info: Info, infos: Info) -> Info:
        """Note that environment `i` has been reset. Returns `infos`, with its `info` added."""
        self._ended[i] = False
        self._steps[i] = 0
        self._keep(i, observation)
        return self._add_info(infos, info, i)

    def _keep(self, i: int, observation: Any) -> None:
        if isinstance(observation, dict):
            for key, part in observation.items():
                self._observations[key][i] = part
        else:
            self._observations[i] = observation

    def _copy_of_observation(self, i: int) -> Any:
        if isinstance(self._observations, dict):
            return {key: part[i].copy() for key, part in self._observations.items()}
        return self._observations[i].copy()

    def _enrol(self) -> bool:
        """Hand the episodes to compiled code, if all of them can be."""
        if self._enrolled:
            return True
        for env, ended in zip(self._envs, self._ended, strict=True):
            if not (env.running or ended):
                raise ResetNeeded("no episode is running; call reset()")
        stepper = stepper_for(self._envs[0])
        if stepper is None:
            return False
        if self._compiled is None:
            self._compiled = CompiledBatch(self._envs, stepper, self.threads)
        self._enrolled = all(self._compiled.enrol(i) for i in range(self.num_envs))
        return self._enrolled

    def _release(self) -> None:
        """Take the episodes back from compiled code."""
        if self._compiled and self._enrolled:
            self._compiled.forget_upcoming()
            # The caller of the last step holds the present array, so it must not be written to.
            self._observations = np.empty_like(self._observations)
            self._given_away = True
        self._enrolled = False

    def _step_singly(self, actions: Any, stepping: Bools) -> tuple[Floats, Bools, Info]:
        rewards = np.zeros(self.num_envs)
        terminated = np.zeros(self.num_envs, bool)
        infos: Info = {}
        for i in np.flatnonzero(stepping).tolist():
            observation, rewards[i], terminated[i], _, info = self._envs[i].step(actions[i])
            self._keep(i, observation)
            infos = self._add_info(infos, info, i)
        return rewards, terminated, infos

    def _with_finals(self, infos: Info) -> Info:
        """Move what belongs to the episodes that have just ended under `final_info`."""
        ended = self._ended
        final_observations = np.full(self.num_envs, None)
        for i in np.flatnonzero(ended).tolist():
            final_observations[i] = self._copy_of_observation(i)
        return {
            **_only(infos, ~ended),
            "final_obs": final_observations,
            "final_info": _only(infos, ended),
            "_final_obs": ended.copy(),
            "_final_info": ended.copy(),
        }


def _only(infos: Info, which: Bools) -> Info:
    """The batched infos of some environments. `_key` says which environments have `key`."""
    kept = {}
    for key, values in infos.items():
        if key.startswith("_"):
            continue
        mask = infos[f"_{key}"] & which
        if mask.any():
            kept[key] = values.copy()
            kept[key][~mask] = 0
            kept[f"_{key}"] = mask
    return kept

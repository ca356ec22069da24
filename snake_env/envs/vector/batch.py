"""A batch of walks that steps in compiled code, while other threads draw its next episodes."""

import os
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any
from weakref import WeakSet

import numpy as np

from snake_env.envs.traverse import TraverseEnv
from snake_env.envs.vector.kernels import Batch
from snake_env.envs.vector.steppers import Stepper, stepper_for
from snake_env.envs.walking.env import WalkEnv
from snake_env.envs.walking.episodes import WalkEpisode
from snake_env.envs.walking.state import TALLY
from snake_env.support.compiled.packing import PackedList
from snake_env.support.numerics.arrays import Bools, Floats, Ints

LEAST_TO_SHARE = 32  # episodes: waking a thread costs about as much as stepping ten
Drawn = tuple[WalkEpisode, np.random.Generator]  # and the stream as drawing it left that
_pending: WeakSet[Future[Any]] = WeakSet()  # the work of every batch's threads


def _quieten() -> None:
    """A thread that held a lock as the process forked would leave the child waiting for ever."""
    for future in list(_pending):
        if not future.cancel():
            future.exception()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_quieten)


def _draw_ahead(env: WalkEnv[Any], kind: type[np.random.BitGenerator], state: Any) -> Drawn:
    """From a copy of the environment's stream, in case the episode is never used."""
    rng = np.random.Generator(kind(0))
    rng.bit_generator.state = state
    return env.draw(rng), rng


class CompiledBatch:
    """It steps the episodes of `envs` in place, so those are always up to date."""

    def __init__(self, envs: Sequence[WalkEnv[Any]], first: Stepper, threads: int) -> None:
        self.envs, self.kernel, self.threads, count = envs, first.step, threads, len(envs)
        self.episodes = PackedList(first.arrays, count)
        self.charges, self.noisy = np.zeros((count, 3)), np.zeros(count, bool)
        self.masks = np.zeros((count, envs[0].table.rows), bool)
        self.pool: tuple[int, ThreadPoolExecutor] | None = None
        self.upcoming: dict[int, Future[Drawn]] = {}
        self.unprepared: deque[int] = deque()
        self.due = 0.0  # how many more episodes should have been drawn by now

    def enrol(self, i: int) -> bool:
        """Point the kernel at an environment's episode, and read its settings. False if it has
        no compiled step of this batch's kind."""
        env, stepper = self.envs[i], stepper_for(self.envs[i])
        if stepper is None or stepper.step is not self.kernel:
            return False
        self.episodes[i], self.masks[i] = stepper.arrays, env.action_masks()
        self.charges[i], self.noisy[i] = env.charges, env.draws_noise
        # Noise draws from the stream that the next processor comes from.
        if self.threads > 1 and not env.draws_noise and i not in self.upcoming:
            self.unprepared.append(i)
        return True

    def forget_upcoming(self) -> None:
        """For when the environments may have been changed."""
        for future in self.upcoming.values():
            future.cancel()
        self.upcoming.clear()
        self.unprepared.clear()

    def restart(self, i: int) -> tuple[Floats, dict[str, Any]]:
        """What `reset()` does, but mostly done already. The episode needs enrolling after it."""
        env, future = self.envs[i], self.upcoming.pop(i, None)
        if future is None or self._is_forked() or future.cancel():
            return env.reset()
        episode, rng = future.result()
        env.np_random.bit_generator.state = rng.bit_generator.state
        return env.begin(episode)

    def step(
        self, actions: Ints, chosen: Bools, observations: Floats
    ) -> tuple[Floats, Bools, dict[str, Any]]:
        """Returns the rewards, which episodes have ended, and the infos."""
        first, count = self.envs[0], len(chosen)
        noise = np.ones((count, 2))
        for i in np.flatnonzero(chosen & self.noisy).tolist():
            noise[i] = self.envs[i].draw_noise()
        batch = Batch(
            np.zeros(1, np.int64),
            len(first.table.features),
            first.table.strips_start,
            first.dynamics.shows_passes,
            chosen,
            actions,
            self.charges,
            noise,
            observations,
            self.masks,
            np.zeros(count),
            np.zeros(count, TALLY),
        )
        call = self.kernel, self.episodes.values, batch
        helpers = [self._submit(*call) for _ in range(self.threads - 1) if count >= LEAST_TO_SHARE]
        self._prepare()
        self.kernel(self.episodes.values, batch)
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        ended = chosen & ~batch.tallies["running"]
        if first.meter:
            first.meter(int(batch.tallies["rewarded"].sum()))
        if first.on_end:
            for i in np.flatnonzero(ended).tolist():
                first.on_end(self.envs[i].episode.chip, self.envs[i].error)
        told = chosen if first.reports_progress else ended
        infos = self._infos(batch.tallies, told) if told.any() else {}
        if first.mask_info and chosen.any():
            for i in np.flatnonzero(ended).tolist():
                self.masks[i] = self.envs[i].action_masks()
            infos["action_mask"] = (self.masks & chosen[:, None]).view(np.int8)
            infos["_action_mask"] = chosen.copy()
        return batch.rewards, ended, infos

    def close(self) -> None:
        self.forget_upcoming()
        if self.pool:
            self.pool[1].shutdown(wait=False, cancel_futures=True)
            self.pool = None

    def _infos(self, tallies: np.ndarray, told: Bools) -> dict[str, Any]:
        """As Gymnasium batches the environments' own."""
        values = {"cycle_error": tallies["error"]}
        if self.envs[0].reports_progress:
            values["pass"] = tallies["lap"] + 1
        if isinstance(self.envs[0], TraverseEnv):
            values["compute"] = tallies["compute"]
        return {
            k: x for key in values for k, x in ((key, values[key] * told), (f"_{key}", told.copy()))
        }

    def _prepare(self) -> None:
        """Draw next episodes at a pace that has them all ready as the present ones end."""
        steps = self.envs[0].usual_steps
        self.due = min(self.due + 1.1 * len(self.envs) / steps, len(self.unprepared))
        while self.due >= 1:
            i, self.due = self.unprepared.popleft(), self.due - 1
            if i not in self.upcoming:
                env, bits = self.envs[i], self.envs[i].np_random.bit_generator
                self.upcoming[i] = self._submit(_draw_ahead, env, type(bits), bits.state)

    def _is_forked(self) -> bool:
        return self.pool is not None and self.pool[0] != os.getpid()

    def _submit(self, *call: Any) -> Future[Any]:
        """Python threads, as Numba's own do not survive a fork."""
        if self.pool is None or self._is_forked():
            self.upcoming.clear()
            self.pool = os.getpid(), ThreadPoolExecutor(self.threads - 1)
        future = self.pool[1].submit(*call)
        _pending.add(future)
        return future

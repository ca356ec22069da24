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
from snake_env.envs.walking.state import STATUS
from snake_env.support.compiled.packing import PackedList
from snake_env.support.numerics.arrays import Bools, Floats, Ints

LEAST_TO_SHARE = 32  # episodes: waking a thread costs about as much as stepping ten
DRAWING_PACE = 1.1  # episodes drawn for each that ends, chosen to stay a little ahead

Drawn = tuple[WalkEpisode, np.random.Generator]  # an episode, and the stream after drawing it
_pending: WeakSet[Future[Any]] = WeakSet()  # the work of every batch's threads


def _quieten() -> None:
    """Cancel the work that has not begun, and wait for the rest. A thread that held a lock as the
    process forked would leave the child waiting for ever."""
    for future in list(_pending):
        if not future.cancel():
            future.exception()  # waits, and does not raise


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
        count = len(envs)
        self.envs = envs
        self.kernel = first.step
        self.episodes = PackedList(first.arrays, count)
        self.reward_settings = np.zeros((count, len(envs[0].reward_settings)))
        self.noisy = np.zeros(count, bool)
        self.masks = np.zeros((count, envs[0].table.rows), bool)

        self.threads = threads
        self.pool: ThreadPoolExecutor | None = None
        self.pool_pid = 0  # the process that has the pool's threads
        self.upcoming: dict[int, Future[Drawn]] = {}  # next episodes, by environment
        self.to_draw: deque[int] = deque()  # the environments that have none yet
        self.due = 0.0  # how many more episodes should have been drawn by now

    def enrol(self, i: int) -> bool:
        """Point the kernel at an environment's episode, and read its settings. False if it has
        no compiled step of this batch's kind."""
        env = self.envs[i]
        stepper = stepper_for(env)
        if stepper is None or stepper.step is not self.kernel:
            return False
        self.episodes[i] = stepper.arrays
        self.masks[i] = env.action_masks()
        self.reward_settings[i] = env.reward_settings
        self.noisy[i] = env.draws_noise
        # Noise draws from the stream that the next processor comes from, so that must wait.
        if self.threads > 1 and not env.draws_noise and i not in self.upcoming:
            self.to_draw.append(i)
        return True

    def forget_upcoming(self) -> None:
        """For when the environments may have been changed."""
        for future in self.upcoming.values():
            future.cancel()
        self.upcoming.clear()
        self.to_draw.clear()

    def restart(self, i: int) -> tuple[Floats, dict[str, Any]]:
        """What `reset()` does, but mostly done already. The episode needs enrolling after it."""
        env = self.envs[i]
        future = self.upcoming.pop(i, None)
        if future is None or self._is_forked() or future.cancel():
            return env.reset()
        episode, rng = future.result()
        env.np_random.bit_generator.state = rng.bit_generator.state
        return env.begin(episode)

    def step(
        self, actions: Ints, stepping: Bools, observations: Floats
    ) -> tuple[Floats, Bools, dict[str, Any]]:
        """Step some of the episodes, and fill their `observations`. Returns the rewards, which
        episodes have ended, and the infos."""
        first = self.envs[0]
        count = len(stepping)
        noise = np.ones((count, 2))
        for i in np.flatnonzero(stepping & self.noisy).tolist():
            noise[i] = self.envs[i].draw_noise()
        batch = Batch(
            tickets=np.zeros(1, np.int64),
            features=len(first.table.features),
            strips_start=first.table.strips_start,
            shows_passes=first.dynamics.shows_passes,
            stepping=stepping,
            actions=actions,
            reward_settings=self.reward_settings,
            noise=noise,
            observations=observations,
            masks=self.masks,
            rewards=np.zeros(count),
            statuses=np.zeros(count, STATUS),
        )
        self._run_kernel(batch)

        ended = stepping & ~batch.statuses["running"]
        if first.meter:
            first.meter(int(batch.statuses["rewarded"].sum()))
        if first.on_end:
            for i in np.flatnonzero(ended).tolist():
                first.on_end(self.envs[i].episode.chip, self.envs[i].error)

        reporting = stepping if first.reports_progress else ended
        infos = self._infos(batch.statuses, reporting) if reporting.any() else {}
        if first.mask_info and stepping.any():
            for i in np.flatnonzero(ended).tolist():  # the kernel writes no true mask for these
                self.masks[i] = self.envs[i].action_masks()
            infos["action_mask"] = (self.masks & stepping[:, None]).view(np.int8)
            infos["_action_mask"] = stepping.copy()
        return batch.rewards, ended, infos

    def close(self) -> None:
        self.forget_upcoming()
        if self.pool:
            self.pool.shutdown(wait=False, cancel_futures=True)
            self.pool = None

    def _run_kernel(self, batch: Batch) -> None:
        """On this thread, and on any others that are free before it is done."""
        episodes = self.episodes.values
        others = self.threads - 1 if len(self.envs) >= LEAST_TO_SHARE else 0
        helpers = [self._submit(self.kernel, episodes, batch) for _ in range(others)]
        self._draw_upcoming()
        self.kernel(episodes, batch)
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def _infos(self, statuses: np.ndarray, reporting: Bools) -> dict[str, Any]:
        """As Gymnasium batches the environments' own: `_key` says which of them have `key`."""
        columns = {"cycle_error": statuses["error"]}
        if self.envs[0].reports_progress:
            columns["pass"] = statuses["pass_index"] + 1
        if isinstance(self.envs[0], TraverseEnv):
            columns["compute"] = statuses["compute"]
        infos = {}
        for key, values in columns.items():
            infos[key] = values * reporting  # zero for the others
            infos[f"_{key}"] = reporting.copy()
        return infos

    def _draw_upcoming(self) -> None:
        """Draw next episodes at a pace that has them all ready as the present ones end."""
        per_step = DRAWING_PACE * len(self.envs) / self.envs[0].usual_steps
        self.due = min(self.due + per_step, len(self.to_draw))
        while self.due >= 1:
            self.due -= 1
            i = self.to_draw.popleft()
            if i not in self.upcoming:
                env = self.envs[i]
                bits = env.np_random.bit_generator
                self.upcoming[i] = self._submit(_draw_ahead, env, type(bits), bits.state)

    def _is_forked(self) -> bool:
        return self.pool is not None and self.pool_pid != os.getpid()

    def _submit(self, *call: Any) -> Future[Any]:
        """To Python threads, as Numba's own do not survive a fork."""
        if self.pool is None or self._is_forked():
            self.upcoming.clear()
            self.pool = ThreadPoolExecutor(self.threads - 1)
            self.pool_pid = os.getpid()
        future = self.pool.submit(*call)
        _pending.add(future)
        return future

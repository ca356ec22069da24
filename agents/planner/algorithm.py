"""The planner as a Stable-Baselines3 algorithm."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.type_aliases import GymEnv, MaybeCallback
from stable_baselines3.common.utils import safe_mean
from stable_baselines3.common.vec_env import VecEnv

from snake_env.agents.planner.fitting import Readings, fit
from snake_env.agents.planner.payoffs import Payoffs, TentPayoffs
from snake_env.agents.planner.player import (
    Exploiting,
    Exploring,
    PlannerSettings,
    Player,
    context_of,
    planner_policy,
)
from snake_env.envs.common.play import play
from snake_env.envs.observations.chip_view import ChipView
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints

GROWTH = 1.5  # the payoffs are fitted again each time that the rewards have grown by this factor
LEAST_SECONDS = 1e-9  # a coarse clock may show no time at all


def _evaluated_envs(callback: BaseCallback) -> Iterator[VecEnv]:
    """Those of any `EvalCallback`, however it is nested."""
    if hasattr(callback, "eval_env"):
        yield callback.eval_env
    for child in [getattr(callback, "callback", None), *getattr(callback, "callbacks", ())]:
        if child is not None:
            yield from _evaluated_envs(child)


class Planner(BaseAlgorithm):
    """For Calibrate-v0. It learns a payoff for each gate and each pair that meets, from measured
    rewards alone, and acts by message passing over them. docs/planner.md has the method.

    It reads the observations and the environment's `chip_view()`. So `predict` must know the
    environment: its own, that of an `EvalCallback`, or one that was given to `watch`.

    Args:
        policy: `"TentPayoffs"`, or a subclass of `Payoffs`.
        env: Calibrate-v0 or a batch of it, with no wrapper that changes the observations.
        policy_kwargs: Arguments of the payoffs' class.
        tensorboard_log: A folder for TensorBoard's logs.
        verbose: 1 prints the logs.
        seed: Seeds the environments, the exploration and the payoffs.
        device: It runs on the CPU, whatever this is.
        **settings: `adapt`, `look_ahead`, `choose_revisits`, `buffer_size` and `iterations`.
    """

    policy_aliases: ClassVar[dict[str, Any]] = {"TentPayoffs": TentPayoffs}
    policy: Payoffs  # type: ignore[assignment]

    def __init__(
        self,
        policy: str | type[Payoffs],
        env: GymEnv | str | None,
        *,
        policy_kwargs: dict[str, Any] | None = None,
        tensorboard_log: str | None = None,
        verbose: int = 0,
        seed: int | None = None,
        device: str = "cpu",
        _init_setup_model: bool = True,
        **settings: Any,
    ) -> None:
        super().__init__(
            policy,  # type: ignore[arg-type]
            env,
            learning_rate=0.0,  # L-BFGS finds its own steps
            policy_kwargs=policy_kwargs,
            tensorboard_log=tensorboard_log,
            verbose=verbose,
            device="cpu",
            support_multi_env=True,
            seed=seed,
            supported_action_spaces=(spaces.Discrete,),
        )
        self.settings = storage.validate(PlannerSettings, settings, "Planner")
        if self.env is not None and not self.env.has_attr("chip_view"):
            raise InputError("the planner needs snake_env/Calibrate-v0")
        if _init_setup_model:
            self._setup_model()

    def _setup_model(self) -> None:
        self.set_random_seed(self.seed)
        policy_class: Any = self.policy_class
        self.policy = policy_class(**self.policy_kwargs)
        if not isinstance(self.policy, Payoffs):
            raise InputError(f"the planner's policy must be a Payoffs, not {policy_class.__name__}")
        self._rng = np.random.default_rng(self.seed)
        self._buffer: deque[Readings] = deque()
        self._anchors: list[Any] = []  # the prior's mean: the parameters as learning found them
        self._watched: list[VecEnv] = []
        self._players: dict[int, Player] = {}  # by their place in a batch of observations

    def learn(
        self,
        total_timesteps: int,
        callback: MaybeCallback = None,
        log_interval: int = 1,
        tb_log_name: str = "Planner",
        reset_num_timesteps: bool = True,
        progress_bar: bool = False,
    ) -> Self:
        """Explore and fit in turns. It never takes more than `total_timesteps` steps, and a rollout
        is all the steps between two fits."""
        self._last_obs = None  # each call begins with new episodes
        total, callback = self._setup_learn(
            total_timesteps, callback, reset_num_timesteps, tb_log_name, progress_bar
        )
        self._watched += [env for env in _evaluated_envs(callback) if env not in self._watched]
        if not self._buffer:
            self._anchors = [weight.detach().clone() for weight in self.policy.parameters()]
        callback.on_training_start(locals(), globals())
        episodes: dict[int, Exploring] = {}
        going = True
        fits = 0
        while going and self._can_step(total):
            callback.on_rollout_start()
            going = self._explore(episodes, total, callback)
            callback.on_rollout_end()
            self._update_current_progress_remaining(self.num_timesteps, total)
            if not going or not self._can_step(total):
                for unfinished in episodes.values():
                    self._remember(unfinished)
            self.train()
            fits += 1
            if log_interval and fits % log_interval == 0:
                self.dump_logs()
        callback.on_training_end()
        return self

    def _can_step(self, total: int) -> bool:
        """Whether one more step of the whole batch stays within `total`."""
        return self.num_timesteps + self.n_envs <= total

    def _explore(self, episodes: dict[int, Exploring], total: int, callback: BaseCallback) -> bool:
        """Step until a fit is due or the steps run out. False if the callback stopped it."""
        assert self.env is not None
        payoffs = self.payoffs()
        wanted = (GROWTH - 1) * self._remembered()  # new readings, before the next fit
        contexts = context_of(np.asarray(self._last_obs))
        while self._can_step(total):
            for i in set(range(self.n_envs)) - set(episodes):
                view = self.env.env_method("chip_view", indices=i)[0]
                episodes[i] = Exploring(view, payoffs, self._rng)
            actions = np.array([episodes[i](contexts[i]) for i in range(self.n_envs)])
            new_obs, rewards, dones, infos = self.env.step(actions)
            self._last_obs = new_obs  # type: ignore[assignment]
            self.num_timesteps += self.n_envs
            self._update_info_buffer(infos, dones)
            contexts = context_of(np.asarray(new_obs))
            for i in range(self.n_envs):
                if dones[i]:
                    episodes[i].read(context_of(infos[i]["terminal_observation"]))
                    wanted -= self._remember(episodes.pop(i))
                else:
                    episodes[i].read(contexts[i])
            callback.update_locals(locals())
            if not callback.on_step():
                return False
            if dones.any() and wanted <= 0:
                break
        return True

    def _remembered(self) -> int:
        """How many readings the buffer holds."""
        return sum(len(readings.measured) for readings in self._buffer)

    def _remember(self, episode: Exploring) -> int:
        """Put its readings in the buffer. Returns how many it had."""
        entries, measured, gates = episode.evidence()
        of_coupler = episode.view.places[gates] > 1
        readings = Readings.of(entries, measured, of_coupler)
        if len(readings.measured):
            self._buffer.append(readings)
        return len(measured)

    def train(self) -> None:
        """Fit the payoffs to the latest `buffer_size` rewards."""
        surplus = self._remembered() - self.settings.buffer_size
        while len(self._buffer) > 1 and surplus >= len(self._buffer[0].measured):
            surplus -= len(self._buffer.popleft().measured)
        if not self._buffer:
            return
        readings = Readings.joined(self._buffer)
        miss = fit(self.policy, self._anchors, readings, self.settings.iterations)
        self._n_updates += 1
        self.logger.record("train/rms_log_miss", miss)
        self.logger.record("train/readings", len(readings.measured))
        self.logger.record("train/n_updates", self._n_updates, exclude="tensorboard")

    def dump_logs(self) -> None:
        seconds = max((time.time_ns() - self.start_time) / 1e9, LEAST_SECONDS)
        episodes = self.ep_info_buffer
        if episodes:
            self.logger.record("rollout/ep_rew_mean", safe_mean([info["r"] for info in episodes]))
            self.logger.record("rollout/ep_len_mean", safe_mean([info["l"] for info in episodes]))
        steps = self.num_timesteps - self._num_timesteps_at_start
        self.logger.record("time/fps", int(steps / seconds))
        self.logger.record("time/time_elapsed", int(seconds), exclude="tensorboard")
        self.logger.record("time/total_timesteps", self.num_timesteps, exclude="tensorboard")
        self.logger.dump(self.num_timesteps)

    def payoffs(self) -> Floats:
        """The table that the policy gives now, which is all that playing needs."""
        return self.policy.table().detach().numpy()

    def watch(self, env: GymEnv) -> None:
        """Let `predict` act in this environment too."""
        self._watched.append(self._wrap_env(env, monitor_wrapper=False))

    def predict(  # type: ignore[override]
        self,
        observation: Floats,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        """The planned action for an observation, or for each of a batch. It remembers each episode
        itself, so it must be asked once at every step, and be obeyed. It never samples."""
        observations = np.atleast_2d(observation)
        actions = np.array([self._act(i, each) for i, each in enumerate(observations)])
        return actions.reshape(np.shape(observation)[:-1]), state

    def _act(self, slot: int, observation: Floats) -> int:
        if slot not in self._players:
            self._players[slot] = Player(self._begin_episode)
        return self._players[slot](observation)

    def _begin_episode(self, observation: Floats) -> Exploiting:
        return Exploiting(self._view_behind(observation), self.payoffs(), self.settings)

    def _view_behind(self, observation: Floats) -> ChipView:
        """That of the environment which has just given this observation."""
        for env in filter(None, [*self._watched, self.env]):
            for i in np.flatnonzero(env.get_attr("running")).tolist():
                if np.array_equal(env.env_method("observation", indices=i)[0], observation):
                    return env.env_method("chip_view", indices=i)[0]
        raise InputError(
            "the planner needs the chip's view, and this observation is from no environment that "
            "it knows; call model.watch(env) first, and leave the observations unchanged"
        )

    def solve(self, make_env: Callable[[], Any], seed: int = 0) -> Configuration:
        """Play one episode of `make_env()`, and return its frequencies."""
        env = make_env()
        return play(env, planner_policy(env.unwrapped, self.payoffs(), self.settings), seed)

    def _excluded_save_params(self) -> list[str]:
        own = ["_buffer", "_anchors", "_watched", "_players", "_rng"]
        return [*super()._excluded_save_params(), *own]

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy"], []

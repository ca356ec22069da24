"""Training an agent, and keeping the one that validates best."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure

from snake_env.agents.agent import AGENT_FILE, Agent, load_agent
from snake_env.agents.checkpoint import (
    CHECKPOINT_FILE,
    History,
    restore_checkpoint,
    save_checkpoint,
)
from snake_env.agents.config import TrainingConfig, load_config
from snake_env.agents.imitation import clone
from snake_env.agents.models import as_agent, build_model
from snake_env.baselines import Propagate, Snake
from snake_env.envs import CALIBRATE
from snake_env.envs.common.play import run_episode
from snake_env.plots.curves import learning_curve
from snake_env.plots.saving import save_figure
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics import seeds
from snake_env.support.tabular.sheets import as_csv

CONFIG_FILE = "config.json"
RUN_VERSION = 4
# The solvers that a learning curve on Calibrate-v0 is drawn against.
REFERENCES: dict[str, Any] = {
    "Snake": Snake(),
    "Snake, five passes": Snake(passes=5),
    "propagate": Propagate(),
}
# Called with the fraction done, and the best validation error so far.
Progress = Callable[[float, float], None]


class _Supervisor(BaseCallback):
    """Tracks progress by steps or by the clock, whichever is further on. At even stages of it,
    validates the agent and saves a checkpoint."""

    def __init__(self, config: TrainingConfig, out: Path, progress: Progress | None) -> None:
        super().__init__()
        self.config = config
        self.out = out
        self.progress = progress
        self.env = config.environment.make(**config.play_arguments)
        chosen = seeds.VALIDATION[: config.validation.processors]
        self.chips = {seed: self.env.source.chip_for(seed) for seed in chosen}
        self.resume_from(History())

    def resume_from(self, history: History) -> None:
        self.history = history
        self.num_timesteps = history.steps
        self.started = time.monotonic() - 60 * history.minutes
        self.validated_stage = self._stage() if history.curve else -1

    @property
    def minutes(self) -> float:
        return (time.monotonic() - self.started) / 60

    @property
    def done(self) -> float:
        """The share of the run that is over, from 0 to 1."""
        share = self.num_timesteps / self.config.steps
        if self.config.max_minutes:
            share = max(share, self.minutes / self.config.max_minutes)
        return min(share, 1)

    def _stage(self) -> int:
        return int(self.done * self.config.validation.times)

    def _on_step(self) -> bool:
        return self.done < 1

    def _on_rollout_start(self) -> None:
        # A planner has few rollouts, so it is validated before each.
        if self._stage() > self.validated_stage or self.config.plans:
            self._validate()
        self.report(self.done)

    def _on_training_end(self) -> None:
        self._validate()

    def report(self, done: float) -> None:
        if self.progress:
            self.progress(done, self.kept_error)

    @property
    def kept_error(self) -> float:
        """The validation error of the agent that is saved."""
        if self.config.plans and self.history.curve:
            _, last_error = self.history.curve[-1]
            return last_error
        return self.history.best

    def references(self) -> dict[str, float]:
        """On Calibrate-v0: the errors of solvers that are told the estimator, on the same chips."""
        if self.config.environment.id != CALIBRATE:
            return {}
        means = {}
        for name, solve in REFERENCES.items():
            reports = [
                chip.true_problem.evaluate(solve(chip.problem)) for chip in self.chips.values()
            ]
            means[name] = float(np.mean([report.mean_cycle_error for report in reports]))
        return means

    def _validate(self) -> None:
        self.validated_stage = self._stage()
        agent = as_agent(self.model, self.config)
        error = self._validation_error(agent)
        if error < self.history.best or self.config.plans:  # a planner keeps its last fit
            agent.save(self.out / AGENT_FILE)
        self._record(agent.steps, error)

    def _validation_error(self, agent: Agent) -> float:
        with torch.random.fork_rng():  # building a policy must not move the training's stream
            policy = agent.policy(self.env)
        errors = []
        for seed, chip in self.chips.items():
            info = run_episode(self.env, policy, seed, {"processor": chip})
            errors.append(info.get("score", info["cycle_error"]))  # in rounds, the score counts
        return float(np.mean(errors))

    def _record(self, steps: int, error: float) -> None:
        """Write the checkpoint, the curve and the logs."""
        self.history.steps = steps
        self.history.minutes = self.minutes
        self.history.curve.append((steps, error))
        save_checkpoint(self.out, self.config, self.model, self.history)
        rows = [("steps", "validation_cycle_error"), *self.history.curve]
        storage.write_bytes(self.out / "curve.csv", as_csv(rows).encode())
        self.logger.record("validation/cycle_error", error)
        self.logger.dump(steps)


def _check_folder(out: Path, config: TrainingConfig, resume: bool) -> None:
    path = out / CONFIG_FILE
    storage.require_writable(path)
    if not path.exists():
        storage.require_new_folder(out)
        return
    if not resume:
        raise InputError(f"{out}: already exists; choose a new folder, or resume that run")
    body = storage.unstamp(storage.read_json(path), "run", RUN_VERSION, path)
    if storage.validate(TrainingConfig, body, path) != config:
        raise InputError(f"{out}: that run had other settings; see its {CONFIG_FILE}")


def train(
    config: TrainingConfig | PathLike,
    out: PathLike,
    progress: Progress | None = None,
    *,
    resume: bool = False,
) -> Agent:
    """Train an agent.

    Args:
        config: A shipped config's name, a TOML file, or its contents.
        out: A new folder for the agent, its config, a checkpoint and the logs.
        progress: Called as training goes on.
        resume: Whether to go on from the folder's checkpoint.

    Returns:
        The agent that did best on validation processors, or a planner's last.
    """
    if not isinstance(config, TrainingConfig):
        config = load_config(config)
    out = Path(out)
    _check_folder(out, config, resume)  # so that no lock is left in a folder that is not ours
    with storage.lock_folder(out):
        _check_folder(out, config, resume)  # another run may have written since
        if not (out / CONFIG_FILE).exists():
            document = storage.stamp("run", RUN_VERSION, config.model_dump(mode="json"))
            storage.write_json(out / CONFIG_FILE, document)
        _run(config, out, progress)
    return load_agent(out)


def _run(config: TrainingConfig, out: Path, progress: Progress | None) -> None:
    if config.threads:
        torch.set_num_threads(config.threads)

    supervisor = _Supervisor(config, out, progress)
    seed = seeds.spread_out(config.seed)
    model = build_model(config, seed, lambda: 1 - supervisor.done)
    if (out / CHECKPOINT_FILE).exists():
        supervisor.resume_from(restore_checkpoint(out, config, model))
        model.num_timesteps = supervisor.history.steps
        model.set_random_seed(seed + model.num_timesteps)
    elif config.imitation:
        teacher_seed = seed + config.envs  # past those of the batch's environments
        clone(model.policy, config.environment.make(), config.imitation, teacher_seed)
    model.set_logger(configure(str(out / "tensorboard"), ["tensorboard"]))
    try:
        if supervisor.done < 1 or not supervisor.history.curve:
            model.learn(config.steps - model.num_timesteps, supervisor, reset_num_timesteps=False)
    finally:
        model.logger.close()
    supervisor.report(1.0)
    figure = learning_curve(
        supervisor.history.curve, supervisor.kept_error, supervisor.references()
    )
    save_figure(figure, out / "curve.png")

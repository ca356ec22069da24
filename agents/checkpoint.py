"""A training run's state, saved so that a killed run can go on."""

import io
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from snake_env.agents.config import TrainingConfig
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

CHECKPOINT_FILE = "checkpoint.pt"
CHECKPOINT_VERSION = 3


@dataclass
class History:
    """How far a run has come."""

    steps: int = 0
    minutes: float = 0.0
    curve: list[tuple[int, float]] = field(default_factory=list)  # steps, validation error

    @property
    def best(self) -> float:
        """The least validation error so far."""
        return min((error for _, error in self.curve), default=float("inf"))


def _log_entropy_coefficient(model: BaseAlgorithm) -> Any:
    """SAC's learned temperature, which SB3 keeps apart from the parameters."""
    return getattr(model, "log_ent_coef", None)


def save_checkpoint(
    folder: Path, config: TrainingConfig, model: BaseAlgorithm, history: History
) -> None:
    body = {
        "config": config.model_dump(mode="json"),
        "history": asdict(history),
        "parameters": model.get_parameters(),
        "entropy": _log_entropy_coefficient(model),
    }
    buffer = io.BytesIO()
    torch.save(storage.stamp("checkpoint", CHECKPOINT_VERSION, body), buffer)
    storage.write_bytes(folder / CHECKPOINT_FILE, buffer.getvalue())


def restore_checkpoint(folder: Path, config: TrainingConfig, model: BaseAlgorithm) -> History:
    """Tensors and plain values only: `weights_only` refuses a file that would run code."""
    path = folder / CHECKPOINT_FILE
    data = storage.read_bytes(path)
    try:
        document = torch.load(io.BytesIO(data), weights_only=True)
    except Exception:  # damage can make torch raise almost anything
        raise InputError(f"{path}: not a checkpoint that `snake-env train` wrote") from None
    body = storage.unstamp(document, "checkpoint", CHECKPOINT_VERSION, path)
    foreign = InputError(f"{path}: it is another run's, and does not fit this folder's config")
    if "config" in body and storage.validate(TrainingConfig, body["config"], path) != config:
        raise foreign
    try:  # version 1 holds no config, so only a misfit shows that it is another run's
        model.set_parameters(body["parameters"])
        if body["entropy"] is not None:
            _log_entropy_coefficient(model).data.copy_(body["entropy"])
        return History(**body["history"])
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError):
        raise foreign from None

"""A trained agent as a solver, and its file."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from snake_env import storage
from snake_env.agents.config import TrainingConfig
from snake_env.agents.network import RowScorer
from snake_env.arrays import Floats
from snake_env.envs.play import play
from snake_env.errors import InputError, blame
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.storage import PathLike, Record

AGENT_VERSION = 1
AGENT_FILE = "agent.npz"
_HEADER = "header.json"
# What an agent was trained on, as opposed to how it observes and acts.
_TRAINING_ONLY = {"processor", "circuit", "family", "weights", "start"}


class _Header(Record):
    config: TrainingConfig
    steps: int


@dataclass(frozen=True, eq=False)
class Agent:
    """Plays its environment greedily on the problem that it is given."""

    config: TrainingConfig
    network: RowScorer
    steps: int

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        env = playing_environment(self.config, processor=problem)
        shape = env.action_space.shape

        def act(observation: Floats) -> Any:
            logits = self.network.forward_actor(torch.from_numpy(observation)[None])
            return logits.numpy().reshape(*shape, -1).argmax(axis=-1)

        with torch.inference_mode():
            return play(env, act, seed)

    def save(self, path: PathLike) -> None:
        """Plain arrays and JSON, so that loading never runs code."""
        body = _Header(config=self.config, steps=self.steps).model_dump(mode="json")
        header = json.dumps(storage.stamp("agent", AGENT_VERSION, body)).encode()
        arrays: dict[str, Any] = {name: x.numpy() for name, x in self.network.state_dict().items()}
        buffer = io.BytesIO()
        arrays[_HEADER] = np.frombuffer(header, np.uint8)
        np.savez(buffer, **arrays)
        storage.write_bytes(path, buffer.getvalue())


def playing_environment(config: TrainingConfig, **changes: Any) -> Any:
    kept = {k: v for k, v in config.environment.arguments.items() if k not in _TRAINING_ONLY}
    return config.environment.model_copy(update={"arguments": kept}).make(**changes)


def load_agent(path: PathLike) -> Agent:
    """Read an agent file, or the agent in a training run's folder."""
    path = Path(path) / AGENT_FILE if Path(path).is_dir() else Path(path)
    data = io.BytesIO(storage.read_bytes(path))
    try:
        with np.load(data, allow_pickle=False) as archive:
            arrays = dict(archive)
        document = json.loads(arrays.pop(_HEADER).tobytes())
        state = {name: torch.from_numpy(values) for name, values in arrays.items()}
    except (ValueError, KeyError, TypeError, AttributeError, EOFError, OSError, zipfile.BadZipFile):
        raise InputError(f"{path}: not an agent file that `snake-env train` wrote") from None
    header = storage.validate(
        _Header, storage.unstamp(document, "agent", AGENT_VERSION, path), path
    )
    with blame(path):
        network = RowScorer(playing_environment(header.config).table, header.config.width)
    try:
        network.load_state_dict(state)
    except RuntimeError:
        raise InputError(f"{path}: the weights do not fit the config stored with them") from None
    if not all(values.isfinite().all() for values in state.values()):
        raise InputError(f"{path}: the weights hold NaN or infinity")
    return Agent(header.config, network, header.steps)

"""A trained agent as a solver, and its file."""

import hashlib
import io
import json
import zipfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from snake_env import storage
from snake_env.agents.config import REFINE, TrainingConfig
from snake_env.agents.inference import Parameters, expected_shapes, greedy_action
from snake_env.envs.play import Policy, play
from snake_env.errors import InputError, blame
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.refinement.device import Device
from snake_env.storage import PathLike, Record

AGENT_VERSION = 1
AGENT_FILE = "agent.npz"
_SHIPPED = Path(__file__).with_name("weights")
_HEADER = "header.json"
# What an agent was trained on, as opposed to how it observes and acts.
_TRAINING_ONLY = {"processor", "circuit", "family", "weights", "start"}


class _Header(Record):
    config: TrainingConfig
    steps: int


@dataclass(frozen=True, eq=False, repr=False)
class Agent:
    """Plays its environment greedily. It is a Solver, or if trained on Refine-v0, a Refiner."""

    config: TrainingConfig
    parameters: Parameters
    steps: int

    def __repr__(self) -> str:
        return f"Agent({self.config.environment.id!r}, seed={self.config.seed}, steps={self.steps})"

    @property
    def refines(self) -> bool:
        return self.config.environment.id == REFINE

    @property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.config.environment.model_dump_json().encode())
        for name in sorted(self.parameters):
            digest.update(self.parameters[name].tobytes())
        return digest.hexdigest()[:16]

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        if self.refines:
            raise InputError("this agent refines a configuration; see `snake-env refine`")
        env = self.environment(processor=problem)
        return play(env, self.policy(env), seed)

    def refine(
        self,
        problem: Problem,
        start: Configuration,
        device: Device,
        measurements: int,
        seed: int = 0,
    ) -> Configuration:
        if not self.refines:
            raise InputError(f"this agent plays {self.config.environment.id}, so it cannot refine")
        budget = measurements / len(problem.layout.gates)
        env = self.environment(processor=problem, start=start, device=device, budget=budget)
        return play(env, self.policy(env), seed)

    def environment(self, **changes: Any) -> Any:
        """An environment that observes and acts as the one that the agent was trained on."""
        settings = self.config.environment
        kept = {
            key: value for key, value in settings.arguments.items() if key not in _TRAINING_ONLY
        }
        return settings.model_copy(update={"arguments": kept}).make(**changes)

    def policy(self, env: Any) -> Policy:
        return partial(greedy_action, self.parameters, env.unwrapped)

    def save(self, path: PathLike) -> None:
        """Plain arrays and JSON, so that loading never runs code."""
        body = _Header(config=self.config, steps=self.steps).model_dump(mode="json")
        header = json.dumps(storage.stamp("agent", AGENT_VERSION, body)).encode()
        arrays: dict[str, Any] = {**self.parameters, _HEADER: np.frombuffer(header, np.uint8)}
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        storage.write_bytes(path, buffer.getvalue())


def shipped_agents() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_SHIPPED.glob("*.npz"))}


def load_agent(path: PathLike) -> Agent:
    """A shipped agent by name, an agent file, or the agent in a training run's folder."""
    shipped = shipped_agents()
    path = shipped.get(str(path), Path(path))
    if not path.exists():
        raise InputError(f"{path}: no such file, and not a shipped agent ({', '.join(shipped)})")
    path = path / AGENT_FILE if path.is_dir() else path
    data = io.BytesIO(storage.read_bytes(path))
    storage.check_archive(data.getvalue(), path)
    try:
        with np.load(data, allow_pickle=False) as archive:
            arrays = dict(archive)
        document = json.loads(arrays.pop(_HEADER).tobytes())
        parameters = {name: values.astype(np.float32) for name, values in arrays.items()}
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        EOFError,
        OSError,
        MemoryError,
        zipfile.BadZipFile,
    ):
        raise InputError(f"{path}: not an agent file that `snake-env train` wrote") from None
    header = storage.validate(
        _Header, storage.unstamp(document, "agent", AGENT_VERSION, path), path
    )
    agent, config = Agent(header.config, parameters, header.steps), header.config
    with blame(path):
        shapes = expected_shapes(agent.environment(), config.width, config.algorithm == "sac")
        if shapes != {name: values.shape for name, values in parameters.items()}:
            raise InputError("the weights do not fit the config stored with them")
        if not all(np.isfinite(values).all() for values in parameters.values()):
            raise InputError("the weights hold NaN or infinity")
    return agent

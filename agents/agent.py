"""A trained agent as a solver, and its file."""

import hashlib
import io
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from snake_env.agents.acting import network_policy, shapes_of, trained_table, weight_shapes
from snake_env.agents.config import REFINE, TrainingConfig
from snake_env.agents.inference import Parameters
from snake_env.agents.planner.axes import KEYS
from snake_env.agents.planner.player import planner_policy
from snake_env.envs import CALIBRATE
from snake_env.envs.common.cooling import Cooling
from snake_env.envs.common.play import Policy, play
from snake_env.envs.walking.env import BLIND_HEURISTICS
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.rounds.protocol import Controller, Device, Plan
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError, blame, require_flag, require_integer
from snake_env.support.inputs.storage import PathLike, Record

AGENT_VERSION = 4
AGENT_FILE = "agent.npz"
PAYOFFS = "payoffs"  # a planner's one array
_SHIPPED = Path(__file__).with_name("weights")
_HEADER = "header.json"
# What an agent was trained on, as opposed to how it observes and acts.
_TRAINING_ONLY = {
    "processor",
    "circuit",
    "family",
    "weights",
    "pool",
    "start",
    "reward_noise",
    "reward",
    "truth_info",
}


class _Header(Record):
    config: TrainingConfig
    steps: int


@dataclass(frozen=True, eq=False, repr=False)
class Agent:
    """Plays its environment. By that, it is a Solver, a Refiner or a Maintainer.

    Attributes:
        config: How it was trained.
        parameters: The network's arrays, by name.
        steps: How many it was trained for.
    """

    config: TrainingConfig
    parameters: Parameters
    steps: int
    entered_as = "agent"

    def __repr__(self) -> str:
        return f"Agent({self.config.environment.id!r}, seed={self.config.seed}, steps={self.steps})"

    @property
    def refines(self) -> bool:
        return self.config.environment.id == REFINE

    @property
    def maintains(self) -> bool:
        return self.config.in_rounds

    @property
    def kinds(self) -> tuple[str, ...]:
        if self.refines:
            return ("refiner",)
        return ("maintainer",) if self.maintains else ("solver",)

    @property
    def track(self) -> str:
        """A solver's, on the leaderboard."""
        return "rewards" if self.is_blind else "estimator"

    @property
    def calibrates(self) -> bool:
        return self.config.environment.id == CALIBRATE

    @property
    def is_blind(self) -> bool:
        """Whether nothing that it sees, or is offered, comes from the estimator."""
        arguments = self.config.environment.arguments
        if self.calibrates:
            return arguments.get("level") != "easy"
        return (
            arguments.get("features") in ("characterization", "raw")
            and arguments.get("heuristic", "bfs") in BLIND_HEURISTICS
            and "AssignCandidates" not in self.config.environment.id
        )

    @property
    def fingerprint(self) -> str:
        """A hash of all that decides how it plays. Stored results are keyed on it."""
        config = self.config
        digest = hashlib.sha256(config.environment.model_dump_json().encode())
        if config.policy or config.play != Cooling():
            playing = config.model_dump_json(include={"policy", "policy_kwargs", "play"})
            digest.update(playing.encode())
        if config.plans:
            digest.update(config.planner_settings.model_dump_json().encode())
        for name in sorted(self.parameters):
            digest.update(self.parameters[name].tobytes())
        return digest.hexdigest()[:16]

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        if self.refines:
            raise InputError("this agent refines a configuration; see `snake-env refine`")
        if self.maintains:
            raise InputError("this agent runs a chip in rounds; see `snake-env maintain`")
        env = self.environment(processor=problem)
        return play(env, self.policy(env, seed), seed)

    def solve(self, make_env: Callable[[], Any], seed: int = 0) -> Configuration:
        """Play one episode of an environment that someone else makes."""
        env = make_env()
        return play(env, self.policy(env, seed), seed)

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

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        if not self.maintains:
            raise InputError(f"this agent plays {self.config.environment.id}, which has no rounds")
        env = self.environment(processor=problem)
        return env.controller(network_policy(self.config, self.parameters, env), problem, plan)

    def environment(self, **changes: Any) -> Any:
        """An environment that observes and acts as the one that the agent was trained on."""
        settings = self.config.environment
        kept = {
            key: value for key, value in settings.arguments.items() if key not in _TRAINING_ONLY
        }
        kept |= self.config.play_arguments
        return settings.model_copy(update={"arguments": kept}).make(**changes)

    def policy(self, env: Any, seed: int = 0) -> Policy:
        """A function from an observation to an action. `seed` is for passes that sample."""
        env = env.unwrapped
        if self.config.plans:
            return planner_policy(env, self.parameters[PAYOFFS], self.config.planner_settings)
        act = network_policy(self.config, self.parameters, env, seed)
        if self.maintains:  # the environment lays its gates' tables and actions end to end
            return lambda observation: act(observation.reshape(env.gates, -1)).ravel()
        return act

    def with_passes(self, passes: int) -> "Agent":
        """The same agent, with another number of passes over the chip."""
        if self.refines or self.maintains:
            raise InputError(f"this agent plays {self.config.environment.id}, which has no passes")
        passes = require_integer("passes", passes, 1, limits.PASSES)
        cooling = self.config.play.model_copy(update={"passes": passes})
        return replace(self, config=self.config.model_copy(update={"play": cooling}))

    def with_adapt(self, adapt: bool) -> "Agent":
        """The same planner, with its learning on the chip at hand switched on or off."""
        if not self.config.plans:
            raise InputError("adapt is a setting of the planner alone")
        changes = {"adapt": require_flag("adapt", adapt)}
        planner = self.config.planner_settings.model_copy(update=changes)
        return replace(self, config=self.config.model_copy(update={"planner": planner}))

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


def load_agent(path: PathLike, *, passes: int | None = None, adapt: bool | None = None) -> Agent:
    """Read a trained agent. Nothing is unpickled, but an agent with a policy class of its own
    imports the module that it names.

    Args:
        path: A shipped agent's name, an agent file, or a training run's folder.
        passes: Replaces its own number of passes over the chip. For a planner, that is the
            benchmarks for each gate.
        adapt: Whether a planner goes on learning from the chip that it is on.

    Returns:
        The agent.
    """
    file = _find_agent(path)
    agent = _read_agent(file)
    with blame(file):
        _check_weights(agent)
    if passes is not None:
        agent = agent.with_passes(passes)
    if adapt is not None:
        agent = agent.with_adapt(adapt)
    return agent


def _find_agent(name: PathLike) -> Path:
    shipped = shipped_agents()
    path = shipped.get(str(name), Path(name))
    if not path.exists():
        raise InputError(f"{path}: no such file, and not a shipped agent ({', '.join(shipped)})")
    return path / AGENT_FILE if path.is_dir() else path


def _read_agent(path: Path) -> Agent:
    data = storage.read_bytes(path)
    storage.check_archive(data, path)
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = dict(archive)
        document = json.loads(arrays.pop(_HEADER).tobytes())
        parameters = {name: _in_single_precision(values) for name, values in arrays.items()}
    except Exception:  # damage can make NumPy and zipfile raise almost anything
        raise InputError(f"{path}: not an agent file that `snake-env train` wrote") from None
    body = storage.unstamp(document, "agent", AGENT_VERSION, path)
    header = storage.validate(_Header, body, path)
    return Agent(header.config, parameters, header.steps)


def _in_single_precision(values: np.ndarray) -> np.ndarray:
    """Booleans and integers, such as a batch norm's count, stay as they are."""
    return values if values.dtype.kind in "biu" else values.astype(np.float32)


def _check_weights(agent: Agent) -> None:
    config = agent.config
    parameters = agent.parameters
    env = agent.environment()
    if config.plans:
        fits = shapes_of(parameters) == {PAYOFFS: (KEYS,)}
    else:
        table = trained_table(config, parameters, env)
        fits = shapes_of(parameters) == weight_shapes(config, env, table)
    if not fits:
        raise InputError("the weights do not fit the config stored with them")
    if not all(np.isfinite(values).all() for values in parameters.values()):
        raise InputError("the weights hold NaN or infinity")
    if config.plans and not (agent.calibrates and _are_errors(parameters[PAYOFFS])):
        raise InputError(f"a planner plays {CALIBRATE}, with payoffs above 0 and at most 1")


def _are_errors(payoffs: np.ndarray) -> bool:
    return bool(((payoffs > 0) & (payoffs <= 1)).all())

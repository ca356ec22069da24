"""Who is competing: a solver's name, its track, and what tells it apart from others."""

import hashlib
import inspect
import json
from collections.abc import Callable
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

from snake_env.agents import Agent
from snake_env.agents.description import Training, describe_training
from snake_env.baselines import Linear, Random
from snake_env.methods.specs import (
    BUILT_IN,
    chained,
    is_built_in,
    load_discoverer,
    load_maintainer,
    load_method,
    load_refiner,
    load_solver,
)
from snake_env.support.inputs.errors import InputError, require_choice
from snake_env.support.inputs.storage import Record

# What a method may use. The last two are the harness's own rows.
Track = Literal["estimator", "rewards", "measurements", "truth", "bound"]
TRACKS = get_args(Track)
CEILING, BOUND = "ceiling", "bound"
# What a suite asks for. To discover is to run in rounds where moves are free, and to steer is
# to do so by detectors.
Job = Literal["solve", "refine", "maintain", "discover", "steer"]
LOADERS: dict[Job, Callable[[str], Any]] = {
    "solve": load_solver,
    "refine": load_refiner,
    "maintain": load_maintainer,
    "discover": load_discoverer,
    "steer": load_maintainer,
}
REFERENCES = {job: "snake:scope=2" if job == "solve" else "leave-alone" for job in LOADERS}
_TUNINGS = {"discover": "free_tuning", "steer": "steer_tuning"}
_WHERE_IT_RUNS = ("workers", "scheduler")  # settings that cannot change an answer


class Entrant(Record):
    name: str
    spec: str
    track: Track
    identity: str  # a hash of the settings, and of an agent's weights or a user's source file
    training: Training | None = None  # an agent's
    recipe: str | None = None  # a hash of an agent's settings, which its training seeds share
    added_later = ("training", "recipe")

    def bears_out(self, stored: "Entrant") -> bool:
        """Whether a stored entrant is this one. Earlier releases stored less."""
        filled = {name: getattr(stored, name) or getattr(self, name) for name in self.added_later}
        return self == stored.model_copy(update=filled)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def source_of(function: Any) -> str:
    owner = function if inspect.isroutine(function) or inspect.isclass(function) else type(function)
    try:
        text = Path(inspect.getsourcefile(inspect.unwrap(owner)) or "").read_text(errors="replace")
    except (TypeError, OSError):
        text = ""
    return digest([getattr(owner, "__qualname__", ""), text])


def _settings(spec: str, method: Any, job: Job) -> Any:
    kind = spec.partition(":")[0]
    if parts := chained(spec):
        return [_settings(part, load_method(part), job) for part in parts]
    if isinstance(method, Agent) and kind == "agent":
        return method.fingerprint
    if kind not in BUILT_IN:
        return [spec, source_of(method)]
    # A setting that a later release added counts only once it is set, so old results still match.
    later = getattr(method, "added_later", ())
    values = {
        f.name: value
        for f in fields(method)
        if f.name not in _WHERE_IT_RUNS
        and ((value := getattr(method, f.name)) != f.default or f.name not in later)
    }
    if tuning := getattr(method, _TUNINGS.get(job, "tuning"), getattr(method, "tuning", None)):
        values["tuning"] = tuning
    return [kind, {key: source_of(x) if callable(x) else x for key, x in values.items()}]


def entrant(spec: str, job: Job) -> Entrant:
    """A user's callable may have the attributes `name`, and `track = "rewards"`."""
    if spec == (BOUND if job == "solve" else CEILING):
        own: Track = "bound" if spec == BOUND else "truth"
        return Entrant(name=spec, spec=spec, track=own, identity=digest(spec))
    if spec in (CEILING, BOUND):
        raise InputError(f"solver {spec!r} does not apply to this kind of suite")
    LOADERS[job](spec)
    method = load_method(spec)
    track: Any = "measurements"
    if job == "solve":
        declared = getattr(method, "track", "estimator")
        track = require_choice(f"track of {spec}", declared, ("estimator", "rewards"))
        if isinstance(method, Random | Linear) or (isinstance(method, Agent) and method.is_blind):
            track = "rewards"
    name = getattr(method, "name", spec)
    name = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())[:200] or spec
    agent = getattr(method, "refiner", method)
    agent = getattr(agent, "__self__", agent)  # a chain holds its refiner's bound method
    training = describe_training(agent.config, agent.steps) if isinstance(agent, Agent) else None
    identity = digest([_settings(spec, method, job), track])
    recipe = None
    if isinstance(method, Agent):
        recipe = digest(method.config.model_dump(mode="json", exclude={"seed"}))
    return Entrant(
        name=name, spec=spec, track=track, identity=identity, training=training, recipe=recipe
    )


@cache
def built_in(spec: str, job: Job) -> Entrant | None:
    """Today's built-in entrant of this spec. Nothing of a user's is imported or opened for it."""
    try:
        return entrant(spec, job) if spec in (BOUND, CEILING) or is_built_in(spec) else None
    except InputError:
        return None


def training_of(who: Entrant, job: Job) -> Training | None:
    """As it was stored; or for a shipped agent in older results, as its file says."""
    ours = None if who.training or "agent:" not in who.spec else built_in(who.spec, job)
    return ours.training if ours and ours.bears_out(who) else who.training

"""Who is competing: a solver's name, its track, and what tells it apart from others."""

import hashlib
import inspect
import json
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

from snake_env.agents import Agent
from snake_env.agents.description import Training, describe_training
from snake_env.benchmark.declarations import EnteredAs, declaration_of, implied_by
from snake_env.methods.kinds import Kind
from snake_env.methods.specs import (
    BUILT_IN,
    chained,
    is_built_in,
    load_method,
)
from snake_env.support.inputs.errors import InputError, require_choice
from snake_env.support.inputs.storage import Record

# What a method may use. The last two are the harness's own rows.
Track = Literal["estimator", "rewards", "measurements", "truth", "bound"]
TRACKS = get_args(Track)
CEILING = "ceiling"
ORACLE = "oracle"
BOUND = "bound"
OWN_ROWS = (BOUND, CEILING, ORACLE)
# What a suite asks for. To discover is to run in rounds where moves are free, and to steer is
# to do so by detectors.
Job = Literal["solve", "refine", "maintain", "discover", "steer"]
KINDS: dict[Job, Kind] = {
    "solve": "solver",
    "refine": "refiner",
    "maintain": "maintainer",
    "discover": "maintainer",
    "steer": "maintainer",
}
REFERENCES = {job: "snake:scope=2" if job == "solve" else "leave-alone" for job in KINDS}
LONGEST_NAME = 200
_TUNINGS = {"discover": "free_tuning", "steer": "steer_tuning"}
_WHERE_IT_RUNS = ("workers", "scheduler")  # settings that cannot change an answer


class Entrant(Record):
    name: str
    spec: str
    track: Track
    identity: str  # a hash of the settings, and of an agent's weights or a user's source file
    training: Training | None = None  # an agent's
    recipe: str | None = None  # a hash of an agent's settings, which its training seeds share
    entered_as: EnteredAs | None = None  # as it declared
    added_later = ("training", "recipe", "entered_as")

    def bears_out(self, stored: "Entrant") -> bool:
        """Whether a stored entrant is this one. Earlier releases stored less."""
        filled = {name: getattr(stored, name) or getattr(self, name) for name in self.added_later}
        return self == stored.model_copy(update=filled)


def load_for(job: Job, spec: str) -> Any:
    """The method as this job calls it. A solver may enter `discover`, and then never measures."""
    return load_method(spec, KINDS[job], or_solver=job == "discover")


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
    """All that tells this method from another."""
    name = spec.partition(":")[0]
    if parts := chained(spec):
        return [_settings(part, load_method(part), job) for part in parts]
    if name == "agent":
        return method.fingerprint
    if name not in BUILT_IN:
        return [spec, source_of(method)]
    added_later = getattr(method, "added_later", ())
    values = {}
    for field in fields(method):
        value = getattr(method, field.name)
        # A setting that a later release added counts only once it is set, so old results match.
        is_unset = field.name in added_later and value == field.default
        if field.name not in _WHERE_IT_RUNS and not is_unset:
            values[field.name] = source_of(value) if callable(value) else value
    usual_tuning = getattr(method, "tuning", None)
    if tuning := getattr(method, _TUNINGS.get(job, "tuning"), usual_tuning):
        values["tuning"] = tuning
    return [name, values]


def _printable_name(method: Any, spec: str) -> str:
    name = str(getattr(method, "name", spec))
    words = "".join(letter if letter.isprintable() else " " for letter in name).split()
    return " ".join(words)[:LONGEST_NAME] or spec


def _own_rows(job: Job) -> tuple[str, ...]:
    if job == "solve":
        return (BOUND,)
    return (CEILING,) if job == "refine" else (CEILING, ORACLE)


def entrant(spec: str, job: Job) -> Entrant:
    """A method may have the attributes `name`, `entered_as`, and `track = "rewards"`."""
    if spec in _own_rows(job):
        own: Track = "bound" if spec == BOUND else "truth"
        return Entrant(name=spec, spec=spec, track=own, identity=digest(spec))
    if spec in OWN_ROWS:
        raise InputError(f"solver {spec!r} does not apply to this kind of suite")
    load_for(job, spec)  # refuses a method of another kind
    method = load_method(spec)
    track: Any = "measurements"
    if job == "solve":
        declared = getattr(method, "track", "estimator")
        track = require_choice(f"track of {spec}", declared, ("estimator", "rewards"))
    last = getattr(method, "refiner", method)  # of a chain
    training = None
    recipe = None
    if isinstance(last, Agent):
        training = describe_training(last.config, last.steps)
    if isinstance(method, Agent):
        recipe = digest(method.config.model_dump(mode="json", exclude={"seed"}))
    return Entrant(
        name=_printable_name(method, spec),
        spec=spec,
        track=track,
        identity=digest([_settings(spec, method, job), track]),
        training=training,
        recipe=recipe,
        entered_as=declaration_of(spec),
    )


@cache
def built_in(spec: str, job: Job) -> Entrant | None:
    """Today's built-in entrant of this spec. Nothing of a user's is imported or opened for it."""
    try:
        return entrant(spec, job) if spec in OWN_ROWS or is_built_in(spec) else None
    except InputError:
        return None


def entered_as(who: Entrant) -> EnteredAs | None:
    """As it was stored; or in older results, as its spec implies."""
    return who.entered_as or implied_by(who.spec)


def training_of(who: Entrant, job: Job) -> Training | None:
    """As it was stored; or for a shipped agent in older results, as its file says."""
    if who.training or "agent:" not in who.spec:
        return who.training
    ours = built_in(who.spec, job)
    return ours.training if ours and ours.bears_out(who) else None

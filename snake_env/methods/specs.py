"""From a spec, such as `snake:scope=2`, to the method that it names."""

import os
import re
from contextlib import suppress
from dataclasses import fields
from typing import Any

from snake_env import baselines
from snake_env.agents import Agent, load_agent
from snake_env.agents.agent import shipped_agents
from snake_env.baselines.constant import Constant
from snake_env.baselines.restarting import SolveOnce, SolveThenRefine
from snake_env.engines.solver import Solver
from snake_env.methods.kinds import Kind, as_kind, kinds_of
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.inputs.plugins import import_callable

BUILT_IN: dict[str, Any] = {
    "random": baselines.Random,
    "snake": baselines.Snake,
    "lookahead": baselines.Lookahead,
    "least-regret": baselines.LeastRegret,
    "linear": baselines.Linear,
    "anneal": baselines.Anneal,
    "propagate": baselines.Propagate,
    "stitch": baselines.Stitch,
    "partition": baselines.Partition,
    "scipy": baselines.Scipy,
    "toulbar2": baselines.Toulbar2,
    "leave-alone": baselines.LeaveAlone,
    "threshold-healing": baselines.ThresholdHealing,
    "local-search": baselines.LocalSearch,
    "greedy": baselines.GreedyRefiner,
    "heal-outliers": baselines.HealOutliers,
    "rescan": baselines.Rescan,
    "belief": baselines.BeliefRule,
    "policy-gradient": baselines.PolicyGradient,
    "constant": Constant,
    "refit": baselines.Refit,
    "learn": baselines.Learn,
}
_PLUGGABLE = ("heuristic", "inner")  # settings that may name a user's function
_TEXT = ("start", "scheduler")  # settings that stay text, since Python reads the qubit 3_4 as 34
_AGENT_SETTINGS = ["passes", "adapt"]


def built_in_of(kind: Kind) -> dict[str, Any]:
    return {name: method for name, method in BUILT_IN.items() if kind in method.kinds}


def load_method(spec: str, kind: Kind | None = None, *, or_solver: bool = False) -> Any:
    """The method that a spec names. Given a `kind`, it has that interface, or is refused.

    With `or_solver`, one of our solvers may stand in for a maintainer. Its configuration is then
    kept, whatever it measures.
    """
    method = _named_by(spec)
    if kind is None:
        return method
    kinds = kinds_of(method)
    if or_solver and kinds == ("solver",):
        return SolveOnce(method)
    if kinds and kind not in kinds:
        raise InputError(f"solver {spec!r} {_why_not(kind, kinds)}")
    return as_kind(method, kind)


def load_solver(spec: str) -> Solver:
    """The solver that a spec names.

    Args:
        spec: `NAME[:key=value,...]` for a baseline, `agent:NAME`, `agent:PATH`, or
            `module:callable`.

    Returns:
        A callable from (problem, seed) to a `Configuration`.
    """
    return load_method(spec, "solver")


def chained(spec: str) -> tuple[str, str] | None:
    """The two halves of `SOLVER+REFINER`."""
    refiners = "|".join(built_in_of("refiner"))
    match = re.fullmatch(rf"(.+?)\+((?:{refiners})(?::.*)?|agent:.+)", spec)
    return (match[1], match[2]) if match else None


def is_built_in(spec: str) -> bool:
    """Whether a spec names only what is shipped, and no module or file of a user's."""
    name, _, rest = spec.partition(":")
    if parts := chained(spec):
        return all(map(is_built_in, parts))
    if name == "agent":
        settings = rf"(,\s*({'|'.join(_AGENT_SETTINGS)})\s*=[^,/]*)+$"
        return re.sub(settings, "", rest) in shipped_agents()
    return name in BUILT_IN and ":" not in rest


def _named_by(spec: str) -> Any:
    name, _, rest = spec.partition(":")
    if parts := chained(spec):
        solver, refiner = parts
        return SolveThenRefine(load_method(solver, "solver"), load_method(refiner, "refiner"))
    with blame(f"solver {spec!r}"):
        if name in BUILT_IN:
            known = [field.name for field in fields(BUILT_IN[name])]
            return BUILT_IN[name](**_settings(rest, known))
        if not rest:
            raise InputError(f"choose from {', '.join(BUILT_IN)}, agent:NAME or module:callable")
        if name == "agent":
            return _agent(rest)
        return import_callable(spec)


def _why_not(wanted: Kind, kinds: tuple[Kind, ...]) -> str:
    choices = ", ".join(built_in_of(wanted))
    if wanted == "refiner":
        return f"cannot refine; choose from {choices}, agent:refine"
    if wanted == "maintainer":
        return f"cannot run a chip in rounds; choose from {choices}, agent:maintain"
    if "refiner" in kinds:
        return "refines a configuration; see `snake-env refine`"
    return "runs a chip in rounds; see `snake-env maintain`"


def _agent(text: str) -> Agent:
    """`NAME` or `PATH`, and then perhaps `,passes=N` and `,adapt=false`. A path may hold commas."""
    path = text
    settings = []
    while not os.path.exists(path):  # noqa: PTH110 (never raises)
        before, comma, setting = path.rpartition(",")
        if not comma or "=" not in setting:
            break
        path = before
        settings.append(setting)
    return load_agent(path, **_settings(",".join(settings), _AGENT_SETTINGS))


def _settings(text: str, known: list[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for item in filter(None, text.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not known:
            raise InputError("it has no settings")
        if not equals or key in settings:
            raise InputError(f"write each setting once, as key=value; found {item!r}")
        settings[require_choice("setting", key, known)] = _value(key, value)
    return settings


def _value(key: str, text: str) -> Any:
    if key in _PLUGGABLE and ":" in text:
        return import_callable(text)
    if key in _TEXT:
        return text
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text

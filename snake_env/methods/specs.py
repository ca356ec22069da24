"""From a solver's spec, such as `snake:scope=2`, to the solver."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from types import SimpleNamespace
from typing import Any

from snake_env import baselines
from snake_env.agents import Agent, load_agent
from snake_env.agents.agent import shipped_agents
from snake_env.baselines.restarting import SolveOnce, SolveThenRefine
from snake_env.engines.solver import Solver
from snake_env.processor.configuration import Configuration
from snake_env.rounds.protocol import Maintainer, Refiner
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.inputs.plugins import import_callable

BASELINES: dict[str, Any] = {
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
}
REFINERS: dict[str, Any] = {
    "leave-alone": baselines.LeaveAlone,
    "threshold-healing": baselines.ThresholdHealing,
    "local-search": baselines.LocalSearch,
    "greedy": baselines.GreedyRefiner,
}
MAINTAINERS: dict[str, Any] = {
    "leave-alone": baselines.LeaveAlone,
    "heal-outliers": baselines.HealOutliers,
    "rescan": baselines.Rescan,
    "belief": baselines.BeliefRule,
    "policy-gradient": baselines.PolicyGradient,
    "refit": baselines.Refit,
    "learn": baselines.Learn,
}
BUILT_IN = BASELINES | REFINERS | MAINTAINERS
_PLUGGABLE = ("heuristic", "inner")
_TEXT = ("start", "scheduler")


def load_method(spec: str) -> Any:
    """The solver, refiner or maintainer that a spec names."""
    name, _, rest = spec.partition(":")
    if parts := chained(spec):
        return SolveThenRefine(load_solver(parts[0]), load_refiner(parts[1]))
    with blame(f"solver {spec!r}"):
        if kind := BUILT_IN.get(name):
            return kind(**_settings(rest, [f.name for f in fields(kind)]))
        if name == "agent" and rest:
            return _agent(rest)
        if not rest:
            raise InputError(f"choose from {', '.join(BUILT_IN)}, agent:NAME or module:callable")
        return import_callable(spec)


def chained(spec: str) -> tuple[str, str] | None:
    """The two halves of `SOLVER+REFINER`."""
    match = re.fullmatch(rf"(.+?)\+((?:{'|'.join(REFINERS)})(?::.*)?|agent:.+)", spec)
    return (match[1], match[2]) if match else None


def is_built_in(spec: str) -> bool:
    """Whether a spec names only what is shipped, and no module or file of a user's."""
    name, _, rest = spec.partition(":")
    if parts := chained(spec):
        return all(map(is_built_in, parts))
    if name == "agent":
        return re.sub(r"(,\s*(passes|adapt)\s*=[^,/]*)+$", "", rest) in shipped_agents()
    return name in BUILT_IN and ":" not in rest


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
    return load_agent(path, **_settings(",".join(settings), ["passes", "adapt"]))


def is_refiner(method: Any) -> bool:
    return method.refines if isinstance(method, Agent) else isinstance(method, Refiner)


def is_maintainer(method: Any) -> bool:
    return method.maintains if isinstance(method, Agent) else isinstance(method, Maintainer)


def load_solver(spec: str) -> Solver:
    """The solver that a spec names.

    Args:
        spec: `NAME[:key=value,...]` for a baseline, `agent:NAME`, `agent:PATH`, or
            `module:callable`.

    Returns:
        A callable from (problem, seed) to a `Configuration`.
    """
    method = load_method(spec)
    if is_refiner(method):
        raise InputError(f"solver {spec!r} refines a configuration; see `snake-env refine`")
    if is_maintainer(method):
        raise InputError(f"solver {spec!r} runs a chip in rounds; see `snake-env maintain`")
    return method


def load_refiner(spec: str) -> Callable[..., Configuration]:
    """The `refine` of a built-in refiner or an agent, or a user's callable of the same shape."""
    method = load_method(spec)
    if is_refiner(method):
        return method.refine
    if spec.partition(":")[0] in (*BUILT_IN, "agent"):
        raise InputError(
            f"solver {spec!r} cannot refine; choose from {', '.join(REFINERS)}, agent:refine"
        )
    return method


def load_maintainer(spec: str) -> Maintainer:
    """A built-in maintainer, an agent, or a user's: one with `maintain`, or that function alone."""
    method = load_method(spec)
    if is_maintainer(method):
        return method() if isinstance(method, type) else method
    if spec.partition(":")[0] in (*BUILT_IN, "agent"):
        raise InputError(
            f"solver {spec!r} cannot run a chip in rounds; choose from {', '.join(MAINTAINERS)}, "
            "agent:maintain"
        )
    return SimpleNamespace(maintain=method)


def load_discoverer(spec: str) -> Maintainer:
    """A maintainer; or one of our solvers, whose configuration is then kept unmeasured."""
    method = load_method(spec)
    solves = spec.partition(":")[0] in (*BASELINES, "agent")
    if solves and not (is_refiner(method) or is_maintainer(method)):
        return SolveOnce(method)
    return load_maintainer(spec)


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
    if key not in _TEXT and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if key not in _TEXT:  # Python reads the qubit name 3_4 as the number 34
        for number in (int, float):
            with suppress(ValueError):
                return number(text)
    return text

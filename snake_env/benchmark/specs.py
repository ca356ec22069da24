"""From a solver's spec, such as `snake:scope=2`, to the solver."""

import importlib
import sys
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from snake_env.baselines import Anneal, Lookahead, Partition, Random, Scipy, Snake, Stitch, Toulbar2
from snake_env.errors import InputError, blame, require_choice
from snake_env.solver import Solver

BASELINES: dict[str, Any] = {
    "random": Random,
    "snake": Snake,
    "lookahead": Lookahead,
    "anneal": Anneal,
    "stitch": Stitch,
    "partition": Partition,
    "scipy": Scipy,
    "toulbar2": Toulbar2,
}
_PLUGGABLE = ("heuristic", "inner")
_TEXT = ("start",)


def load_solver(spec: str) -> Solver:
    """`NAME[:key=value,...]` for a baseline, `agent:PATH`, or `module:callable`."""
    name, _, rest = spec.partition(":")
    with blame(f"solver {spec!r}"):
        if name in BASELINES:
            return BASELINES[name](**_settings(rest, [f.name for f in fields(BASELINES[name])]))
        if name == "agent" and rest:
            from snake_env.agents import load_agent

            return load_agent(rest)
        if not rest:
            raise InputError(f"choose from {', '.join(BASELINES)}, agent:PATH or module:callable")
        return import_callable(spec)


def import_callable(reference: str) -> Any:
    """`module:name`, where the module is installed or in the working folder."""
    module, _, name = reference.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), name)):
        raise InputError(f"{reference!r} is no built-in name, and not of the form module:callable")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found = getattr(importlib.import_module(module), name, None)
    except Exception as error:
        raise InputError(f"cannot import {module}: {type(error).__name__}: {error}") from error
    if not callable(found):
        raise InputError(f"{module} has no callable named {name!r}")
    return found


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
    if key not in _TEXT:  # Python reads the qubit name 3_4 as the number 34
        for number in (int, float):
            with suppress(ValueError):
                return number(text)
    return text

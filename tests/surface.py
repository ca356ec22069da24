"""The public surface as a list of lines. `python tests/surface.py` prints the installed one's."""

import importlib
import inspect

import gymnasium
import typer
from gymnasium.envs.registration import load_env_creator

from snake_env.cli import app, list_
from snake_env.support.inputs import storage

PACKAGES = ("", ".agents", ".baselines", ".benchmark", ".gates", ".plots", ".qec", ".studies")
PACKAGES += (".rounds", ".envs.multiagent", ".advice")


def public_objects():
    for package in PACKAGES:
        module = importlib.import_module(f"snake_env{package}")
        for name in module.__all__:
            yield f"snake_env{package}.{name}", getattr(module, name)


def parameters(name, function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, p in enumerate(found):
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY):
            yield f"{name}({p.name}=)"
        if p.kind == p.POSITIONAL_OR_KEYWORD:
            yield f"{name}({p.name} at {place})"
        if p.default is not p.empty:
            yield f"{name}({p.name} is optional)"


def surface():
    for name, found in public_objects():
        yield name
        yield from parameters(name, found)
        ours = [c for c in getattr(found, "__mro__", ()) if c.__module__.startswith("snake_env")]
        for member in {m for c in ours for m in vars(c) if not m.startswith(("_", "model_"))}:
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(found, member, None)):
                yield from parameters(f"{name}.{member}", method)
    for name, spec in gymnasium.registry.items():
        if name.startswith("snake_env/"):
            yield name
            yield from parameters(name, load_env_creator(spec.entry_point))
            for entry_point in filter(None, (spec.entry_point, spec.vector_entry_point)):
                yield f"entry point: {entry_point}"
    for name, command in typer.main.get_command(app).commands.items():
        yield f"snake-env {name}"
        for flag in (flag for p in command.params for flag in p.opts if flag.startswith("-")):
            yield f"snake-env {name} {flag}"
    listed, list_.print_json = list_.print_json, (sections := {}).update
    list_.list_(json=True)
    list_.print_json = listed
    yield from (f"{section}: {name}" for section in sections for name in sections[section])
    yield from (f"weights: {name}" for name in storage.shipped("weights"))


if __name__ == "__main__":
    print(*sorted(set(surface())), sep="\n")

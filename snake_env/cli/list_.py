"""`list`."""

from dataclasses import fields

from snake_env.agents.agent import shipped_agents
from snake_env.circuits.catalog import CIRCUITS
from snake_env.circuits.layouts import LAYOUTS
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, say
from snake_env.envs import ENVIRONMENTS
from snake_env.methods.kinds import Kind
from snake_env.methods.specs import built_in_of
from snake_env.studies import STUDIES
from snake_env.support.inputs import storage


def _settings(kind: Kind) -> dict[str, str]:
    """A note for each built-in method of this kind."""
    notes = {}
    for name, method in built_in_of(kind).items():
        settings = ", ".join(field.name for field in fields(method))
        notes[name] = f"settings: {settings}" if settings else ""
    return notes


def list_(json: opt.JsonOption = False) -> None:
    """List the names that the other commands take."""
    configs = storage.shipped("train")  # loading the agents themselves would import torch
    agents = {
        f"agent:{name}": storage.read_toml(configs[name])["environment"]["id"]
        for name in shipped_agents()
    }
    sections = {
        "environments": dict.fromkeys(ENVIRONMENTS, ""),
        "layouts": LAYOUTS,
        "families": dict.fromkeys(storage.shipped("families"), ""),
        "circuits": CIRCUITS,
        "solvers": {
            **_settings("solver"),
            "module:callable": "your own function of (problem, seed)",
        },
        "refiners": _settings("refiner"),
        "maintainers": _settings("maintainer"),
        "agents": {**agents, "agent:PATH": "an agent that `train` wrote"},
        "training": dict.fromkeys(configs, ""),
        "suites": dict.fromkeys(storage.shipped("suites"), ""),
        "studies": STUDIES,
    }
    if json:
        found = {section: list(names) for section, names in sections.items()}
        # Programs look up any spec under "solvers", so there it holds them all.
        specs = [
            name
            for kind in ("solvers", "refiners", "maintainers", "agents")
            for name in found[kind]
        ]
        print_json({**found, "solvers": list(dict.fromkeys(specs))})
        return
    for section, names in sections.items():
        say(section)
        for name, note in names.items():
            say(f"  {name:<26} {note}".rstrip())

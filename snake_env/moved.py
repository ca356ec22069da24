"""The names that modules had in earlier releases. Each gives the very module that it became."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# The modules inside a package move with it.
MOVED = {
    "snake_env.advice": "snake_env.lab.advice",
    "snake_env.compiled": "snake_env.support.compiled",
    "snake_env.diagnosis": "snake_env.qec.diagnosis",
    # A model that Stable-Baselines3 saved with one of our policies names this one.
    "snake_env.envs.observation_rows": "snake_env.envs.observations.table",
    "snake_env.exporters": "snake_env.lab.exporters",
    "snake_env.gates": "snake_env.processor.gates",
    "snake_env.importers": "snake_env.lab.importers",
    "snake_env.inputs": "snake_env.support.inputs",
    "snake_env.jit": "snake_env.support.compiled.jit",
    "snake_env.learning": "snake_env.rounds.learning",
    "snake_env.limits": "snake_env.support.inputs.limits",
    "snake_env.numerics": "snake_env.support.numerics",
    "snake_env.refinement": "snake_env.rounds",
    "snake_env.simd": "snake_env.support.compiled.simd",
    "snake_env.specs": "snake_env.methods.specs",
    "snake_env.storage": "snake_env.support.inputs.storage",
    "snake_env.tabular": "snake_env.support.tabular",
    "snake_env.timing": "snake_env.methods.timing",
}


def _name_today(name: str) -> str | None:
    """None if the name is not an old one."""
    for old, new in MOVED.items():
        if name == old or name.startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        today = _name_today(name)
        if today is None or find_spec(today) is None:
            return None
        return ModuleSpec(name, self, loader_state=today)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)


def keep_old_names() -> None:
    # It goes first, or Python would find a moved package's files, and load each a second time.
    sys.meta_path.insert(0, _OldNames())


def moved_attribute(name: str) -> ModuleType:
    """Serves `snake_env.gates` and its like to a program that imported only `snake_env`."""
    if f"snake_env.{name}" not in MOVED:
        raise AttributeError(f"module 'snake_env' has no attribute {name!r}")
    return importlib.import_module(f"snake_env.{name}")

"""Modules that a release's docs or files named, under the names that they had."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    # A model that Stable-Baselines3 saved with one of our policies names this one.
    "snake_env.envs.observation_rows": "snake_env.envs.observations.table",
    "snake_env.jit": "snake_env.compiled.jit",
    "snake_env.limits": "snake_env.inputs.limits",
    "snake_env.refinement": "snake_env.rounds",
    "snake_env.simd": "snake_env.compiled.simd",
    "snake_env.specs": "snake_env.methods.specs",
    "snake_env.storage": "snake_env.inputs.storage",
    "snake_env.timing": "snake_env.methods.timing",
}


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())

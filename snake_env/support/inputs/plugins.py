"""Users' own code, named as `module:name`."""

import importlib
import sys
from pathlib import Path
from typing import Any

from snake_env.support.inputs.errors import InputError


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
    if not (callable(found) or hasattr(found, "refine") or hasattr(found, "maintain")):
        raise InputError(f"{module} has no callable named {name!r}")
    return found


def make_device(reference: str, problem: object) -> Any:
    """What `module:Class` makes of the problem."""
    maker = import_callable(reference)
    try:
        return maker(problem)
    except Exception as error:
        raise InputError(f"{reference} raised {type(error).__name__}: {error}") from error

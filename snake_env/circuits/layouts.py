"""Layouts by name: the chips, and those that are made for a circuit."""

import re
from functools import lru_cache
from pathlib import Path

from snake_env.circuits.codes import CODES
from snake_env.circuits.stim_files import stim_layout
from snake_env.circuits.surface_codes import code_layout
from snake_env.processor.chips import CHIPS, chip_layout
from snake_env.processor.layout import Layout
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame

LAYOUTS = CHIPS | {
    "standard:D": "just what that code needs, and running it by default; so too the next three",
    "hex:D": "",
    "walking:D": "",
    "iswap:D": "",
    "hex-square:D": "the hexagonal code's qubits, with all four couplers",
    "stim:FILE": "just what a Stim circuit needs, and running it by default",
}


def named_layout(name: str) -> Layout:
    """A chip's graph, by its name.

    Args:
        name: Such as `"surface:5"` or `"willow-105"`; `snake-env list` has them all.

    Returns:
        The layout.
    """
    if name.startswith("stim:"):
        path = name.removeprefix("stim:")
        text = storage.read_text(path) + "\n"
        with blame(path):
            return stim_layout(text, f"stim:{Path(path).name}")
    return _built_in(name)


@lru_cache(maxsize=32)
def _built_in(name: str) -> Layout:
    if match := re.fullmatch(rf"({'|'.join(CODES)})(-square)?:(\d{{1,9}})", name):
        code, square, distance = match.groups()
        return code_layout(code, int(distance), square=square is not None)
    if layout := chip_layout(name):
        return layout
    raise InputError(f"unknown layout {name!r}; choose from {', '.join(LAYOUTS)}")

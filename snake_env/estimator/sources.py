"""From whatever names a processor to the processor."""

import os
import re
from pathlib import Path
from typing import Any

from snake_env.circuits.layouts import named_layout
from snake_env.processor.family import DEFAULT_FAMILY, Family, load_family
from snake_env.processor.files import read_processor
from snake_env.processor.generator import draw_processor
from snake_env.processor.layout import Layout
from snake_env.processor.processor import Processor
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike

# A Processor, a file, "layout@seed", a layout's name, a Layout or a networkx graph.
ProcessorLike = Any
_LIKE_A_PATH = re.compile(r"[/\\]|\.[A-Za-z]\w*$")  # it has a separator, or ends in a suffix


def resolve(spec: ProcessorLike, family: Family | PathLike = DEFAULT_FAMILY) -> Processor | Layout:
    """The one processor that `spec` fixes, or the layout to draw processors on."""
    if isinstance(spec, Processor | Layout):
        return spec
    if isinstance(spec, str) and not os.path.isfile(spec):  # noqa: PTH113 (never raises)
        return _named(spec, family)
    if isinstance(spec, str | os.PathLike):
        return read_processor(Path(spec))
    if hasattr(spec, "nodes") and hasattr(spec, "edges"):
        return Layout.from_graph(spec)
    raise InputError(
        f"a processor is a layout name, a file, a Processor, a Layout or a graph, not {spec!r}"
    )


def _named(spec: str, family: Family | PathLike) -> Processor | Layout:
    """A layout's name, with or without a seed."""
    names_a_circuit = spec.startswith("stim:")  # a path follows, which may itself hold an @
    if not names_a_circuit and _LIKE_A_PATH.search(spec):
        raise InputError(f"{spec}: no such file")
    name, at, seed = spec.rpartition("@")
    if not at or (names_a_circuit and not seed.isdigit()):
        return named_layout(spec)
    layout = named_layout(name)
    if not re.fullmatch(r"[0-9]{1,30}", seed):
        raise InputError(f"{spec}: the seed after @ must be a whole number, as in {name}@7")
    return draw_processor(layout, load_family(family), int(seed))


def load_processor(spec: ProcessorLike, *, family: Family | PathLike = DEFAULT_FAMILY) -> Processor:
    """Read a processor file, or draw the simulated processor `"layout@seed"`.

    Args:
        spec: A file, `"layout@seed"`, or a `Processor`, which comes back as it is.
        family: A `Family`, a shipped family's name, or a TOML file.

    Returns:
        The processor.
    """
    found = resolve(spec, family)
    if isinstance(found, Layout):
        name = spec if isinstance(spec, str) else found.name
        raise InputError(f"{name} is a layout; add a seed, as in {name}@0")
    return found


def generate(
    layout: ProcessorLike, seed: int, *, family: Family | PathLike = DEFAULT_FAMILY
) -> Processor:
    """Draw a simulated processor.

    Args:
        layout: A layout's name, a `Layout` or a networkx graph.
        seed: Seeds whatever is random.
        family: A `Family`, a shipped family's name, or a TOML file.

    Returns:
        The same processor for the same arguments.
    """
    found = resolve(layout)
    if isinstance(found, Processor):
        raise InputError(f"{found.name} is already one processor; give a layout, such as surface:5")
    return draw_processor(found, load_family(family), seed)

"""Writing figures."""

import io
import itertools
import os
from contextlib import suppress
from pathlib import Path

from matplotlib.figure import Figure

from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

MAKER = "snake-env"
FORMATS = ("png", "svg", "pdf")


def figure_format(path: storage.PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in one of {', '.join(FORMATS)}")
    return suffix


def save_figure(figure: Figure, path: storage.PathLike) -> None:
    """Write a figure, atomically.

    Args:
        figure: A Matplotlib figure.
        path: Ends in `.png`, `.svg` or `.pdf`.
    """
    buffer = io.BytesIO()
    kind = figure_format(path)
    metadata = {"Software": MAKER} if kind == "png" else None
    figure.savefig(buffer, format=kind, dpi=110, metadata=metadata)
    storage.write_bytes(path, buffer.getvalue())


def own_or_unused(path: Path) -> Path:
    """`path`, or `path-2` and so on: the first that is free or holds a PNG that we drew."""
    for number in itertools.count(1):
        name = path.with_stem(f"{path.stem}-{number}") if number > 1 else path
        if not os.path.lexists(name):
            break
        with suppress(OSError), name.open("rb") as stream:
            if f"tEXtSoftware\0{MAKER}".encode() in stream.read(200):
                break
    return name


def literal(text: str) -> str:
    """A user's text, with Matplotlib's mathematics switched off."""
    return text.replace("$", r"\$")

"""Writing figures."""

import io
import os
from pathlib import Path

from matplotlib.figure import Figure

from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

MAKER = "snake-env"
FORMATS = ("png", "svg", "pdf")
DPI = 110
HEADER_BYTES = 200  # of a PNG, within which Matplotlib names the software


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
    figure.savefig(buffer, format=kind, dpi=DPI, metadata=metadata)
    storage.write_bytes(path, buffer.getvalue())


def _is_our_png(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return f"tEXtSoftware\0{MAKER}".encode() in stream.read(HEADER_BYTES)
    except OSError:
        return False


def own_or_unused(path: Path) -> Path:
    """`path`, or `path-2` and so on: the first that is free or holds a PNG that we drew."""
    candidate = path
    number = 1
    while os.path.lexists(candidate) and not _is_our_png(candidate):
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


def literal(text: str) -> str:
    """A user's text, with Matplotlib's mathematics switched off."""
    return text.replace("$", r"\$")

"""Writing figures."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from snake_env import storage
from snake_env.errors import InputError

FORMATS = ("png", "svg", "pdf")


def figure_format(path: storage.PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in one of {', '.join(FORMATS)}")
    return suffix


def save_figure(figure: Figure, path: storage.PathLike) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=figure_format(path), dpi=110)
    storage.write_bytes(path, buffer.getvalue())


def literal(text: str) -> str:
    """A user's text, with Matplotlib's mathematics switched off."""
    return text.replace("$", r"\$")

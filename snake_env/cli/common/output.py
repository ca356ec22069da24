"""Printing. Results go to standard output; progress and errors go to standard error."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn
from rich.table import Table

from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

WIDEST_TABLE = 1000  # characters


def _plain_console(**settings: Any) -> Console:
    """Without markup, a user's "[name]" stays text."""
    return Console(markup=False, highlight=False, emoji=False, **settings)


console = _plain_console()
errors = _plain_console(stderr=True)


def say(text: str) -> None:
    console.print(text, soft_wrap=True)


def warn(text: str) -> None:
    errors.print(text, soft_wrap=True)


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, allow_nan=False))


def print_table(
    title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], text: int = 1
) -> None:
    """The first `text` columns are aligned left, and the rest, which hold numbers, right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for i, column in enumerate(columns):
        table.add_column(column, justify="left" if i < text else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    say(title)
    # Cells stay on one line: a table too wide for the terminal is still easier to read so.
    width = console.measure(table, options=console.options.update_width(WIDEST_TABLE)).maximum
    _plain_console(width=max(width, console.width)).print(table)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[..., None]]:
    """Yields `advance(done, total, note="")`. The bar appears with the first call."""
    bar = Progress(*Progress.get_default_columns(), TimeElapsedColumn(), console=errors)
    task = bar.add_task(description)

    def advance(done: float, total: float, note: str = "") -> None:
        bar.update(task, completed=done, total=total, description=description + note)
        bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def results_folder(suite: str, fresh: bool) -> Path:
    """Where `bench` writes by default. A rerun resumes it, but each fresh draw gets its own."""
    if fresh:
        return storage.unused_name(Path("runs") / f"bench-{suite}-fresh")
    return Path("runs") / f"bench-{suite}"


def check_writable(path: Path | None, force: bool) -> None:
    """Refuse before the work is done, rather than after."""
    if path is None:
        return
    storage.require_writable(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file's name")
    if path.exists() and path.stat().st_size and not force:
        raise InputError(f"{path}: already exists; pass --force to replace it")

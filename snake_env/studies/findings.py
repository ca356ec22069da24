"""What a study returns: tables and a figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from snake_env.plots.saving import save_figure
from snake_env.support.inputs import storage

FINDINGS_VERSION = 1
Cell = str | float | int | None


@dataclass(frozen=True)
class Table:
    """A column whose name ends in % holds fractions, and is shown as percentages."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def formatted(self) -> list[list[str]]:
        return [list(map(_format, row, self.columns)) for row in self.rows]

    def records(self) -> list[dict[str, Cell]]:
        """Each row, as its cells by column."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def markdown(self) -> str:
        rule = ["---"] * len(self.columns)
        lines = [self.columns, rule, *self.formatted()]
        return f"{self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _format(cell: Cell, column: str) -> str:
    if cell is None:
        return "–"
    if isinstance(cell, str | int):
        return str(cell)
    if column.endswith("%"):
        return f"{100 * cell:.1f}"
    if abs(cell) >= 100:
        return f"{cell:.0f}"
    return f"{cell:#.3g}"


@dataclass(frozen=True)
class Findings:
    tables: Sequence[Table]
    figure: Figure
    files: Mapping[str, str] = field(default_factory=dict)  # text, by the file's name
    more_figures: Mapping[str, Figure] = field(default_factory=dict)  # by the file's name

    def as_json(self) -> dict[str, Any]:
        tables = [{"title": table.title, "rows": table.records()} for table in self.tables]
        return storage.stamp("study", FINDINGS_VERSION, {"tables": tables})

    def save(self, folder: storage.PathLike) -> None:
        """Write tables.md, tables.json, figure.png and any further files."""
        markdown = "\n".join(table.markdown() for table in self.tables)
        for name, text in {"tables.md": markdown, **self.files}.items():
            storage.write_bytes(Path(folder) / name, text.encode())
        storage.write_json(Path(folder) / "tables.json", self.as_json())
        for name, figure in {"figure.png": self.figure, **self.more_figures}.items():
            save_figure(figure, Path(folder) / name)

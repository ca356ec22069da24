"""Imports run one way, down the table of folders in docs/architecture.md."""

import ast
import re

from helpers import ROOT

SOURCES = [
    path
    for folder in ("snake_env", "agents", "baselines")
    for path in (ROOT / folder).rglob("*.py")
]


def folder_rows():
    text = (ROOT / "docs/architecture.md").read_text("utf-8").split("## The folders")[1]
    cells = re.findall(r"(?m)^\| (`.*?) \|", text.split("\n## ")[0])
    return {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(.+?)`", cell)}


ROWS = folder_rows()


def row_of(path):
    """None for what lies in no folder of the table."""
    inside = path.removeprefix("snake_env/") + "/"
    return next((row for folder, row in ROWS.items() if inside.startswith(f"{folder}/")), None)


def test_the_table_lists_every_folder():
    folders = {path.parent.relative_to(ROOT).as_posix() for path in SOURCES}
    assert {folder for folder in folders if row_of(folder) is None} == {
        "snake_env",
        "snake_env/lab",
    }


def test_no_folder_imports_from_a_later_row():
    backwards = []
    for path in SOURCES:
        own_row = row_of(path.relative_to(ROOT).as_posix())
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if own_row is None or not isinstance(node, ast.ImportFrom):
                continue
            if (row_of(node.module.replace(".", "/")) or 0) > own_row:
                backwards.append((path.name, node.module))
    assert backwards == []

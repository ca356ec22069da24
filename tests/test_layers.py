"""Imports run one way, down the table of folders in docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def folder_rows():
    text = (ROOT / "docs/architecture.md").read_text("utf-8").split("## The folders")[1]
    cells = re.findall(r"(?m)^\| (`.*?) \|", text.split("\n## ")[0])
    return {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(\w+)`", cell)}


def test_no_folder_imports_from_a_later_row():
    rows, found = folder_rows(), set()
    packages = [*ROOT.glob("snake_env/*/__init__.py"), *ROOT.glob("[ab]*s/__init__.py")]
    assert {path.parent.name for path in packages} == set(rows)
    for folder in (path.parent for path in packages):
        for path in folder.rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("snake_env."):
                    found.add((folder.name, node.module.split(".")[1], path.name))
    assert [each for each in found if rows.get(each[1], 0) > rows[each[0]]] == []

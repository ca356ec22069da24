"""The docs' links lead somewhere, their Python runs, and the README repeats the leaderboard."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        if path.startswith("https://"):
            continue
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("name", ["README.md", "docs/environments.md", "docs/gates.md"])
def test_python_blocks_run(name):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / name).read_text("utf-8"), re.DOTALL)
    assert blocks
    exec("\n".join(blocks).replace("20_480", "2048"), {})


def rows(text):
    """Each row of each table, by its table's headings."""
    for table in re.findall(r"(?m)(?:^\| .*\n)+", text):
        headings, _, *lines = (line[2:-2].split(" | ") for line in table.splitlines())
        yield from (dict(zip(headings, line, strict=True)) for line in lines)


def test_the_readme_repeats_rows_of_the_leaderboard():
    board = list(rows((ROOT / "docs/leaderboard.md").read_text("utf-8").split("\n## ")[1]))
    shown = [row for row in rows((ROOT / "README.md").read_text("utf-8")) if "solver" in row]
    assert len(shown) > 3
    for row in shown:
        row = {key: cell.strip("`") for key, cell in row.items() if key != "sees"}
        assert any(row.items() <= official.items() for official in board), row


def test_the_pages_have_the_official_comparisons():
    script = runpy.run_path(str(ROOT / "results/compare_agents.py"))
    for name in script["TABLES"]:
        assert script["table"](name) in (ROOT / "docs/agents.md").read_text("utf-8")
    assert script["training"]() in (ROOT / "docs/agents.md").read_text("utf-8")
    assert script["learners"]() in (ROOT / "docs/learning.md").read_text("utf-8")

"""The docs' links lead somewhere, their snippets run, and the README repeats the leaderboard."""

import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from snake_env.cli import app

from helpers import ROOT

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


def blocks(page, *kinds):
    found = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8"))
    return [(kind, text) for kind, text in found if kind in kinds]


def commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            yield (
                [str(x) for word in words for x in sorted(Path().glob(word)) or [word]]
                if "*" in line
                else words
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "sh", "python") and page.parent.name != "tutorials"],
    ids=lambda page: page.name,
)
def test_snippets_run(cli, page):
    """A page's blocks run in order, in one folder. The tutorials have tests of their own."""
    Path("examples").symlink_to(ROOT / "examples")
    names = {}
    for kind, text in blocks(page, "sh", "python"):
        if kind == "python":
            exec(text, names)
            continue
        written = re.compile(r"(?ms)^cat > (\S+) <<'EOF'\n(.*?)^EOF\n")
        for name, content in written.findall(text):
            Path(name).write_text(content)
        for program, *arguments in commands(written.sub("", text)):
            if program == "snake-env":
                cli.ok(*arguments)
            else:
                subprocess.run([Path(sys.executable).with_name(program), *arguments], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_slow_snippets_have_real_commands_flags_and_keys(page):
    group = typer.main.get_command(app)
    for _, text in blocks(page, "console"):
        for program, name, *arguments in commands(text):
            if program == "snake-env":
                group.commands[name].make_context(name, arguments)
    for _, text in blocks(page, "toml"):
        assert tomllib.loads(text)


def test_the_readmes_results_are_the_leaderboards():
    opening = (ROOT / "docs/leaderboard.md").read_text("utf-8").split("\n## ")[0]
    claims = re.findall(
        r"([\d.]+)% less error", " ".join((ROOT / "README.md").read_text("utf-8").split())
    )
    assert len(claims) >= 2 and all(f"-{claim}% [" in opening for claim in claims)


@pytest.mark.slow
def test_the_pages_have_the_official_comparisons():
    script = runpy.run_path(str(ROOT / "results/compare_agents.py"))
    assert script["agents"]() in (ROOT / "docs/earlier.md").read_text("utf-8")
    assert script["learners"]() in (ROOT / "docs/learning.md").read_text("utf-8")

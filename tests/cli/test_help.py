"""`--help` leads with training, and says what every flag and argument takes."""

import re

import pytest
import typer

from snake_env.cli import app

COMMANDS = typer.main.get_command(app).commands
# For each placeholder that does not speak for itself, what its help must name.
MUST_NAME = {
    "FILE": r"JSON|CSV|TOML|Stim|PNG|HTML|Markdown|NumPy|\.cfn|\.csv",
    "CONFIGURATION": r"JSON",
    "DIR": r"[Ff]older",
    "NAME": r"snake-env list",
    "SPEC": r"snake-env list",
    "ERROR": r"summed cycle error|probability",
}
# It states its default, or plainly does nothing unless it is given.
WHEN_LEFT_OUT = r"(?i)default|without|repeatable|^(save|write|print|draw|add) "


def faults(parameter):
    text = parameter.help or ""
    if not text.endswith("."):
        yield "has no sentence of help"
    if getattr(parameter, "is_flag", False):
        return
    if not parameter.metavar:
        yield "has no placeholder, such as N, MHZ or FILE"
    for placeholder in re.findall(r"[A-Z]+", parameter.metavar or ""):
        if not re.search(MUST_NAME.get(placeholder, ""), text):
            yield f"does not say what kind of {placeholder} it takes"
    shows_no_default = parameter.default is None and not parameter.required
    if shows_no_default and not re.search(WHEN_LEFT_OUT, text):
        yield "does not say what happens without it"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_and_argument_says_what_it_takes(cli, name):
    parameters = COMMANDS[name].params
    assert [f"{p.opts[0]} {fault}" for p in parameters for fault in faults(p)] == []
    printed = "".join(cli.ok(name, "--help").split())
    assert all("".join(p.help.split()) in printed for p in parameters)


def test_the_commands_are_grouped_with_train_and_bench_first(cli):
    sections = cli.ok("--help").split("\n\n")
    groups = [re.findall(r"(?m)^  ([a-z]+)  +\S", section) for section in sections]
    groups = [group for group in groups if group]
    assert groups[0][:2] == ["train", "bench"]
    assert sorted(name for group in groups for name in group) == sorted(COMMANDS)
    assert max(map(len, groups)) <= 5

"""The `snake-env` command. A command parses, calls the library and prints."""

import gc
import re
import sys
from collections.abc import Callable
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, get_type_hints

import typer

import snake_env
from snake_env.cli import (
    bench,
    bound,
    diagnose,
    drift,
    evaluate,
    export,
    fit,
    generate,
    heal,
    import_,
    leaderboard,
    learn,
    list_,
    maintain,
    measure,
    optimize,
    qec,
    refine,
    standby,
    study,
    train,
)
from snake_env.cli.common.output import say, warn
from snake_env.startup import end_of_start_up
from snake_env.support.inputs.errors import InputError

app = typer.Typer(
    help="Optimize qubit frequencies, train agents, and compare them with Snake.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "generate": generate.generate,
    "import": import_.import_,
    "optimize": optimize.optimize,
    "evaluate": evaluate.evaluate,
    "bound": bound.bound,
    "export": export.export,
    "drift": drift.drift,
    "heal": heal.heal,
    "standby": standby.standby,
    "refine": refine.refine,
    "maintain": maintain.maintain,
    "measure": measure.measure,
    "fit": fit.fit,
    "learn": learn.learn,
    "qec": qec.qec,
    "diagnose": diagnose.diagnose,
    "train": train.train,
    "bench": bench.bench,
    "leaderboard": leaderboard.leaderboard,
    "study": study.study,
    "list": list_.list_,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"snake-env {snake_env.__version__}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def _spelled_out(arguments: list[str]) -> list[str]:
    """Lets 1e6 stand for a million after a flag that takes a whole number."""
    command, found = _COMMANDS.get("".join(arguments[:1])), list(arguments)
    for i, (before, text) in enumerate(pairwise(arguments), 1):
        match = re.fullmatch(r"(--[\w-]+=)?(\d{1,20}(?:\.\d{0,20})?[eE]\+?\d{1,2})", text)
        if command and match and (number := Decimal(match[2])) == int(number):
            name = (match[1] or before).strip("-=").replace("-", "_")
            if get_type_hints(command).get(name) in (int, int | None, list[int] | None):
                found[i] = f"{match[1] or ''}{int(number)}"
    return found


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        gc.freeze()  # collecting among the imported modules would take a fifth of a short command
    try:
        end_of_start_up()
        app(_spelled_out(sys.argv[1:] if arguments is None else arguments), prog_name="snake-env")
    except KeyboardInterrupt:
        sys.exit(130)
    except (InputError, MemoryError) as error:
        short = "there is not enough memory for these settings. " * isinstance(error, MemoryError)
        warn(f"error: {short}{error}")
        sys.exit(2)

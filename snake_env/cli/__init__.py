"""The `snake-env` command. A command parses, calls the library and prints."""

import gc
import re
import sys
from collections.abc import Callable
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Any, get_type_hints

import typer
from typer.core import TyperGroup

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

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # as a shell reports Ctrl-C
# Such as 1e6, or --steps=2.5e6.
_WITH_EXPONENT = re.compile(
    r"(?P<flag>--[\w-]+=)?(?P<number>\d{1,20}(?:\.\d{0,20})?[eE]\+?\d{1,2})"
)

# By what a user came to do, in the order of --help.
_GROUPS: dict[str, dict[str, Callable[..., None]]] = {
    "Train and compare agents": {
        "train": train.train,
        "bench": bench.bench,
        "leaderboard": leaderboard.leaderboard,
        "list": list_.list_,
    },
    "Choose a chip's frequencies": {
        "import": import_.import_,
        "evaluate": evaluate.evaluate,
        "optimize": optimize.optimize,
        "export": export.export,
    },
    "Keep a chip tuned": {
        "maintain": maintain.maintain,
        "heal": heal.heal,
        "standby": standby.standby,
        "refine": refine.refine,
    },
    "Learn a chip's errors": {"learn": learn.learn, "fit": fit.fit},
    "Run an error-correcting code": {"qec": qec.qec, "diagnose": diagnose.diagnose},
    "Simulate chips and redo the papers": {
        "generate": generate.generate,
        "drift": drift.drift,
        "measure": measure.measure,
        "bound": bound.bound,
        "study": study.study,
    },
}
_COMMANDS = {name: command for group in _GROUPS.values() for name, command in group.items()}


class _GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, _COMMANDS))
        for heading, group in _GROUPS.items():
            rows = [(name.ljust(width), _summary(command)) for name, command in group.items()]
            with formatter.section(heading):
                formatter.write_dl(rows)


def _summary(command: Callable[..., None]) -> str:
    return (command.__doc__ or "").partition("\n")[0]


app = typer.Typer(
    cls=_GroupedCommands,
    help="Train agents to choose qubit frequencies, and compare them with Google's Snake.",
    epilog="Start with `snake-env train demo --out runs/demo`. Each command has its own --help.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's tables leave a flag's help a quarter of the line.
)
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


def _takes_whole_number(command: Callable[..., None], flag: str) -> bool:
    parameter = flag.strip("-=").replace("-", "_")
    return get_type_hints(command).get(parameter) in (int, int | None, list[int] | None)


def _spelled_out(arguments: list[str]) -> list[str]:
    """Lets 1e6 stand for a million after a flag that takes a whole number."""
    if not arguments or arguments[0] not in _COMMANDS:
        return arguments
    command = _COMMANDS[arguments[0]]
    spelled = list(arguments)
    for i, (previous, argument) in enumerate(pairwise(arguments), start=1):
        match = _WITH_EXPONENT.fullmatch(argument)
        if match is None:
            continue
        joined_flag = match["flag"] or ""
        number = Decimal(match["number"])
        if number == int(number) and _takes_whole_number(command, joined_flag or previous):
            spelled[i] = f"{joined_flag}{int(number)}"
    return spelled


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        arguments = sys.argv[1:]
        gc.freeze()  # Collecting among the imported modules would take a fifth of a short command.
    try:
        end_of_start_up()
        app(_spelled_out(arguments), prog_name="snake-env")
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    except InputError as error:
        warn(f"error: {error}")
        sys.exit(EXIT_BAD_INPUT)
    except MemoryError as error:
        warn(f"error: there is not enough memory for these settings. {error}")
        sys.exit(EXIT_BAD_INPUT)

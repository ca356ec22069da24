"""`study`: redo one of the papers' experiments, and save its tables and figure."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, print_table, progress_bar, say
from snake_env.studies import STUDIES, run_study
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import require_choice


def study(
    name: Annotated[
        str, Argument(metavar="NAME", help="A study in `snake-env list`, such as scope.")
    ],
    out: Annotated[
        Path | None,
        Option(
            *opt.OUT,
            metavar="DIR",
            help="A new folder for the tables and the figure. The default is runs/study-NAME.",
        ),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="A rough run on few, small chips.")] = False,
    family: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="A family in `snake-env list`, or a TOML file. The default is the study's own, "
            "and not every study takes another.",
        ),
    ] = None,
    workers: opt.WorkersOption = None,
    json: opt.JsonOption = False,
    data: Annotated[
        Path | None,
        Option(
            metavar="FILE|DIR",
            help="A folder of Google's published files, which `diagnosis` may take. `hardware` "
            "and `refit --family measured` cannot run without it, and `hardware` takes a "
            "CSV log too.",
        ),
    ] = None,
) -> None:
    """Redo one of the papers' experiments, beside their numbers."""
    require_choice("study", name, STUDIES)
    out = out or storage.unused_name(Path("runs") / f"study-{name}")
    storage.require_new_folder(out)
    with progress_bar(name) as advance:
        findings = run_study(name, quick, workers, advance, family, data)
    findings.save(out)
    if json:
        print_json(findings.as_json())
        return
    for table in findings.tables:
        print_table(table.title, table.columns, table.formatted())
    say(f"Saved in {out}")

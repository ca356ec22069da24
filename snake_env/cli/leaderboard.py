"""`leaderboard`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env import benchmark
from snake_env.benchmark import text_boards
from snake_env.benchmark.calibrate import tables as calibrate
from snake_env.benchmark.columns import (
    TEXT_COLUMNS,
    TRACK_NOTES,
    caption,
    columns_of,
    coverage_note,
    level_caption,
)
from snake_env.benchmark.leaderboard import Leaderboard, leaderboard_of
from snake_env.benchmark.results import Results
from snake_env.benchmark.standings import Board
from snake_env.benchmark.summary import HEADINGS, summary
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, print_table, say, warn
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_choice

MOST_FAULTS = 20


def leaderboard(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Folders that `bench` wrote.")],
    markdown: Annotated[
        Path | None, Option(metavar="FILE", help="Write the tables as Markdown.")
    ] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the tables as CSV.")] = None,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write one self-contained HTML page.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            *opt.OUT, metavar="FILE", help="Write one of those, by its suffix: .md, .csv or .html."
        ),
    ] = None,
    verify: Annotated[bool, Option("--verify", help="Score every configuration again.")] = False,
    rerun: Annotated[
        int,
        Option(min=0, metavar="N", help="Verify, and run each built-in solver on N tasks again."),
    ] = 0,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
    solver: Annotated[
        list[str] | None,
        Option(
            metavar="SPEC",
            help="Let --rerun run this method too: module:callable, or one in `snake-env list`. "
            "Repeatable.",
        ),
    ] = None,
) -> None:
    """Rank the entries in stored results."""
    paths = _paths_by_suffix({".md": markdown, ".csv": csv, ".html": html}, out, force)
    results = benchmark.load_results(folders)
    for warning in results.warnings():
        warn(f"warning: {warning}")
    verify = verify or rerun > 0 or bool(solver)
    if verify:
        _refuse_faults(list(benchmark.verify(results, rerun, solver or ())))

    whole = leaderboard_of(results)
    for suffix, path in paths.items():
        storage.write_bytes(path, _document(whole, suffix).encode())
    if json:
        print_json(
            {
                "verified": verify,
                "rows": text_boards.records(whole.suites),
                "calibrate": text_boards.level_records(whole.levels),
                "release": whole.coverage.release,
                "missing": whole.coverage.missing,
            }
        )
        return
    print_table("At a glance", HEADINGS, summary(whole), text=len(HEADINGS))
    if note := coverage_note(whole.coverage):
        say(note)
    if whole.levels:
        say(f"{calibrate.TITLE}. {calibrate.NOTE}")
    for level in whole.levels:
        print_table(f"{level.suite.name}. {level_caption(level)}", *calibrate.level_table(level))
    for board in whole.suites:
        _print_board(board)
    if verify:
        _say_verified(results)


def _paths_by_suffix(
    flags: dict[str, Path | None], out: Path | None, force: bool
) -> dict[str, Path]:
    """The files to write, each under the usual suffix of its format."""
    paths = {suffix: path for suffix, path in flags.items() if path}
    if out:
        suffix = require_choice("suffix of --out", out.suffix.lower(), flags)
        if suffix in paths:
            raise InputError(f"--out: another flag already names a {out.suffix} file")
        paths[suffix] = out
    for path in paths.values():
        check_writable(path, force)
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise InputError("--markdown, --csv and --html must name different files")
    return paths


def _refuse_faults(faults: list[str]) -> None:
    if not faults:
        return
    lines = ["the results do not verify:", *faults[:MOST_FAULTS]]
    if len(faults) > MOST_FAULTS:
        lines.append(f"and {len(faults) - MOST_FAULTS} more")
    raise InputError("\n  ".join(lines))


def _document(whole: Leaderboard, suffix: str) -> str:
    if suffix == ".md":
        return text_boards.markdown(whole)
    if suffix == ".csv":
        return text_boards.csv(whole)
    from snake_env.benchmark import page  # It loads Matplotlib.

    return page.html(whole)


def _print_board(board: Board) -> None:
    say(f"{board.suite.name}. {caption(board)}")
    for track, standings in board.tracks.items():
        columns = columns_of(board, standings)
        headings = [column.heading for column in columns]
        rows = [[column.text(standing) for column in columns] for standing in standings]
        print_table(f"Track {track}: {TRACK_NOTES[track]}", headings, rows, text=TEXT_COLUMNS)


def _say_verified(results: Results) -> None:
    say(f"Verified {len(results.by_key)} results.")
    count = len([entry for entry in results.entries if entry.status == "unconfirmed"])
    if count:
        say(f"That checks scores, and not who found them: {count} entries are still unconfirmed.")
    if runs := sum(len(entry.runs) for entry in results.run_entries):
        say(f"{runs} runs of Calibrate-v0 store no configurations, so they cannot be verified.")

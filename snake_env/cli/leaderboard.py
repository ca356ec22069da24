"""`leaderboard`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env import benchmark
from snake_env.benchmark import text_boards
from snake_env.benchmark.results import differs_from_shipped
from snake_env.benchmark.summary import HEADINGS, summary
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, print_table, say, warn
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_choice

MOST_FAULTS = 20


def leaderboard(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Folders that `bench` wrote.")],
    markdown: Annotated[Path | None, Option(help="Write the tables as Markdown.")] = None,
    csv: Annotated[Path | None, Option(help="Write them as CSV.")] = None,
    html: Annotated[Path | None, Option(help="Write one self-contained page.")] = None,
    out: Annotated[
        Path | None, Option(*opt.OUT, help="Write one of those, by its suffix: .md, .csv or .html.")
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
        Option(metavar="SPEC", help="Let --rerun run this solver too. Repeatable."),
    ] = None,
) -> None:
    """Rank the solvers in stored results."""
    if solver and not rerun:
        raise InputError("--solver needs --rerun")
    if out:
        named = {".md": markdown, ".csv": csv, ".html": html}
        if named[require_choice("suffix of --out", out.suffix.lower(), named)]:
            raise InputError(f"--out: another flag already names a {out.suffix} file")
        markdown, csv, html = (named | {out.suffix.lower(): out}).values()
    paths, verify = [path for path in (markdown, csv, html) if path], verify or rerun > 0
    for path in paths:
        check_writable(path, force)
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("--markdown, --csv and --html must name different files")
    results = benchmark.load_results(folders)
    for suite in results.suites.values():
        if reason := differs_from_shipped(suite):
            warn(f"warning: {reason}")
    if verify and (faults := list(benchmark.verify(results, rerun, solver or ()))):
        more = [f"and {len(faults) - MOST_FAULTS} more"] * (len(faults) > MOST_FAULTS)
        raise InputError("\n  ".join(["the results do not verify:", *faults[:MOST_FAULTS], *more]))
    boards = benchmark.boards(results)
    if markdown:
        storage.write_bytes(markdown, text_boards.markdown(boards).encode())
    if csv:
        storage.write_bytes(csv, text_boards.csv(boards).encode())
    if html:
        from snake_env.benchmark import page

        storage.write_bytes(html, page.html(boards).encode())
    if json:
        print_json({"verified": verify, "rows": text_boards.records(boards)})
        return
    print_table("At a glance", HEADINGS, summary(boards), len(HEADINGS))
    for each in boards:
        say(f"{each.suite.name}. {text_boards.caption(each)}")
        for track, standings in each.tracks.items():
            columns = text_boards.columns_of(each, track)
            print_table(
                f"Track {track}: {text_boards.TRACK_NOTES[track]}",
                [column.heading for column in columns],
                ([column.text(s) for column in columns] for s in standings),
                text_boards.TEXT_COLUMNS,
            )
    if verify:
        say(f"Verified {len(results.by_key)} results.")
    if verify and (count := sum(entry.status == "unconfirmed" for entry in results.entries)):
        say(f"That checks scores, and not who found them: {count} entries are still unconfirmed.")

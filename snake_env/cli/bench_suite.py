"""`bench SUITE`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from typer import Exit

from snake_env import benchmark
from snake_env.benchmark.entrants import REFERENCES, Entrant
from snake_env.benchmark.rows import Result
from snake_env.benchmark.runner import default_solvers, drawn_in, entrants_for, fresh_suite
from snake_env.benchmark.standings import Standing, standings_by_group
from snake_env.benchmark.suite import load_suite
from snake_env.cli.common.output import (
    print_json,
    print_table,
    progress_bar,
    results_folder,
    say,
    warn,
)


def bench_suite(
    name: str,
    *,
    solvers: Sequence[str] | None,
    against: str | None,
    out: Path | None,
    fresh: bool,
    figures: bool,
    json: bool,
    **settings: Any,
) -> None:
    """`settings` are those of `run_suite`."""
    suite = load_suite(name)
    out = out or results_folder(suite.name, fresh)
    if fresh:
        if drawn_in(out, suite):
            warn(
                f"Going on with the processors that were drawn for {out}. "
                "A new folder gets new ones."
            )
        suite = fresh_suite(suite, out)
    specs = list(solvers or default_solvers(suite))
    if against:
        specs.append(against)
    entrants = entrants_for(suite, specs)

    with progress_bar("Solving") as advance:
        results = benchmark.run_suite(suite, specs, out, progress=advance, **settings)
    groups = standings_by_group(results, suite, entrants, against)
    failures = _one_failure_each(results.of(suite.name), entrants)
    for result in failures:
        warn(f"failed, for example: {result.label} {result.failure}")
    saved = []
    if figures:
        from snake_env.benchmark.figures import save_figures

        saved = save_figures(results, suite, entrants, out)

    if json:
        rows = [_record(group, standing) for group in groups for standing in groups[group]]
        print_json({"suite": suite.name, "suite_version": suite.version, "rows": rows})
    else:
        reference = against or REFERENCES[suite.job]
        for group, standings in groups.items():
            _print_group(group, standings, reference, show_failures=bool(failures))
        names = ", ".join(path.name for path in saved)
        say(f"Results are in {out}, with {names}" if saved else f"Results are in {out}")
    if hopeless := results.never_succeeded(suite.name, entrants):
        warn(f"error: every task failed for {', '.join(who.name for who in hopeless)}")
        raise Exit(1)


def _one_failure_each(rows: Sequence[Result], entrants: Sequence[Entrant]) -> list[Result]:
    identities = {who.identity for who in entrants}
    last_failures = {row.entrant.identity: row for row in rows if row.failure}
    return [row for identity, row in last_failures.items() if identity in identities]


def _record(group: str, standing: Standing) -> dict[str, Any]:
    return {
        "group": group,
        **asdict(standing),
        "change_from_snake": standing.change_from_snake._asdict(),
        "ratio_to_snake": standing.ratio_to_snake._asdict(),
        "training": standing.training.model_dump() if standing.training else None,
    }


def _print_group(
    group: str, standings: list[Standing], reference: str, show_failures: bool
) -> None:
    headings = ["solver", "error", "change [95%]", "outliers", "seconds"]
    if show_failures:
        headings.append("failed")
    rows = []
    for standing in standings:
        row = [
            standing.solver,
            f"{1e3 * standing.cycle_error:.2f}",
            str(standing.change_from_snake),
            f"{standing.outlier_fraction:.1%}",
            f"{standing.seconds:.3f}",
        ]
        if show_failures:
            row.append(str(standing.failed))
        rows.append(row)
    count = standings[0].processors
    title = f"{group}: {count} simulated processors. Error ×1e-3, against {reference}:"
    print_table(title, headings, rows)

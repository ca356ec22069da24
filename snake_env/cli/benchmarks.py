"""`bench`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from snake_env import storage
from snake_env.benchmark.runner import (
    REFERENCE,
    Result,
    by_group,
    run_suite,
    summarize,
    with_reference,
)
from snake_env.benchmark.specs import load_solver
from snake_env.benchmark.statistics import Interval
from snake_env.benchmark.suite import load_suite
from snake_env.cli import options as opt
from snake_env.cli.output import print_json, print_table, progress_bar, say

BASELINES = ["random", REFERENCE, "lookahead", "anneal"]


def bench(
    suite: Annotated[str, Argument(metavar="SUITE", help="A shipped suite, or a TOML file.")],
    solver: Annotated[
        list[str] | None, Option(metavar="SPEC", help="Repeatable. The default is the baselines.")
    ] = None,
    out: Annotated[Path | None, Option(help="A new folder for the results and figures.")] = None,
    json: opt.JsonOption = False,
) -> None:
    """Compare solvers with Snake on the same processors."""
    if out:
        storage.require_new_folder(out)
    chosen, specs = load_suite(suite), with_reference(solver or BASELINES)
    for spec in specs:
        load_solver(spec)
    with progress_bar() as bar:
        total = len(chosen.instances()) * len(specs)
        results = list(bar.track(run_suite(chosen, specs), total, description="Solving"))
    summary = {"suite": chosen.name, "suite_version": chosen.version, "rows": summarize(results)}
    if out:
        storage.write_json(out / "summary.json", storage.stamp("summary", 1, summary))
        _save_figures(results, specs[-1], out)
    if json:
        print_json(summary)
        return
    _print_rows(summary["rows"])
    if out:
        say(f"Saved {out / 'summary.json'}, {out / 'chip.png'} and {out / 'errors.png'}")


def _print_rows(rows: Any) -> None:
    for group in dict.fromkeys(row["group"] for row in rows):
        mine = [row for row in rows if row["group"] == group]
        print_table(
            f"{group}: {mine[0]['processors']} simulated processors. Mean cycle error ×1e-3:",
            ["solver", "error", "against Snake [95%]", "outliers", "seconds"],
            (
                [
                    row["solver"],
                    f"{1e3 * row['cycle_error']:.2f}",
                    str(Interval(**row["change_from_snake"])),
                    f"{row['outlier_fraction']:.1%}",
                    f"{row['seconds']:.3f}",
                ]
                for row in mine
            ),
        )


def _save_figures(results: list[Result], spec: str, out: Path) -> None:
    from snake_env.plots import chip_heatmap, error_boxes, save_figure

    groups = by_group(results)
    panels = {
        group: {
            s: np.concatenate([r.report.cycle_error for r in runs]) for s, runs in solvers.items()
        }
        for group, solvers in groups.items()
    }
    save_figure(error_boxes(panels), out / "errors.png")
    shown = list(groups.values())[-1][spec][0]
    problem = shown.instance.problem()
    title = f"{spec} on {problem.processor.name}"
    save_figure(chip_heatmap(problem, shown.configuration, title), out / "chip.png")

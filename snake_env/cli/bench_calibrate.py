"""`bench calibrate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from typer import Exit

from snake_env import benchmark
from snake_env.baselines.calibrate_rules import RULES
from snake_env.benchmark.calibrate.scores import Standing, score_text
from snake_env.cli.common.output import print_json, print_table, progress_bar, say, warn
from snake_env.envs.calibrate import LEVELS
from snake_env.support.inputs.errors import require_choice

DEFAULT_LEVEL, DEFAULT_LEARNER, DEFAULT_BUDGET = "easy", "ppo", 10_000
TOLD = {"agent": "not counted", "solver": "told the estimator", "ceiling": "told the truth"}


def bench_calibrate(
    levels: Sequence[str] | None,
    learners: Sequence[str] | None,
    budgets: Sequence[int] | None,
    out: Path,
    figures: bool,
    json: bool,
    **settings: Any,
) -> None:
    """`settings` are those of `run_calibrate`. The rules always stand beside the learners."""
    levels = [require_choice("level", level, LEVELS) for level in levels or [DEFAULT_LEVEL]]
    entries = [*RULES, *(learners or [DEFAULT_LEARNER])]
    by_level = {}
    for level in levels:
        with progress_bar(f"Training and testing on {level}") as advance:
            by_level[level] = benchmark.run_calibrate(
                level, entries, budgets or [DEFAULT_BUDGET], out, progress=advance, **settings
            )
    standings = [standing for own in by_level.values() for standing in own]
    saved = f", with {_save_curves(standings, out).name}" if figures else ""
    if json:
        print_json({"rows": [_record(standing) for standing in standings]})
    else:
        for level, own in by_level.items():
            _print_level(level, own, settings["chips"])
        say(f"Runs are in {out}{saved}")
    failed = [standing for standing in standings if standing.failure]
    for standing in failed:
        warn(f"error: {standing.entry} failed on {standing.level}: {standing.failure}")
    if failed:
        raise Exit(1)


def _save_curves(standings: Sequence[Standing], out: Path) -> Path:
    from snake_env.benchmark.calibrate.figure import learning_curves
    from snake_env.plots.saving import own_or_unused, save_figure

    path = own_or_unused(out / "curves.png")
    save_figure(learning_curves(standings), path)
    return path


def _record(standing: Standing) -> dict[str, Any]:
    by_group = standing.by_group or {}
    return {
        "level": standing.level,
        "entry": standing.entry,
        "kind": standing.kind,
        "budget": standing.budget,
        "failure": standing.failure,
        "score": standing.score and standing.score._asdict(),
        "change_from_snake": standing.change and standing.change._asdict(),
        "by_group": {group: change._asdict() for group, change in by_group.items()},
        "rewards": [run.rewards for run in standing.runs],
        "curves": [run.curve for run in standing.runs],
    }


def _print_level(level: str, standings: Sequence[Standing], chips: str) -> None:
    groups = list(standings[-1].by_group or {})
    rows = []
    for s in standings:
        figures = ["failed"]
        if s.score and s.by_group:
            by_group = (f"{change.value:+.1%}" for change in s.by_group.values())
            figures = [score_text(s.score), str(s.change), *by_group]
        rows.append([s.entry, TOLD.get(s.kind, f"{s.budget:,}"), *figures])
    print_table(
        f"{level}, on simulated {chips} chips. A score of 0 is Snake, and 100 is the ceiling. "
        "Changes are in the error, against Snake:",
        [
            "entry",
            "rewards",
            "score [95%]",
            "change [95%]",
            *(x.replace(" ", "\n") for x in groups),
        ],
        rows,
    )

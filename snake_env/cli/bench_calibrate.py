"""`bench calibrate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from typer import Exit

from snake_env import benchmark
from snake_env.benchmark.calibrate.scores import Standing, score_text
from snake_env.benchmark.calibrate.tables import IN_PLACE_OF_A_BUDGET
from snake_env.cli.common.output import (
    print_json,
    print_table,
    progress_bar,
    results_folder,
    say,
    warn,
)
from snake_env.envs.calibrate import LEVELS
from snake_env.support.inputs.errors import require_choice

DEFAULT_LEVEL = "easy"
DEFAULT_LEARNER = "ppo"
DEFAULT_BUDGET = 10_000


def bench_calibrate(
    *,
    levels: Sequence[str] | None,
    learners: Sequence[str] | None,
    budgets: Sequence[int] | None,
    out: Path | None,
    chips: str,
    figures: bool,
    json: bool,
    **settings: Any,
) -> None:
    """`settings` are those of `run_calibrate`."""
    levels = levels or [DEFAULT_LEVEL]
    for level in levels:
        require_choice("level", level, LEVELS)  # A mistyped last level should not wait for hours.
    out = out or results_folder("calibrate", fresh=chips == "fresh")

    by_level = {}
    for level in levels:
        with progress_bar(f"Training and testing on {level}") as advance:
            by_level[level] = benchmark.run_calibrate(
                level,
                learners or [DEFAULT_LEARNER],
                budgets or [DEFAULT_BUDGET],
                out,
                chips=chips,
                with_rules=True,
                progress=advance,
                **settings,
            )
    standings = [standing for level in by_level for standing in by_level[level]]
    figure_path = _save_curves(standings, out) if figures else None

    if json:
        print_json({"rows": [_record(standing) for standing in standings]})
    else:
        for level in by_level:
            _print_level(level, by_level[level], chips)
        say(f"Runs are in {out}, with {figure_path.name}" if figure_path else f"Runs are in {out}")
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
        "score": standing.score._asdict() if standing.score else None,
        "change_from_snake": standing.change._asdict() if standing.change else None,
        "by_group": {group: change._asdict() for group, change in by_group.items()},
        "rewards": [run.rewards for run in standing.runs],
        "curves": [run.curve for run in standing.runs],
    }


def _row(standing: Standing) -> list[str]:
    budget = IN_PLACE_OF_A_BUDGET.get(standing.kind, f"{standing.budget:,}")
    if not standing.score or not standing.by_group:
        return [standing.entry, budget, "failed"]
    by_group = [f"{change.value:+.1%}" for change in standing.by_group.values()]
    return [standing.entry, budget, score_text(standing.score), str(standing.change), *by_group]


def _print_level(level: str, standings: Sequence[Standing], chips: str) -> None:
    ceiling = standings[-1]
    groups = [group.replace(" ", "\n") for group in ceiling.by_group or {}]
    print_table(
        f"{level}, on simulated {chips} chips. A score of 0 is Snake, and 100 is the ceiling. "
        "Changes are in the error, against Snake:",
        ["entry", "rewards", "score [95%]", "change [95%]", *groups],
        [_row(standing) for standing in standings],
    )

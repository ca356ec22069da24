"""One score for an entry on a level: 0 is Snake, and 100 is `propagate` on the truth."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from snake_env.benchmark.calibrate.learners import Kind
from snake_env.benchmark.calibrate.runs import Run
from snake_env.benchmark.entrants import CEILING, REFERENCES
from snake_env.benchmark.suite import Suite
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.support.numerics.statistics import Interval

SNAKE = REFERENCES["solve"]
RESAMPLES = 2_000


@dataclass(frozen=True)
class Standing:
    """An entry with one budget, over all its seeds. A failure in any leaves it no figures.

    Attributes:
        level: Of Calibrate-v0.
        entry: Its spec.
        kind: A `learner` trains, a `rule` does not, and an `agent` was trained elsewhere. A
            `solver` is told the estimator, and the `ceiling` the truth.
        budget: The rewards that each training may take.
        runs: One for each seed, with its learning curve.
        failure: The first seed's that has one.
        score: 100 times its `change`, over the ceiling's.
        change: In the mean cycle error against Snake, as the mean over the groups of test chips.
        by_group: That change in each group.
    """

    level: str
    entry: str
    kind: Kind
    budget: int
    runs: list[Run]
    failure: str | None = None
    score: Interval | None = None
    change: Interval | None = None
    by_group: dict[str, Interval] | None = None


class _Resampling(NamedTuple):
    """Row 0 is the sample itself, and the others are drawn from it with replacement."""

    seeds: Ints  # [resample, draw]
    chips: dict[str, Ints]  # the same, by group


def _resampled(members: Ints, rng: np.random.Generator) -> Ints:
    drawn = rng.choice(members, (RESAMPLES, len(members)))
    return np.vstack([members, drawn])


def _resampling(suite: Suite, seeds: int) -> _Resampling:
    """The chips are drawn first, so that every entry gets the same ones."""
    rng = np.random.default_rng(0)
    groups = np.array([instance.group for instance in suite.instances])
    chips = {
        group: _resampled(np.flatnonzero(groups == group), rng)
        for group in dict.fromkeys(groups.tolist())
    }
    return _Resampling(_resampled(np.arange(seeds), rng), chips)


def _changes(errors: Floats, snake: Floats, picks: _Resampling) -> Floats:
    """Against Snake, indexed [group, resample]. `errors` is indexed [seed, chip]."""
    mean_over_seeds = errors[picks.seeds].mean(axis=1)  # [resample, chip]
    ratios = []
    for chips in picks.chips.values():
        own_total = np.take_along_axis(mean_over_seeds, chips, axis=1).sum(axis=1)
        snakes_total = snake[chips].sum(axis=1)
        ratios.append(own_total / snakes_total)
    return np.array(ratios) - 1


def _interval(values: Floats) -> Interval:
    """The first value is the sample's own, and the rest are those of its resamples."""
    low, high = np.percentile(values[1:], [2.5, 97.5])
    # Adding zero turns −0 into 0.
    return Interval(float(values[0]) + 0.0, float(low) + 0.0, float(high) + 0.0)


def _errors_of(runs: Sequence[Run], suite: Suite) -> Floats:
    """Indexed [seed, chip]."""
    for run in runs:
        if len(run.cycle_errors) != len(suite.instances):
            cause = run.failure or "it does not have an error for each test chip"
            raise InputError(f"{run.request.spec} on {suite.name}: {cause}")
    return np.array([run.cycle_errors for run in runs])


def standing_against(
    suite: Suite, runs: list[Run], snakes_runs: Sequence[Run], ceilings_runs: Sequence[Run]
) -> Standing:
    """`runs` are the seeds of one entry with one budget."""
    snake = _errors_of(snakes_runs, suite)[0]
    ceiling = _errors_of(ceilings_runs, suite)
    ceilings_change = _changes(ceiling, snake, _resampling(suite, seeds=1)).mean(axis=0)
    request = runs[0].request
    unscored = Standing(request.level, request.spec, request.kind, request.budget, runs)
    failures = [run.failure for run in runs if run.failure]
    if failures:
        return replace(unscored, failure=failures[0])
    picks = _resampling(suite, seeds=len(runs))
    changes = _changes(_errors_of(runs, suite), snake, picks)
    mean_change = changes.mean(axis=0)
    return replace(
        unscored,
        score=_interval(100 * mean_change / ceilings_change),
        change=_interval(mean_change),
        by_group={group: _interval(own) for group, own in zip(picks.chips, changes, strict=True)},
    )


def standings_of(suite: Suite, runs: Sequence[Run]) -> list[Standing]:
    """In the order of the runs, which must include Snake's and the ceiling's. Intervals resample
    the training seeds, and the chips within each group."""
    entries: dict[tuple[str, int, str], list[Run]] = defaultdict(list)
    for run in runs:
        entries[run.request.spec, run.request.budget, run.request.identity].append(run)
    by_spec = {spec: seeds for (spec, _, _), seeds in entries.items()}
    references = by_spec[SNAKE], by_spec[CEILING]
    return [standing_against(suite, seeds, *references) for seeds in entries.values()]


def score_text(score: Interval) -> str:
    return f"{round(score.value)} [{round(score.low)}, {round(score.high)}]"

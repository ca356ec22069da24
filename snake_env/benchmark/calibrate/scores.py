"""One score for an entry on a level: 0 is Snake, and 100 is `propagate` on the truth."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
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
    return np.vstack([members, rng.choice(members, (RESAMPLES, len(members)))])


def _resampling(suite: Suite, seeds: int) -> _Resampling:
    rng = np.random.default_rng(0)
    groups = np.array([instance.group for instance in suite.instances])
    chips = {
        group: _resampled(np.flatnonzero(groups == group), rng)
        for group in dict.fromkeys(groups.tolist())
    }
    return _Resampling(_resampled(np.arange(seeds), rng), chips)


def _changes(errors: Floats, snake: Floats, picks: _Resampling) -> Floats:
    """Indexed [group, resample]. `errors` is indexed [seed, chip]."""
    over_seeds = errors[picks.seeds].mean(axis=1)
    ratios = [
        np.take_along_axis(over_seeds, chips, axis=1).sum(axis=1) / snake[chips].sum(axis=1)
        for chips in picks.chips.values()
    ]
    return np.array(ratios) - 1


def _interval(values: Floats) -> Interval:
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return Interval(float(values[0]) + 0.0, float(low) + 0.0, float(high) + 0.0)  # never -0


def _errors_of(runs: Sequence[Run], suite: Suite) -> Floats:
    for run in runs:
        if len(run.cycle_errors) != len(suite.instances):
            cause = run.failure or "it does not have an error for each test chip"
            raise InputError(f"{run.request.spec} on {suite.name}: {cause}")
    return np.array([run.cycle_errors for run in runs])


def standings_of(suite: Suite, runs: Sequence[Run]) -> list[Standing]:
    """In the order of the runs, which must include Snake's and the ceiling's. Intervals resample
    the training seeds, and the chips within each group."""
    entries: dict[tuple[str, int, str], list[Run]] = defaultdict(list)
    for run in runs:
        entries[run.request.spec, run.request.budget, run.request.identity].append(run)
    by_spec = {spec: own for (spec, _, _), own in entries.items()}
    snake = _errors_of(by_spec[SNAKE], suite)[0]
    ceiling = _errors_of(by_spec[CEILING], suite)
    room = _changes(ceiling, snake, _resampling(suite, 1)).mean(axis=0)

    def standing(own: list[Run]) -> Standing:
        request = own[0].request
        named = request.level, request.spec, request.kind, request.budget, own
        if failures := [run.failure for run in own if run.failure]:
            return Standing(*named, failure=failures[0])
        picks = _resampling(suite, len(own))
        changes = _changes(_errors_of(own, suite), snake, picks)
        return Standing(
            *named,
            score=_interval(100 * changes.mean(axis=0) / room),
            change=_interval(changes.mean(axis=0)),
            by_group=dict(zip(picks.chips, map(_interval, changes), strict=True)),
        )

    return [standing(own) for own in entries.values()]


def score_text(score: Interval) -> str:
    return "{} [{}, {}]".format(*map(round, score))

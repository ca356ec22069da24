"""From stored results to the numbers of a leaderboard."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from snake_env.agents.description import Training
from snake_env.benchmark.certificates import is_certified
from snake_env.benchmark.entrants import REFERENCES, TRACKS, entrant, training_of
from snake_env.benchmark.merging import Entry
from snake_env.benchmark.results import Results
from snake_env.benchmark.rows import Score
from snake_env.benchmark.scoring import penalty, reference_error
from snake_env.benchmark.suite import Instance, Suite
from snake_env.inputs.errors import InputError
from snake_env.numerics.arrays import Floats
from snake_env.numerics.statistics import Interval, paired_change, stratified_iqm


@dataclass(frozen=True)
class Standing:
    """One entrant over a set of instances. A failed or missing task scores as `penalty`."""

    solver: str
    track: str
    identity: str
    processors: int
    failed: int
    cycle_error: float
    change_from_snake: Interval  # of the mean
    ratio_to_snake: Interval  # the interquartile mean
    beats_snake: float  # a tie counts half
    outlier_fraction: float
    gap_to_bound: float | None  # on the instances that have one
    seconds: float
    threads: int
    measurements: float
    percentiles: dict[str, float]  # of the cycle error, averaged over the processors
    rank: int = 0  # within its track
    gap_to_best: float = 0.0  # to the best that any entry found on each instance
    moves: float = 0.0
    scans: float = 0.0
    training: Training | None = None


@dataclass(frozen=True)
class Board:
    """`bounded` instances have a bound, and those are all `certified` or all unchecked."""

    suite: Suite
    standings: list[Standing]
    bounded: int
    certified: bool = False

    @property
    def tracks(self) -> dict[str, list[Standing]]:
        names = dict.fromkeys(s.track for s in self.standings)
        return {name: [s for s in self.standings if s.track == name] for name in names}


def _scores(entry: Entry, instances: Sequence[Instance]) -> list[Score]:
    found = (entry.rows[i.name].score if i.name in entry.rows else None for i in instances)
    return [score or penalty(instance) for score, instance in zip(found, instances, strict=True)]


def _means(entry: Entry, instances: Sequence[Instance]) -> Floats:
    return np.array([score.value for score in _scores(entry, instances)])


def _standing(
    entry: Entry, instances: Sequence[Instance], snake: Floats, best: Floats, bounds: Floats
) -> Standing:
    scores, errors, bounded = _scores(entry, instances), _means(entry, instances), bounds > 0
    ran = [entry.rows[i.name] for i in instances if i.name in entry.rows]
    solved = [row for row in ran if row.score]
    counts = [(row.measurements, row.moves, row.scans) for row in solved] or [(0, 0, 0)]
    measurements, moves, scans = np.mean(counts, axis=0).tolist()
    return Standing(
        solver=entry.entrant.name,
        track=entry.entrant.track,
        identity=entry.entrant.identity,
        processors=len(instances),
        failed=len(instances) - len(solved),
        cycle_error=float(errors.mean()),
        change_from_snake=paired_change(errors, snake),
        ratio_to_snake=stratified_iqm(errors / snake, [i.group for i in instances]),
        beats_snake=float(np.mean((errors < snake) + 0.5 * (errors == snake))),
        outlier_fraction=float(np.mean([score.outlier_fraction for score in scores])),
        gap_to_bound=float(np.mean(errors[bounded] / bounds[bounded]) - 1)
        if bounded.any()
        else None,
        seconds=float(np.mean([row.seconds for row in ran] or [0])),
        threads=max((row.threads for row in ran), default=1),
        measurements=measurements,
        percentiles={
            key: float(np.mean([s.cycle_error[key] for s in scores]))
            for key in scores[0].cycle_error
        },
        gap_to_best=float(np.mean(errors / best) - 1),
        moves=moves,
        scans=scans,
    )


def _reference(entries: list[Entry], suite: Suite, instances: list[Instance], spec: str) -> Floats:
    """Where folders disagree on the usual reference, it is the one that this machine bears out."""
    identity = entrant(spec, suite.job).identity
    rivals = [entry for entry in entries if entry.entrant.identity == identity]

    def missing(entry: Entry) -> list[str]:
        return [
            i.name for i in instances if not (i.name in entry.rows and entry.rows[i.name].score)
        ]

    whole = [_means(entry, instances) for entry in rivals if not missing(entry)]
    if not whole:
        name = missing(rivals[0])[0] if rivals else instances[0].name
        raise InputError(
            f"suite {suite.name!r}: {spec} has no score on {name}; finish the run first"
        )
    if len(whole) == 1 or spec != REFERENCES[suite.job]:
        return whole[0]
    true = np.array([reference_error(instance) for instance in instances])
    return min(whole, key=lambda errors: np.abs(errors - true).sum())


def _bounds(results: Results, suite: Suite, instances: list[Instance]) -> tuple[Floats, bool]:
    """The certified ones, or if there are none, whatever is stored."""
    rows = [
        row for row in results.of(suite.name) if row.lower_bound and row.entrant.track == "bound"
    ]
    certified = [row for row in rows if is_certified(row, results)]
    values = {row.instance: row.lower_bound for row in certified or rows}
    return np.array([values.get(i.name, 0.0) for i in instances]), bool(certified)


def _labels(entries: list[Entry]) -> list[str]:
    """Names, told apart where they clash: by the settings, or failing that by the folder."""
    names = Counter(entry.entrant.name for entry in entries)
    same = Counter((entry.entrant.name, entry.entrant.identity) for entry in entries)
    return [
        who.name
        + f" ({e.folder if same[who.name, who.identity] > 1 else who.identity[:6]})"
        * (names[who.name] > 1)
        for e in entries
        for who in [e.entrant]
    ]


def board(
    results: Results, suite: Suite, group: str | None = None, against: str | None = None
) -> Board:
    """Standings by track, best first, over one group or the whole suite. The interquartile mean
    would trim away the penalties, so an entry with failed or missing tasks ranks below the rest.

    `against` is the spec to compare with in place of Snake.
    """
    instances = [i for i in suite.instances if group in (None, i.group)]
    entries = [e for e in results.entries if e.suite == suite.name and e.entrant.track != "bound"]
    snake = _reference(entries, suite, instances, against or REFERENCES[suite.job])
    best = np.min(
        [_means(e, instances) for e in entries if e.entrant.track != "truth"] or [snake], axis=0
    )
    bounds, certified = _bounds(results, suite, instances)
    found = [
        replace(
            _standing(entry, instances, snake, best, bounds),
            solver=label,
            training=training_of(entry.entrant, suite.job),
        )
        for entry, label in zip(entries, _labels(entries), strict=True)
    ]
    found.sort(key=lambda s: (TRACKS.index(s.track), s.failed, s.ratio_to_snake.value, s.solver))
    marks = [(s.track, s.failed, s.ratio_to_snake.value) for s in found]
    tracks = [s.track for s in found]
    ranked = [
        replace(s, rank=1 + marks.index(mark) - tracks.index(s.track))
        for s, mark in zip(found, marks, strict=True)
    ]
    return Board(suite, ranked, int(np.count_nonzero(bounds)), certified)


def boards(results: Results) -> list[Board]:
    """Rank the solvers.

    Args:
        results: From `load_results` or `run_suite`.

    Returns:
        One board for each suite, the main one first.
    """
    names = sorted(results.suites, key=lambda name: (name != "standard", name))
    found = [board(results, results.suites[name]) for name in names if results.of(name)]
    if not found:
        raise InputError("there are no results there; `snake-env bench --out DIR` writes them")
    return found

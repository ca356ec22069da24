"""From stored results to the numbers of a leaderboard."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np

from snake_env.agents.description import Training
from snake_env.benchmark.certificates import is_certified
from snake_env.benchmark.entrants import (
    KINDS,
    REFERENCES,
    TRACKS,
    Entrant,
    entered_as,
    entrant,
    training_of,
)
from snake_env.benchmark.merging import Entry, Status, weakest
from snake_env.benchmark.results import Results
from snake_env.benchmark.rows import Score
from snake_env.benchmark.scoring import penalty, reference_error
from snake_env.benchmark.suite import Instance, Suite
from snake_env.methods.specs import is_built_in
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import Interval, paired_change, stratified_iqm

MAIN_SUITE = "standard"
IDENTITY_DIGITS_SHOWN = 6


@dataclass(frozen=True)
class Standing:
    """One entrant over a set of instances. A failed or missing task scores as `penalty`.

    In these names, `snake` means the reference: Snake, or on a measured chip, leaving it alone.
    """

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
    status: str = "unconfirmed"  # the weaker of its own and the reference's
    folder: str = ""  # empty if its own rows are official
    seeds: tuple[float, ...] = ()  # in a row for several training seeds, the change of each
    is_agent: bool = False
    entered_as: str | None = None  # "agent" or "rule", if it declared either
    reference_status: str = "unconfirmed"
    claimed: tuple[str, ...] = ()  # the names of the figures that rest on the entry's word


@dataclass(frozen=True)
class Board:
    """The standings on one suite, by track and best first."""

    suite: Suite
    standings: list[Standing]  # one for each entry
    bounded: int  # how many instances have a lower bound
    certified: bool = False  # those bounds are all certified, or all unchecked
    rows: Sequence[Standing] = ()  # the standings, with an agent's training seeds as one
    missing: Sequence[str] = ()  # of its official entries

    @property
    def tracks(self) -> dict[str, list[Standing]]:
        names = dict.fromkeys(row.track for row in self.rows)
        return {name: [row for row in self.rows if row.track == name] for name in names}


class _References(NamedTuple):
    """What entries are compared with. Each array has one error for each instance."""

    snake: Floats
    best: Floats
    bounds: Floats  # 0 where there is none
    snakes_status: Status


def boards(results: Results) -> list[Board]:
    """Rank the solvers.

    Args:
        results: From `load_results` or `run_suite`.

    Returns:
        One board for each suite, the main one first, and those in rounds last.
    """

    def place(name: str) -> tuple[int, bool, str]:
        return list(KINDS).index(results.suites[name].job), name != MAIN_SUITE, name

    names = sorted(results.suites, key=place)
    found = [board(results, results.suites[name]) for name in names if results.of(name)]
    if not found:
        raise InputError("there are no results there; `snake-env bench --out DIR` writes them")
    return found


def board(
    results: Results, suite: Suite, group: str | None = None, against: str | None = None
) -> Board:
    """Standings over one group or the whole suite. An entry with failed or missing tasks ranks
    below the rest. `against` is the spec to compare with in place of Snake."""
    instances = [instance for instance in suite.instances if group in (None, instance.group)]
    entries = [
        entry
        for entry in results.entries
        if entry.suite == suite.name and entry.entrant.track != "bound"
    ]
    reference = _reference(entries, suite, instances, against or REFERENCES[suite.job])
    snake = _errors(reference, instances)
    bounds, certified = _bounds(results, suite, instances)
    best = _best_errors(entries, instances, snake)
    references = _References(snake, best, bounds, reference.status)

    alone = {
        id(entry): _standing(label, [entry], instances, references)
        for entry, label in zip(entries, _labels(entries), strict=True)
    }
    rows = []
    for seeds in _by_recipe(entries):
        row = alone[id(seeds[0])]
        if len(seeds) > 1:
            row = _standing(row.solver, seeds, instances, references)
        rows.append(row)
    return Board(
        suite=suite,
        standings=_ranked(alone.values()),
        bounded=int(np.count_nonzero(bounds)),
        certified=certified,
        rows=_ranked(rows),
        missing=results.missing_from(suite.name),
    )


def standings_by_group(
    results: Results, suite: Suite, entrants: Sequence[Entrant], against: str | None = None
) -> dict[str, list[Standing]]:
    """The tables of `bench`: on each group, these entrants in their order, and no others."""
    places = {who.identity: place for place, who in enumerate(entrants)}
    by_group = {}
    for group in dict.fromkeys(instance.group for instance in suite.instances):
        standings = board(results, suite, group, against).standings
        wanted = [standing for standing in standings if standing.identity in places]
        by_group[group] = sorted(wanted, key=lambda standing: places[standing.identity])
    return by_group


def _errors(entry: Entry, instances: Sequence[Instance]) -> Floats:
    return np.array([score.value for score in _scores(entry, instances)])


def _scores(entry: Entry, instances: Sequence[Instance]) -> list[Score]:
    return [entry.score_on(instance.name) or penalty(instance) for instance in instances]


def _mean(values: Sequence[float]) -> float:
    """0 if there are none."""
    return float(np.mean(values)) if values else 0.0


def _gap_to_bound(errors: Floats, bounds: Floats) -> float | None:
    bounded = bounds > 0
    if not bounded.any():
        return None
    return float(np.mean(errors[bounded] / bounds[bounded]) - 1)


def _standing(
    label: str, seeds: Sequence[Entry], instances: Sequence[Instance], references: _References
) -> Standing:
    """Of one entry, or of the mean of an agent's training seeds."""
    first = seeds[0]
    snake = references.snake
    errors_by_seed = np.array([_errors(entry, instances) for entry in seeds])
    errors = errors_by_seed.mean(axis=0)
    wins = np.select([errors < snake, errors == snake], [1.0, 0.5], default=0.0)
    changes_by_seed = errors_by_seed.mean(axis=1) / snake.mean() - 1

    scores = [score for entry in seeds for score in _scores(entry, instances)]
    percentiles = {
        name: _mean([score.cycle_error[name] for score in scores]) for name in scores[0].cycle_error
    }
    names = [instance.name for instance in instances]
    ran = [entry.rows[name] for entry in seeds for name in names if name in entry.rows]
    solved = [row for row in ran if row.score]
    training = training_of(first.entrant, instances[0].job)
    declared = entered_as(first.entrant)
    return Standing(
        solver=label,
        track=first.entrant.track,
        identity=first.entrant.identity,
        processors=len(instances),
        failed=errors_by_seed.size - len(solved),
        cycle_error=float(errors.mean()),
        change_from_snake=paired_change(errors, snake),
        ratio_to_snake=stratified_iqm(errors / snake, [instance.group for instance in instances]),
        beats_snake=float(wins.mean()),
        outlier_fraction=_mean([score.outlier_fraction for score in scores]),
        gap_to_bound=_gap_to_bound(errors, references.bounds),
        seconds=_mean([row.seconds for row in ran]),
        threads=max((row.threads for row in ran), default=1),
        measurements=_mean([row.measurements for row in solved]),
        percentiles=percentiles,
        gap_to_best=float(np.mean(errors / references.best) - 1),
        moves=_mean([row.moves for row in solved]),
        scans=_mean([row.scans for row in solved]),
        training=training,
        status=weakest(first.status, references.snakes_status),
        folder="" if first.status == "official" else str(first.folder),
        seeds=tuple(changes_by_seed.tolist()) if len(seeds) > 1 else (),
        is_agent=declared == "agent",
        entered_as=declared,
        reference_status=references.snakes_status,
        claimed=_claimed(first.status, training),
    )


def _claimed(status: Status, training: Training | None) -> tuple[str, ...]:
    """The harness never saw an agent's training. A rerun counts measurements again, but no time."""
    names = list(Training.model_fields) if training else []
    if status != "official":
        names += ["seconds", "threads"]
    if status == "unconfirmed":
        names.append("measurements")
    return tuple(names)


def _official_or_all(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.status == "official"] or entries


def _unscored(entry: Entry, instances: Sequence[Instance]) -> list[str]:
    return [instance.name for instance in instances if not entry.score_on(instance.name)]


def _reference(entries: list[Entry], suite: Suite, instances: list[Instance], spec: str) -> Entry:
    """The most confirmed. Where such folders disagree on the usual reference, the one that is
    nearest to what this machine finds."""
    identity = entrant(spec, suite.job).identity
    rivals = [entry for entry in entries if entry.entrant.identity == identity]
    complete = [entry for entry in rivals if not _unscored(entry, instances)]
    if not complete:
        name = _unscored(rivals[0], instances)[0] if rivals else instances[0].name
        raise InputError(
            f"suite {suite.name!r}: {spec} has no score on {name}; finish the run first"
        )
    strongest = min((entry.status for entry in complete), key=get_args(Status).index)
    trusted = [entry for entry in complete if entry.status == strongest]
    first_errors = _errors(trusted[0], instances)
    agree = all(np.array_equal(_errors(entry, instances), first_errors) for entry in trusted)
    if agree or spec != REFERENCES[suite.job]:
        return trusted[0]
    found_here = np.array([reference_error(instance) for instance in instances])
    return min(trusted, key=lambda entry: np.abs(_errors(entry, instances) - found_here).sum())


def _best_errors(entries: list[Entry], instances: list[Instance], snake: Floats) -> Floats:
    """The least on each instance. A ceiling does not compete."""
    competing = _official_or_all([entry for entry in entries if entry.entrant.track != "truth"])
    if not competing:
        return snake
    return np.min([_errors(entry, instances) for entry in competing], axis=0)


def _bounds(results: Results, suite: Suite, instances: list[Instance]) -> tuple[Floats, bool]:
    """The certified ones, or if there are none, whatever is stored; and which of the two."""
    rows = [
        row for row in results.of(suite.name) if row.lower_bound and row.entrant.track == "bound"
    ]
    certified = [row for row in rows if is_certified(row, results)]
    by_instance = {row.instance: row.lower_bound for row in certified or rows}
    bounds = np.array([by_instance.get(instance.name, 0.0) for instance in instances])
    return bounds, bool(certified)


def _labels(entries: list[Entry]) -> list[str]:
    """Names, told apart where they clash: by the folder, and within one by the settings. An
    official entry keeps its name."""
    count_anywhere = Counter(entry.entrant.name for entry in entries)
    count_in_folder = Counter((entry.entrant.name, entry.folder) for entry in entries)
    labels = []
    for entry in entries:
        name = entry.entrant.name
        marks = []
        if count_anywhere[name] > count_in_folder[name, entry.folder]:
            marks.append(str(entry.folder))
        if count_in_folder[name, entry.folder] > 1:
            marks.append(entry.entrant.identity[:IDENTITY_DIGITS_SHOWN])
        if marks and entry.status != "official":
            name += f" ({', '.join(marks)})"
        labels.append(name)
    return labels


def _by_recipe(entries: list[Entry]) -> list[list[Entry]]:
    """Each agent's training seeds within one folder, and each other entry alone."""

    def shipped_first(entry: Entry) -> tuple[bool, str]:
        return not is_built_in(entry.entrant.spec), entry.entrant.name

    groups: dict[object, list[Entry]] = defaultdict(list)
    for entry in sorted(entries, key=shipped_first):
        who = entry.entrant
        key = (who.recipe, who.track, entry.folder, entry.status) if who.recipe else id(entry)
        groups[key].append(entry)
    return list(groups.values())


def _ranked(standings: Iterable[Standing]) -> list[Standing]:
    """In order, each with its rank in its track. Ties share a rank."""

    def merit(standing: Standing) -> tuple[int, int, float]:
        return TRACKS.index(standing.track), standing.failed, standing.cycle_error

    ordered = sorted(standings, key=lambda s: (merit(s), s.status != "official", s.solver))
    merits = [merit(standing) for standing in ordered]
    tracks = [standing.track for standing in ordered]
    ranked = []
    for standing in ordered:
        first_of_tie = merits.index(merit(standing))
        first_of_track = tracks.index(standing.track)
        ranked.append(replace(standing, rank=1 + first_of_tie - first_of_track))
    return ranked

"""From stored results to the numbers of a leaderboard."""

from collections import Counter
from collections.abc import Iterable, Sequence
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
from snake_env.methods.specs import is_built_in
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import Interval, paired_change, stratified_iqm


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
    status: str = "unconfirmed"
    folder: str = ""  # empty if it is official
    seeds: tuple[float, ...] = ()  # in a row for several training seeds, the change of each
    is_agent: bool = False


@dataclass(frozen=True)
class Board:
    """`standings` has each entry, and `rows` has an agent's training seeds as one. `bounded`
    instances have a bound, and those are all `certified` or all unchecked."""

    suite: Suite
    standings: list[Standing]
    bounded: int
    certified: bool = False
    rows: Sequence[Standing] = ()

    @property
    def tracks(self) -> dict[str, list[Standing]]:
        names = dict.fromkeys(s.track for s in self.rows)
        return {name: [s for s in self.rows if s.track == name] for name in names}


def _scores(entry: Entry, instances: Sequence[Instance]) -> list[Score]:
    found = (entry.rows[i.name].score if i.name in entry.rows else None for i in instances)
    return [score or penalty(instance) for score, instance in zip(found, instances, strict=True)]


def _means(entry: Entry, instances: Sequence[Instance]) -> Floats:
    return np.array([score.value for score in _scores(entry, instances)])


def _standing(
    seeds: Sequence[Entry],
    instances: Sequence[Instance],
    snake: Floats,
    best: Floats,
    bounds: Floats,
) -> Standing:
    """Of one entry, or of the mean of an agent's training seeds."""
    entry, each = seeds[0], np.array([_means(entry, instances) for entry in seeds])
    scores = [score for entry in seeds for score in _scores(entry, instances)]
    errors, bounded = each.mean(axis=0), bounds > 0
    ran = [entry.rows[i.name] for entry in seeds for i in instances if i.name in entry.rows]
    solved = [row for row in ran if row.score]
    counts = [(row.measurements, row.moves, row.scans) for row in solved] or [(0, 0, 0)]
    measurements, moves, scans = np.mean(counts, axis=0).tolist()
    return Standing(
        solver=entry.entrant.name,
        track=entry.entrant.track,
        identity=entry.entrant.identity,
        processors=len(instances),
        failed=each.size - len(solved),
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
        training=training_of(entry.entrant, instances[0].job),
        status=entry.status,
        folder="" if entry.status == "official" else str(entry.folder),
        seeds=tuple((each.mean(axis=1) / snake.mean() - 1).tolist()) if len(seeds) > 1 else (),
        is_agent="agent:" in entry.entrant.spec,
    )


def _reference(entries: list[Entry], suite: Suite, instances: list[Instance], spec: str) -> Floats:
    """The official one. Failing that, where folders disagree on the usual reference, the one that
    this machine bears out."""
    identity = entrant(spec, suite.job).identity
    rivals = [entry for entry in entries if entry.entrant.identity == identity]
    rivals = [entry for entry in rivals if entry.status == "official"] or rivals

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
    if all(np.array_equal(errors, whole[0]) for errors in whole) or spec != REFERENCES[suite.job]:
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
    """Names, told apart where they clash: by the folder, and within one by the settings. An
    official entry keeps its name."""
    names = Counter(entry.entrant.name for entry in entries)
    here = Counter((entry.entrant.name, entry.folder) for entry in entries)
    labels = []
    for entry in entries:
        name, marks = entry.entrant.name, []
        if entry.status != "official" and names[name] > here[name, entry.folder]:
            marks.append(str(entry.folder))
        if entry.status != "official" and here[name, entry.folder] > 1:
            marks.append(entry.entrant.identity[:6])
        labels.append(f"{name} ({', '.join(marks)})" if marks else name)
    return labels


def _by_recipe(entries: list[Entry]) -> list[list[Entry]]:
    """An agent's training seeds, with a shipped one first. They too stay within their folder."""
    groups: dict[object, list[Entry]] = {}
    for entry in sorted(entries, key=lambda e: (not is_built_in(e.entrant.spec), e.entrant.name)):
        who = entry.entrant
        key = (who.recipe, who.track, entry.folder, entry.status) if who.recipe else id(entry)
        groups.setdefault(key, []).append(entry)
    return list(groups.values())


def _ranked(found: Iterable[Standing]) -> list[Standing]:
    def mark(s: Standing) -> tuple[int, int, float]:
        return TRACKS.index(s.track), s.failed, s.cycle_error

    ordered = sorted(found, key=lambda s: (mark(s), s.status != "official", s.solver))
    marks, tracks = list(map(mark, ordered)), [s.track for s in ordered]
    return [replace(s, rank=1 + marks.index(mark(s)) - tracks.index(s.track)) for s in ordered]


def board(
    results: Results, suite: Suite, group: str | None = None, against: str | None = None
) -> Board:
    """Standings by track, best first, over one group or the whole suite. An entry with failed or
    missing tasks ranks below the rest.

    `against` is the spec to compare with in place of Snake.
    """
    instances = [i for i in suite.instances if group in (None, i.group)]
    entries = [e for e in results.entries if e.suite == suite.name and e.entrant.track != "bound"]
    snake = _reference(entries, suite, instances, against or REFERENCES[suite.job])
    competing = [e for e in entries if e.entrant.track != "truth"]
    official = [e for e in competing if e.status == "official"]
    best = np.min([_means(e, instances) for e in official or competing] or [snake], axis=0)
    bounds, certified = _bounds(results, suite, instances)
    labels = dict(zip(map(id, entries), _labels(entries), strict=True))

    def standing(seeds: list[Entry]) -> Standing:
        found = _standing(seeds, instances, snake, best, bounds)
        return replace(found, solver=labels[id(seeds[0])])

    single = {id(entry): standing([entry]) for entry in entries}
    rows = (standing(x) if len(x) > 1 else single[id(x[0])] for x in _by_recipe(entries))
    bounded = int(np.count_nonzero(bounds))
    return Board(suite, _ranked(single.values()), bounded, certified, _ranked(rows))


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

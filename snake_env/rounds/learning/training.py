"""From benchmarks to a learned processor, with its accuracy on held-out configurations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from snake_env.estimator.measurements import Benchmarks, Sweep
from snake_env.estimator.problem import Problem
from snake_env.lab.importers.logs import reaching
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.processor.shapes import STEP_MHZ
from snake_env.rounds.learning.by_configuration import (
    ByConfiguration,
    by_configuration,
    rank_of_medians,
)
from snake_env.rounds.learning.explorer import LEAST_NOISE
from snake_env.rounds.learning.learner import Learner
from snake_env.rounds.learning.logs import load_log
from snake_env.rounds.learning.prediction import (
    LEAST_PREDICTION,
    Accuracy,
    accuracy,
    benchmark_kinds,
    predicted,
    refitted,
)
from snake_env.support.inputs.errors import InputError, require_flag
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats

# All are chosen.
REFITS = 7
FOLDS = 5
FEWEST = 3  # configurations
FEW_FREQUENCIES = 8  # a typical gate should have been measured at this many
FIRST_NOISE = 0.3  # the relative scatter that is assumed until it has been estimated
NOISE_PER_MISS = 1.1  # of the median held-out miss, some of which is the model's own
LEAST_ETA_MHZ, MOST_ETA_MHZ = 140.0, 400.0  # where a transmon's 01–12 collision can be
PEAK_HALF_WIDTH_MHZ = 20.0
CLEAR_PEAK = 5.0  # times the mean of the rest of that range
LEAST_USEFUL_RANK = 0.5  # of good configurations
MOST_MEAN_MISS = 1.5  # the factor by which a predicted mean may be off without a warning

Method = Callable[[Problem, Sequence[Sweep]], Problem]


@dataclass(frozen=True, eq=False)
class Learned:
    processor: Processor
    configurations: int
    benchmarks: int
    accuracy: dict[str, dict[str, Accuracy]]  # by method, and by "SQRB" or "CZXEB"
    notes: tuple[str, ...]
    by_configuration: dict[str, dict[str, ByConfiguration]] = field(default_factory=dict)  # alike
    rank_of_medians: dict[str, float | None] = field(default_factory=dict)  # by "SQRB" or "CZXEB"


def _fitted(problem: Problem, sweeps: Sequence[Sweep], noise: float, estimator: bool) -> Learner:
    learner = Learner(problem, noise, estimator)
    for sweep in sweeps:
        learner.observe(sweep.configuration(problem), sweep.errors, sweep.parallel)
    learner.fit(REFITS)
    return learner


def _noise(problem: Problem, sweeps: Sequence[Sweep], estimator: bool) -> float:
    """The benchmarks' relative scatter, from how far a first fit misses every fourth
    configuration."""
    names = list(dict.fromkeys(sweep.name for sweep in sweeps))
    held_out_names = set(names[1::4])
    if not held_out_names:
        return FIRST_NOISE
    seen = [sweep for sweep in sweeps if sweep.name not in held_out_names]
    unseen = [sweep for sweep in sweeps if sweep.name in held_out_names]
    model = _fitted(problem, seen, FIRST_NOISE, estimator).model()
    guess = predicted(model, unseen).clip(LEAST_PREDICTION)
    measured = np.array([sweep.errors for sweep in unseen])
    misses = np.abs(np.log(measured / guess))
    return max(NOISE_PER_MISS * float(np.nanmedian(misses)), LEAST_NOISE)


def collision_mhz(problem: Problem, sweeps: Sequence[Sweep]) -> float | None:
    """The detuning at which neighbouring idles collide a second time, if the benchmarks show one
    clearly. It is found with no estimator, so it owes nothing to the processor's anharmonicity."""
    learner = _fitted(problem, sweeps, FIRST_NOISE, estimator=False)
    curve = learner.basis.curves["idle_idle"].of(learner.table())
    gaps_mhz = STEP_MHZ * np.arange(len(curve))
    plausible = (gaps_mhz >= LEAST_ETA_MHZ) & (gaps_mhz <= MOST_ETA_MHZ)
    errors = np.where(plausible, curve, 0)
    peak = errors.max()
    near = np.abs(gaps_mhz - gaps_mhz[errors.argmax()]) <= PEAK_HALF_WIDTH_MHZ
    if peak <= CLEAR_PEAK * errors[~near].sum() * STEP_MHZ / (MOST_ETA_MHZ - LEAST_ETA_MHZ):
        return None
    above_half = np.maximum(errors[near] - peak / 2, 0)
    return float(np.average(gaps_mhz[near], weights=above_half))


def with_found_anharmonicity(problem: Problem, sweeps: Sequence[Sweep]) -> Problem:
    """An imported chip's, if it was only assumed and the benchmarks show it."""
    processor = problem.processor
    provenance = processor.provenance
    if not provenance.files or provenance.measured.get("anharmonicity_mhz"):
        return problem
    eta_mhz = collision_mhz(problem, sweeps)
    if eta_mhz is None:
        return problem
    anharmonicity_mhz = np.full(len(problem.layout.qubits), round(eta_mhz, 1))
    processor = replace(processor, anharmonicity_mhz=anharmonicity_mhz)
    highest_mhz = np.max([sweep.setting.interaction_mhz for sweep in sweeps], axis=0)
    changed = problem.on(reaching(processor, highest_mhz))
    try:
        changed.grid  # noqa: B018 (with measured maxima, some coupler may be left no option)
    except InputError:
        return problem
    return changed


def learned(problem: Problem, sweeps: Sequence[Sweep], estimator: bool = True) -> Problem:
    """The problem on the processor that the learner makes of these sweeps."""
    problem = with_found_anharmonicity(problem, sweeps)
    noise = _noise(problem, sweeps, estimator)
    return _fitted(problem, sweeps, noise, estimator).model()


def _folds(names: Sequence[str], seed: int) -> list[list[str]]:
    order = np.random.default_rng(seed).permutation(len(names))
    shuffled = [names[i] for i in order]
    return [shuffled[k::FOLDS] for k in range(min(FOLDS, len(names)))]


def _warnings(benchmarks: Benchmarks, scores: dict[str, dict[str, Accuracy]]) -> list[str]:
    frequency_mhz = np.array([sweep.frequency_mhz for sweep in benchmarks.sweeps])
    cells = np.sort(np.rint(frequency_mhz / GRID_MHZ), axis=0)
    frequencies_per_gate = 1 + np.count_nonzero(np.diff(cells, axis=0), axis=0)
    typical = int(np.median(frequencies_per_gate))
    warnings = []
    if typical < FEW_FREQUENCIES:
        noun = "frequency" if typical == 1 else "frequencies"
        warnings.append(
            f"There is too little data: a typical gate was measured at {typical} different {noun}, "
            f"and it takes about {FEW_FREQUENCIES}. Trust the result only near the frequencies in "
            "the log."
        )
    if all(ours.miss >= scores["refit"][kind].miss for kind, ours in scores["learned"].items()):
        warnings.append("The learned estimator predicts no better than the plain refit.")
    return warnings


def _warnings_on_means(kind: str, found: ByConfiguration) -> list[str]:
    warnings = []
    if found.rank_of_good is not None and found.rank_of_good < LEAST_USEFUL_RANK:
        warnings.append(
            f"It cannot tell which good configuration has the lowest mean {kind}. Measure them to "
            "choose."
        )
    worst = found.worst_mean
    if abs(worst.log_ratio) > np.log(MOST_MEAN_MISS):
        warnings.append(
            f"Do not rely on a predicted mean {kind}: {worst.configuration} measured "
            f"{worst.measured / worst.predicted:.2g} times its prediction, and a typical "
            f"configuration {found.mean_factor:.2g} times."
        )
    return warnings


def learn_estimator(
    problem: Problem,
    *logs: PathLike,
    estimator: bool = True,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Learned:
    """Learn a chip's own estimator from its benchmarks.

    Args:
        problem: The processor and circuit, with their estimator.
        *logs: Tables of benchmarks, or journals of `maintain`.
        estimator: Whether to start from the problem's estimator, or from nothing.
        seed: Seeds the split of the configurations into five folds, each held out in turn.
        progress: Called with the work done and the work in all.

    Returns:
        The learned `processor`; how many `configurations` and `benchmarks` it learned from; the
        held-out `accuracy` of it, of the plain refit and of the estimator as given; and `notes` on
        what was left out or is in doubt. `accuracy` pools all benchmarks, so hold its `rank`
        against `rank_of_medians`, which each configuration's median gives alone. `by_configuration`
        has how well each estimator ranks one configuration's gates, ranks the good configurations,
        and predicts the configurations' means.
    """
    benchmarks = load_log(logs, problem)
    estimator = require_flag("estimator", estimator)
    names, sweeps = benchmarks.names, benchmarks.sweeps
    if len(names) < FEWEST:
        raise InputError(
            f"there is too little data: {len(names)} configurations have a usable benchmark, and "
            f"it takes at least {FEWEST}, so that one can be held out. "
            + " ".join(benchmarks.notes)
        )

    folds = _folds(names, seed)
    steps = len(folds) + 1  # the last is the fit to all the benchmarks
    methods: dict[str, Method] = {
        "refit": refitted,
        "learned": partial(learned, estimator=estimator),
    }
    as_given = predicted(problem, sweeps)
    guesses: dict[str, Floats] = {name: np.full_like(as_given, np.nan) for name in methods}
    for done, fold in enumerate(folds):
        if progress:
            progress(done, steps)
        is_held_out = np.array([sweep.name in fold for sweep in sweeps])
        seen = [sweep for sweep in sweeps if sweep.name not in fold]
        unseen = [sweep for sweep in sweeps if sweep.name in fold]
        for name, method in methods.items():
            guesses[name][is_held_out] = predicted(method(problem, seen), unseen)
    guesses = {"as given": as_given, **guesses}
    scores = {name: accuracy(problem, benchmarks, guess) for name, guess in guesses.items()}
    kinds = {k: gates for k, gates in benchmark_kinds(problem).items() if k in scores["learned"]}
    unpooled = {
        name: {kind: by_configuration(sweeps, guess, gates) for kind, gates in kinds.items()}
        for name, guess in guesses.items()
    }
    of_medians = {kind: rank_of_medians(sweeps, gates) for kind, gates in kinds.items()}

    processor = learned(problem, sweeps, estimator).processor
    if progress:
        progress(steps, steps)
    notes = list(benchmarks.notes)
    eta_mhz = processor.anharmonicity_mhz[0]
    if eta_mhz != problem.processor.anharmonicity_mhz[0]:
        notes.append(f"Neighbours collide {eta_mhz:g} MHz apart, so that is now the anharmonicity.")
    notes += _warnings(benchmarks, scores)
    for kind, found in unpooled["learned"].items():
        notes += _warnings_on_means(kind, found)
    return Learned(
        processor, len(names), len(benchmarks), scores, tuple(notes), unpooled, of_medians
    )

"""From a log to a learned processor, with its accuracy on configurations that were held out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.lab.importers.logs import reaching
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.processor.shapes import STEP_MHZ
from snake_env.rounds.learning.explorer import LEAST_NOISE
from snake_env.rounds.learning.learner import Learner
from snake_env.rounds.learning.logs import Log, Sweep, load_log
from snake_env.rounds.learning.prediction import Accuracy, accuracy, predicted, refitted
from snake_env.support.inputs.errors import InputError, require_flag
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats

REFITS, FOLDS = 7, 5
FIRST_NOISE = 0.3
NOISE_PER_MISS = 1.1  # of the median held-out miss, some of which is the model's own
FEWEST, FEW = 3, 8  # configurations; and distinct frequencies of a typical gate
ETA_RANGE_MHZ = (140.0, 400.0)  # where a transmon's 01–12 collision can be
CLEAR_PEAK = 5.0  # times the mean of the rest of that range

Method = Callable[[Problem, Sequence[Sweep]], Problem]


@dataclass(frozen=True, eq=False)
class Learned:
    processor: Processor
    configurations: int
    benchmarks: int
    accuracy: dict[str, dict[str, Accuracy]]  # by method, and by "SQRB" or "CZXEB"
    notes: tuple[str, ...]


def _fitted(problem: Problem, sweeps: Sequence[Sweep], noise: float, estimator: bool) -> Learner:
    learner = Learner(problem, noise, estimator)
    for sweep in sweeps:
        learner.observe(sweep.configuration(problem), sweep.errors, sweep.parallel)
    learner.fit(REFITS)
    return learner


def _noise(problem: Problem, sweeps: Sequence[Sweep], estimator: bool) -> float:
    """From how far a first fit misses every fourth configuration."""
    held = set(Log(sweeps).names[1::4])
    if not held:
        return FIRST_NOISE
    rest, out = ([s for s in sweeps if (s.name in held) == side] for side in (False, True))
    guess = predicted(_fitted(problem, rest, FIRST_NOISE, estimator).model(), out)
    misses = np.abs(np.log([sweep.errors for sweep in out] / guess.clip(1e-9)))
    return max(NOISE_PER_MISS * float(np.nanmedian(misses)), LEAST_NOISE)


def collision_mhz(problem: Problem, sweeps: Sequence[Sweep]) -> float | None:
    """The detuning at which neighbouring idles collide a second time, if the benchmarks show one
    clearly. It is found with no estimator, so it owes nothing to the processor's anharmonicity."""
    learner = _fitted(problem, sweeps, FIRST_NOISE, estimator=False)
    errors = learner.basis.curves["idle_idle"].of(learner.table())
    gaps = STEP_MHZ * np.arange(len(errors))
    errors = errors * (gaps >= ETA_RANGE_MHZ[0]) * (gaps <= ETA_RANGE_MHZ[1])
    near = np.abs(gaps - gaps[errors.argmax()]) <= 20
    if errors.max() <= CLEAR_PEAK * errors[~near].sum() * STEP_MHZ / np.ptp(ETA_RANGE_MHZ):
        return None
    return float(np.average(gaps[near], weights=np.maximum(errors[near] - errors.max() / 2, 0)))


def with_found_anharmonicity(problem: Problem, sweeps: Sequence[Sweep]) -> Problem:
    """An imported chip's, if it was only assumed and the benchmarks show it."""
    p = problem.processor
    assumed = p.provenance.files and not p.provenance.measured.get("anharmonicity_mhz")
    if not assumed or (found := collision_mhz(problem, sweeps)) is None:
        return problem
    moved = replace(p, anharmonicity_mhz=np.full(len(p.t1_us), round(found, 1)))
    highest = np.max([sweep.frequency_mhz[len(p.t1_us) :] for sweep in sweeps], axis=0)
    changed = problem.on(reaching(moved, highest))
    try:
        changed.grid  # noqa: B018 (with measured maxima, some coupler may be left no option)
    except InputError:
        return problem
    return changed


def learned(problem: Problem, sweeps: Sequence[Sweep], estimator: bool = True) -> Problem:
    problem = with_found_anharmonicity(problem, sweeps)
    return _fitted(problem, sweeps, _noise(problem, sweeps, estimator), estimator).model()


def held_out(method: Method, problem: Problem, log: Log, names: Sequence[str]) -> Floats:
    """The predictions for these configurations' sweeps, by a fit to the others; NaN elsewhere."""
    out = np.array([sweep.name in names for sweep in log.sweeps])
    fitted = method(problem, [sweep for sweep in log.sweeps if sweep.name not in names])
    guess = np.full((len(out), len(problem.layout.gates)), np.nan)
    guess[out] = predicted(fitted, log.only(names).sweeps)
    return guess


def _warnings(log: Log, scores: dict[str, dict[str, Accuracy]]) -> list[str]:
    steps = np.sort(np.rint([s.frequency_mhz for s in log.sweeps] / np.array(GRID_MHZ)), axis=0)
    variety = int(np.median(1 + (np.diff(steps, axis=0) > 0).sum(axis=0)))
    warnings = []
    if variety < FEW:
        warnings.append(
            f"There is too little data: a typical gate was measured at {variety} different "
            f"frequenc{'y' if variety == 1 else 'ies'}, and it takes about {FEW}. Trust the result "
            "only near the frequencies in the log."
        )
    if all(scores["learned"][k].miss >= scores["refit"][k].miss for k in scores["learned"]):
        warnings.append("The learned estimator predicts no better than the plain refit.")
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
        *logs: Logs, tables of `fit`, or journals of `maintain`.
        estimator: Whether to start from the problem's estimator, or from nothing.
        seed: Seeds the split of the configurations into five folds, each held out in turn.
        progress: Called with the work done and the work in all.

    Returns:
        The learned `processor`; how many `configurations` and `benchmarks` it learned from; the
        held-out `accuracy` of it, of the plain refit and of the estimator as given; and `notes` on
        what was left out or is in doubt.
    """
    log, start = load_log(logs, problem), require_flag("estimator", estimator)
    if len(log.names) < FEWEST:
        raise InputError(
            f"there is too little data: {len(log.names)} configurations have a usable benchmark, "
            f"and it takes at least {FEWEST}, so that one can be held out. " + " ".join(log.notes)
        )
    order = np.random.default_rng(seed).permutation(len(log.names))
    folds = [[log.names[i] for i in order[k::FOLDS]] for k in range(min(FOLDS, len(order)))]
    methods: dict[str, Method] = {"refit": refitted, "learned": lambda p, s: learned(p, s, start)}
    guesses = {"as given": [predicted(problem, log.sweeps)], "refit": [], "learned": []}
    for done, names in enumerate(folds):
        if progress:
            progress(done, len(folds) + 1)
        for name, method in methods.items():
            guesses[name].append(held_out(method, problem, log, names))
    scores = {name: accuracy(problem, log, np.fmax.reduce(x)) for name, x in guesses.items()}
    processor, notes = learned(problem, log.sweeps, start).processor, list(log.notes)
    if (eta := processor.anharmonicity_mhz[0]) != problem.processor.anharmonicity_mhz[0]:
        notes.append(f"Neighbours collide {eta:g} MHz apart, so that is now the anharmonicity.")
    if progress:
        progress(len(folds) + 1, len(folds) + 1)
    return Learned(processor, len(log.names), len(log), scores, (*notes, *_warnings(log, scores)))

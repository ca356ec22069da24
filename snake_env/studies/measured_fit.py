"""The loss of the `measured` family. It sees part of the measurements; the rest are held out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from snake_env.baselines import Random, Snake
from snake_env.engines.solver import Solver
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import outlier_standards
from snake_env.estimator.sources import generate
from snake_env.processor.drift import drift
from snake_env.processor.family import Family
from snake_env.processor.history import ScanHistory
from snake_env.rounds.kernels import benchmarks
from snake_env.studies import paper, scans
from snake_env.studies.as_published import AsPublished
from snake_env.studies.measurements import Errors, Measurements
from snake_env.studies.trials import Misinformed
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints

# The rows of Table III with an even number of strategies on. Each strategy is on in half of them.
FITTED_STRATEGIES = tuple(code for code in paper.BY_MITIGATION if code.count("1") % 2 == 0)
FITTED_QUBITS = ("q0_1", "q0_4", "q1_3")
CHIPS = 8
DRIFTS_PER_CHIP = 2
OUTLIER_DAYS = (1, 7)
SMALLEST_STATISTIC = 1e-6  # keeps the logarithm of a share that is zero finite

# The tolerances are chosen. They are the relative misses that count alike.
# These are for the quartiles and the mean, of SQ and then of cycle errors.
ERROR_TOLERANCES = np.array([[0.3, 0.2, 0.4, 0.5], [0.25, 0.1, 0.25, 0.15]])
ALL_ON_STRICTNESS = 4  # divides those, for the configuration with every strategy on
OUTLIER_RATE_TOLERANCE = 0.1
HEADLINE_TOLERANCE = 0.08
TEXTURE_TOLERANCES = np.array([0.1, 0.2, 0.25, 0.4] + [0.12] * 9)  # in `scans.texture`'s order


class Targets(NamedTuple):
    """The measured statistics that the fit tries to match."""

    errors: dict[str, Floats]  # by the code of the strategies
    headline: Floats
    texture: Floats


def _quartiles_and_mean(errors: Errors) -> Floats:
    """A row for SQ errors, and one for cycle errors."""
    return np.array([[*np.percentile(kind, [25, 50, 75]), kind.mean()] for kind in errors])


def _headline(histories: list[ScanHistory]) -> Floats:
    return np.array(list(scans.headline(histories).values()))


@lru_cache(maxsize=1)
def _targets(data: str) -> Targets:
    measurements = Measurements.find(data)
    errors = measurements.by_strategy()
    has_benchmarks = all(code in errors for code in FITTED_STRATEGIES)
    has_scans = all(qubit in measurements.histories for qubit in FITTED_QUBITS)
    if not (has_benchmarks and has_scans):
        raise InputError(
            f"{data}: this fit needs both the benchmarks of 2024 and the scans of 2018"
        )
    histories = [measurements.histories[qubit] for qubit in FITTED_QUBITS]
    return Targets(
        errors={code: _quartiles_and_mean(errors[code]) for code in FITTED_STRATEGIES},
        headline=_headline(histories),
        texture=scans.texture(histories),
    )


def _pseudo_huber(ours: Floats, measured: Floats | float, tolerances: Floats | float) -> float:
    """Quadratic for a small miss, and linear for a large one: each figure is one configuration's,
    and a few are odd. A miss is a log ratio, over its tolerance."""
    misses = np.log(np.maximum(ours, SMALLEST_STATISTIC) / measured) / tolerances
    return float(np.sum(2 * np.sqrt(1 + misses**2) - 2))


def _errors(problem: Problem, options: Ints) -> Floats:
    """The qubits' SQ errors, and then the couplers' cycle errors."""
    return benchmarks(problem.cost.tables, problem.circuit.gate_weights, options)


def _optimized_for(code: str, problem: Problem, seed: int) -> Ints:
    """With fewer of Snake's seeds than the study takes, and no healing but with all four on."""
    if code == paper.ALL_ON:
        return problem.options(AsPublished(most_seeds=4)(problem, seed))
    solver: Solver = Random() if code == paper.ALL_OFF else Snake(published=True, seeds=2)
    misinformed = Misinformed(solver, paper.ignored_by(code))
    return problem.options(misinformed(problem, seed))


def _outliers(problem: Problem, options: Ints) -> Bools:
    return _errors(problem, options) >= outlier_standards(problem.layout)


def new_outliers(problem: Problem, options: Ints, family: Family, seed: int) -> Floats:
    """New outliers per gate and day, with a row for each of OUTLIER_DAYS: those that are outliers
    at one look, and those that still are an hour later."""
    healthy = ~_outliers(problem, options)
    rates = []
    for days in OUTLIER_DAYS:
        drifted = drift(problem.processor, days, seed, family=family)
        an_hour_later = drift(drifted, 1 / 24, seed, family=family)
        new = healthy & _outliers(problem.on(drifted), options)
        lasting = new & _outliers(problem.on(an_hour_later), options)
        rates.append([new.mean() / days, lasting.mean() / days])
    return np.array(rates)


def _gates_loss(targets: Targets, family: Family, first_seed: int) -> float:
    errors: dict[str, list[Floats]] = {code: [] for code in targets.errors}
    rates = []
    for seed in range(first_seed, first_seed + CHIPS):
        problem = Problem(generate(paper.LAYOUT, seed, family=family))
        options = {code: _optimized_for(code, problem, seed) for code in errors}
        for code in errors:
            errors[code].append(1e3 * _errors(problem, options[code]))
        for repeat in range(DRIFTS_PER_CHIP):
            drift_seed = DRIFTS_PER_CHIP * seed + repeat
            rates.append(new_outliers(problem, options[paper.ALL_ON], family, drift_seed))

    _, lasting_rates = np.mean(rates, axis=0).T
    total = _pseudo_huber(lasting_rates, paper.OUTLIERS_PER_GATE_DAY, OUTLIER_RATE_TOLERANCE)
    qubits = len(problem.layout.qubits)
    for code, by_chip in errors.items():
        sq, cycle = np.split(np.array(by_chip), [qubits], axis=1)
        ours = _quartiles_and_mean(Errors(sq, cycle))
        strictness = ALL_ON_STRICTNESS if code == paper.ALL_ON else 1
        total += _pseudo_huber(ours, targets.errors[code], ERROR_TOLERANCES / strictness)
    return total


def _scans_loss(targets: Targets, family: Family, seed: int) -> float:
    histories = scans.simulated_histories(family, "grid:5x6", seed, hours=13)
    headline = _pseudo_huber(_headline(histories), targets.headline, HEADLINE_TOLERANCE)
    texture = _pseudo_huber(scans.texture(histories), targets.texture, TEXTURE_TOLERANCES)
    return headline + texture


def loss(family: Family, first_seed: int, data: PathLike) -> float:
    """The pseudo-Huber loss of the log ratios of simulated statistics to measured ones: the errors
    under FITTED_STRATEGIES, the rate of lasting outliers, and the scans of FITTED_QUBITS."""
    targets = _targets(str(data))
    return _gates_loss(targets, family, first_seed) + _scans_loss(targets, family, first_seed)

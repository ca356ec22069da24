"""The loss of the `measured` family. It sees part of the measurements; the rest are for judging."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from snake_env.baselines import Random, Snake
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import outlier_standards
from snake_env.estimator.sources import generate
from snake_env.processor.drift import drift
from snake_env.processor.family import Family
from snake_env.rounds.kernels import benchmarks
from snake_env.studies import paper, scans
from snake_env.studies.as_published import AsPublished
from snake_env.studies.measurements import Errors, Measurements
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints

# The strategies with an even number of letters: each letter is on in half of them.
FITTED_STRATEGIES = tuple(code for code in paper.BY_MITIGATION if code.count("1") % 2 == 0)
FITTED_QUBITS = ("q0_1", "q0_4", "q1_3")
OPTIMIZED, CHIPS, OUTLIER_DAYS = "1111", 8, (1, 7)
# Relative misses that count alike, for the quartiles and the mean of SQ and then cycle errors.
TOLERANCES = np.array([[0.3, 0.2, 0.4, 0.5], [0.25, 0.1, 0.25, 0.15]])
TEXTURE_TOLERANCES = np.array([0.1, 0.2, 0.25, 0.4, *[0.12] * 9])


class Targets(NamedTuple):
    errors: dict[str, Floats]
    headline: Floats
    texture: Floats


def _summary(errors: Errors) -> Floats:
    return np.array([[*np.percentile(x, [25, 50, 75]), x.mean()] for x in errors])


@lru_cache(maxsize=1)
def targets(data: str) -> Targets:
    found = Measurements.find(data)
    errors = found.by_strategy()
    if not (set(FITTED_STRATEGIES) <= errors.keys() and set(FITTED_QUBITS) <= set(found.histories)):
        raise InputError(
            f"{data}: this fit needs both the benchmarks of 2024 and the scans of 2018"
        )
    histories = [found.histories[qubit] for qubit in FITTED_QUBITS]
    return Targets(
        {code: _summary(errors[code]) for code in FITTED_STRATEGIES},
        np.array(list(scans.headline(histories).values())),
        scans.texture(histories),
    )


def _robust(ours: Floats, theirs: Floats | float, tolerances: Floats | float) -> float:
    """Quadratic for a small miss, and linear for a large one: each figure is one configuration's,
    and a few are odd."""
    misses = np.log(np.maximum(ours, 1e-6) / theirs) / tolerances
    return float(np.sum(2 * np.sqrt(1 + misses**2) - 2))


def _errors(problem: Problem, options: Ints) -> Floats:
    return benchmarks(problem.cost.tables, problem.circuit.gate_weights, options)


def _optimized_for(code: str, problem: Problem, seed: int) -> Ints:
    """With fewer of Snake's seeds than the study takes, and no healing but with all four on."""
    if code == OPTIMIZED:
        return problem.options(AsPublished(most_seeds=4)(problem, seed))
    weights = problem.weights.without(*paper.ignored_by(code))
    told = Problem(problem.processor, weights=weights)
    return problem.options(
        (Snake(published=True, seeds=2) if "1" in code else Random())(told, seed)
    )


def _outliers(problem: Problem, options: Ints) -> Bools:
    return _errors(problem, options) >= outlier_standards(problem.layout)


def new_outliers(problem: Problem, options: Ints, family: Family, seed: int) -> Floats:
    """Per gate and day, over each of OUTLIER_DAYS: those that are outliers at one look, and those
    that still are an hour later."""
    sound, rates = ~_outliers(problem, options), []
    for days in OUTLIER_DAYS:
        later = drift(problem.processor, days, seed, family=family)
        looks = later, drift(later, 1 / 24, seed, family=family)
        first, second = (_outliers(problem.on(chip), options) & sound for chip in looks)
        rates.append([first.mean() / days, (first & second).mean() / days])
    return np.array(rates)


def gates_loss(wanted: Targets, family: Family, first_seed: int) -> float:
    errors, rates = {code: list[Floats]() for code in wanted.errors}, []
    for seed in range(first_seed, first_seed + CHIPS):
        problem = Problem(generate(paper.LAYOUT, seed, family=family))
        found = {code: _optimized_for(code, problem, seed) for code in errors}
        for code, options in found.items():
            errors[code].append(1e3 * _errors(problem, options))
        rates += [new_outliers(problem, found[OPTIMIZED], family, 2 * seed + k) for k in range(2)]
    loss = _robust(np.mean(rates, axis=0)[:, 1], paper.OUTLIERS_PER_GATE_DAY, 0.1)
    for code, rows in errors.items():
        sq, cycle = np.split(np.array(rows), [len(problem.layout.qubits)], axis=1)
        tolerances = TOLERANCES / (4 if code == OPTIMIZED else 1)
        loss += _robust(_summary(Errors(sq, cycle)), wanted.errors[code], tolerances)
    return loss


def scans_loss(wanted: Targets, family: Family, seed: int) -> float:
    histories = scans.simulated_histories(family, "grid:5x6", seed, hours=13)
    loss = _robust(np.array(list(scans.headline(histories).values())), wanted.headline, 0.08)
    return loss + _robust(scans.texture(histories), wanted.texture, TEXTURE_TOLERANCES)


def loss(data: PathLike, family: Family, first_seed: int) -> float:
    wanted = targets(str(data))
    return gates_loss(wanted, family, first_seed) + scans_loss(wanted, family, first_seed)

"""The processor as it really is, which its characterization only approximates (2024, SI IV E)."""

import threading
from copy import copy
from dataclasses import replace

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.drift import Branch, drift, drift_along
from snake_env.processor.family import DEFAULT_FAMILY, Family, load_family
from snake_env.processor.processor import RANGES
from snake_env.processor.unknowns import draw_unknowns
from snake_env.processor.weights import Weights
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats, Ints

KEPT_GATES = 20_000  # the rounds that are remembered hold this many gates in all
FEWEST_KEPT = 6  # rounds, however large the chip
MISMATCH_STREAM = 2  # of the random numbers
_LOCK = threading.Lock()  # clones and a benchmark's threads share one Truth


class Truth:
    """The chip as it really is in each round. Its future does not depend on what is done to it.

    It drifts for `hours` between rounds. With 0, it is `first` for ever.
    """

    def __init__(
        self,
        problem: Problem,
        seed: int,
        family: Family | PathLike = DEFAULT_FAMILY,
        hours: float = 0.0,
    ) -> None:
        self.family = load_family(family)
        self.seed = seed  # of the noise
        self.chip_seed = seed
        self.branches: tuple[Branch, ...] = ()
        self.hours = hours
        self.first = _mismatched(problem, seed, self.family)
        self.processors = [self.first.processor]  # of each round so far
        self.kept = {0: self.first}  # problems, by round

    def __getitem__(self, number: int) -> Problem:
        if not self.hours:
            return self.first
        with _LOCK:
            while len(self.processors) <= number:
                days = self.hours / 24
                last = self.processors[-1]
                later = drift_along(last, days, self.chip_seed, self.branches, self.family)
                self.processors.append(later)
            if number not in self.kept:
                room = max(KEPT_GATES // len(self.first.layout.gates), FEWEST_KEPT)
                if len(self.kept) > room:
                    del self.kept[next(iter(self.kept))]
                self.kept[number] = self.first.on(self.processors[number])
            return self.kept[number]

    def branched(self, number: int, seed: int) -> "Truth":
        """The same chip up to this round, and then another drift and other noise."""
        twin = copy(self)
        with _LOCK:
            twin.seed = seed
            twin.processors = self.processors[: number + 1]
            today = twin.processors[-1].provenance.drift_days
            twin.branches = (*self.branches, Branch(today, seed))
            twin.kept = {n: problem for n, problem in self.kept.items() if n <= number}
        return twin

    def error(self, number: int, options: Ints) -> float:
        """The mean cycle error."""
        return self[number].cost.total(options) / len(self.first.layout.couplers)


def _mismatched(problem: Problem, seed: int, family: Family) -> Problem:
    """Defects have moved or are new, and rates, couplings and weights are off. The family may add
    unknown mechanisms. Bounds are exact."""
    mismatch = family.mismatch
    rng = np.random.default_rng([seed, MISMATCH_STREAM])
    moved = drift(problem.processor, mismatch.drift_days, seed, family=family)

    def off(name: str, sigma: float) -> Floats:
        values = getattr(moved, name)
        return np.clip(values * rng.lognormal(0, sigma, len(values)), *RANGES[name])

    processor = replace(
        moved,
        t1_us=off("t1_us", mismatch.qubits),
        flux_noise=off("flux_noise", mismatch.qubits),
        cz_floor=off("cz_floor", mismatch.couplers),
        distortion=off("distortion", mismatch.couplers),
        stray_mhz=off("stray_mhz", mismatch.stray),
    )
    if family.unknown:
        hidden = draw_unknowns(processor, family, seed)
        processor = replace(processor, shapes=processor.shapes + hidden)
    weights = Weights(
        **{name: w * rng.lognormal(0, mismatch.weights) for name, w in problem.weights}
    )
    return Problem(processor, problem.circuit, weights=weights, mechanisms=problem.mechanisms)


def without_seed(problem: Problem) -> Problem:
    """The problem as a method is given it. The processor's seed could lead to the truth's."""
    provenance = problem.processor.provenance.model_copy(update={"seed": None})
    return problem.on(replace(problem.processor, provenance=provenance))

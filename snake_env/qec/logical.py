"""Logical errors per cycle, by sampling and correlated matching; and Λ."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.circuits.cycles import count_cycles
from snake_env.circuits.noise import flips
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.parallel import available_cores
from snake_env.support.numerics.statistics import RESAMPLES, Interval

DECODER = "pymatching-correlated"
# How rarely a guess may pass for decoding. By the 95% interval, it would in one run of 40.
LUCKY_GUESS = 1e-6
TRIAL_SHOTS = 64  # decoded beforehand, so that a failure is explained here and not in a worker


def _per_cycle(per_shot: Any, cycles: int) -> Any:
    """Flips cancel in pairs: 1 − 2P = (1 − 2ε)^cycles."""
    return (1 - np.maximum(1 - 2 * per_shot, 0) ** (1 / cycles)) / 2


@dataclass(frozen=True)
class LogicalError:
    """So many logical `errors` in so many `shots`, each of so many `rounds` of the code."""

    shots: int
    errors: int
    rounds: int

    @property
    def per_cycle(self) -> Interval:
        """With a 95% Clopper–Pearson interval."""
        from scipy.stats import binomtest

        low, high = binomtest(self.errors, self.shots).proportion_ci()
        return Interval(
            value=float(_per_cycle(self.errors / self.shots, self.rounds)),
            low=float(_per_cycle(low, self.rounds)),
            high=float(_per_cycle(high, self.rounds)),
        )

    def plausible(self, rng: np.random.Generator) -> Floats:
        """Draws of the error per cycle from its posterior, under Jeffreys' prior."""
        per_shot = rng.beta(self.errors + 0.5, self.shots - self.errors + 0.5, RESAMPLES)
        return _per_cycle(per_shot, self.rounds)


def beats_a_guess(errors: int, shots: int) -> bool:
    """Whether a coin would hardly ever make so few errors."""
    from scipy.stats import binom

    return bool(binom.cdf(errors, shots, 0.5) < LUCKY_GUESS)


class Undecodable(InputError):
    """The circuit is sound, but matching has nothing to say about it."""


def _has_undetectable_errors(circuit: Any) -> bool:
    return any(not detectors for _, _, detectors in flips(circuit))


def _decodable_model(circuit: Any, pymatching: Any) -> Any:
    """The circuit's detector error model, once matching has decoded a few shots of it."""
    if not circuit.num_observables:
        raise Undecodable("the circuit has no logical observable")
    try:
        model = circuit.without_tags().detector_error_model(decompose_errors=True)
        matching = pymatching.Matching.from_detector_error_model(model, enable_correlations=True)
        events, _, _ = model.compile_sampler(seed=0).sample(TRIAL_SHOTS)
        matching.decode_batch(events, enable_correlations=True)
    except ValueError as error:
        cause = str(error).splitlines()[0]
        if _has_undetectable_errors(circuit):
            cause = "some errors flip the observable, and no detector sees them"
        raise Undecodable(f"matching cannot decode this circuit: {cause}") from None
    return model


def logical_errors(
    circuits: Sequence[Any],
    *,
    shots: int = 100_000,
    errors: int = 2000,
    workers: int | None = None,
    rounds: int | None = None,
) -> list[LogicalError]:
    """Sample and decode noisy circuits. sinter takes no seed, so results differ from run to run. It
    starts processes, so a script that calls this needs the usual `if __name__ == "__main__"` guard.

    Args:
        circuits: From `noisy_circuit`.
        shots: The most shots of each.
        errors: The logical errors after which each stops.
        workers: How many processes to use.
        rounds: Replaces the count from the circuit, by which errors are divided into cycles.

    Returns:
        For each circuit, its logical error per cycle with a 95% interval.
    """
    try:
        import pymatching
        import sinter
    except ImportError:
        raise InputError("decoding needs sinter and PyMatching; install the `qec` extra") from None
    tasks = []
    for number, circuit in enumerate(circuits):
        model = _decodable_model(circuit, pymatching)
        tasks.append(
            sinter.Task(
                circuit=circuit.without_tags(), detector_error_model=model, json_metadata=number
            )
        )
    found = sinter.collect(
        num_workers=workers or available_cores(),
        tasks=tasks,
        decoders=[DECODER],
        max_shots=require_integer("shots", shots, 1),
        max_errors=require_integer("errors", errors, 1),
    )
    found.sort(key=lambda stats: stats.json_metadata)
    results = []
    for stats, circuit in zip(found, circuits, strict=True):
        cycles = require_integer("rounds", rounds or count_cycles(circuit), 1)
        results.append(LogicalError(stats.shots, stats.errors, cycles))
    return results


def _mean_and_resamples(runs: Sequence[LogicalError], rng: np.random.Generator) -> list[float]:
    """The mean error per cycle of the runs, followed by bootstrap resamples of it."""
    draws = np.array([run.plausible(rng) for run in runs])  # [run, resample]
    picked_runs = rng.integers(len(runs), size=draws.shape)
    resamples = np.take_along_axis(draws, picked_runs, axis=0).mean(axis=0)
    return [np.median(draws, axis=1).mean(), *resamples]


def suppression(by_distance: Mapping[int, Sequence[LogicalError]]) -> Interval:
    """Λ from the fit ε ∝ Λ^(−(d+1)/2) to each distance's mean error per cycle.

    The fit minimizes the squared misses of ln ε, with the same weight for every distance.

    Args:
        by_distance: For each distance, results of `logical_errors`.

    Returns:
        Λ with a 95% interval, over sampling noise and, where a distance has several, the
        processors.
    """
    if len(by_distance) < 2:
        raise InputError("Λ needs at least two distances")
    rng = np.random.default_rng(0)
    log_errors = np.array([np.log(_mean_and_resamples(runs, rng)) for runs in by_distance.values()])
    exponents = [(distance + 1) / 2 for distance in by_distance]
    slopes, _ = np.polyfit(exponents, log_errors, deg=1)
    fits = np.exp(-slopes)
    low, high = np.percentile(fits[1:], [2.5, 97.5])
    return Interval(float(fits[0]), float(low), float(high))


def suppression_budget(
    circuits: Mapping[int, Callable[[Mapping[str, float]], Any]],
    channels: Sequence[str],
    **sampling: Any,
) -> dict[str, Interval]:
    """Each channel's part of 1/Λ (B1): twice the fall in 1/Λ when that channel is halved.

    Args:
        circuits: For each distance, a function from channels' scales to the noisy circuit.
        channels: Those to halve, one at a time.
        **sampling: As for `logical_errors`.

    Returns:
        The parts, by channel.
    """
    scales: list[dict[str, float]] = [{}]
    scales += [{channel: 0.5} for channel in channels]
    # One call samples them all, so that its workers start only once.
    noisy = [make(scale) for scale in scales for make in circuits.values()]
    results = iter(logical_errors(noisy, **sampling))
    lambdas = []
    for _ in scales:
        lambdas.append(suppression({distance: [next(results)] for distance in circuits}))

    whole = lambdas[0]
    budget = {}
    for channel, halved in zip(channels, lambdas[1:], strict=True):
        part = 2 * (1 / whole.value - 1 / halved.value)
        # Twice a half-width is a whole width, and the two add in quadrature.
        margin = float(np.hypot(1 / whole.low - 1 / whole.high, 1 / halved.low - 1 / halved.high))
        budget[channel] = Interval(part, part - margin, part + margin)
    return budget

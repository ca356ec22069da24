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


def _per_cycle(per_shot: Any, cycles: int) -> Any:
    """Flips cancel in pairs: 1 − 2P = (1 − 2ε)^cycles."""
    return (1 - np.maximum(1 - 2 * per_shot, 0) ** (1 / cycles)) / 2


@dataclass(frozen=True)
class LogicalError:
    shots: int
    errors: int
    rounds: int

    @property
    def per_cycle(self) -> Interval:
        """With a 95% Clopper–Pearson interval."""
        from scipy.stats import binomtest

        low, high = binomtest(self.errors, self.shots).proportion_ci()
        return Interval(
            *(float(_per_cycle(p, self.rounds)) for p in (self.errors / self.shots, low, high))
        )

    def plausible(self, rng: np.random.Generator) -> Floats:
        """Draws of the error per cycle from its posterior."""
        return _per_cycle(
            rng.beta(self.errors + 0.5, self.shots - self.errors + 0.5, RESAMPLES), self.rounds
        )


def beats_a_guess(errors: int, shots: int) -> bool:
    """Whether a coin would hardly ever make so few errors."""
    from scipy.stats import binom

    return bool(binom.cdf(errors, shots, 0.5) < LUCKY_GUESS)


class Undecodable(InputError):
    """The circuit is sound, but matching has nothing to say about it."""


def _has_undetectable_errors(circuit: Any) -> bool:
    return any(not detectors for _, _, detectors in flips(circuit))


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
        if not circuit.num_observables:
            raise Undecodable("the circuit has no logical observable")
        try:
            model = circuit.without_tags().detector_error_model(decompose_errors=True)
            matching = pymatching.Matching.from_detector_error_model(
                model, enable_correlations=True
            )
            matching.decode_batch(
                model.compile_sampler(seed=0).sample(64)[0], enable_correlations=True
            )
        except ValueError as error:
            cause = str(error).splitlines()[0]
            if _has_undetectable_errors(circuit):
                cause = "some errors flip the observable, and no detector sees them"
            raise Undecodable(f"matching cannot decode this circuit: {cause}") from None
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
    return [
        LogicalError(s.shots, s.errors, require_integer("rounds", rounds or count_cycles(c), 1))
        for s, c in zip(found, circuits, strict=True)
    ]


def suppression(by_distance: Mapping[int, Sequence[LogicalError]]) -> Interval:
    """Λ from the fit ε ∝ Λ^(−(d+1)/2) to each distance's mean error per cycle.

    Args:
        by_distance: For each distance, results of `logical_errors`.

    Returns:
        Λ with a 95% interval, over sampling noise and, where a distance has several, the
        processors.
    """
    if len(by_distance) < 2:
        raise InputError("Λ needs at least two distances")
    rng, logs = np.random.default_rng(0), []
    for runs in by_distance.values():
        draws = np.array([run.plausible(rng) for run in runs])
        picked = np.take_along_axis(draws, rng.integers(len(runs), size=draws.shape), axis=0)
        logs.append(np.log([np.median(draws, axis=1).mean(), *picked.mean(axis=0)]))
    fits = np.exp(-np.polyfit([(d + 1) / 2 for d in by_distance], np.array(logs), 1)[0])
    return Interval(float(fits[0]), *map(float, np.percentile(fits[1:], [2.5, 97.5])))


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
    scales: list[dict[str, float]] = [{}, *({channel: 0.5} for channel in channels)]
    found = iter(
        logical_errors([make(scale) for scale in scales for make in circuits.values()], **sampling)
    )
    whole, *halved = (suppression({d: [next(found)] for d in circuits}) for _ in scales)
    budget = {}
    for channel, less in zip(channels, halved, strict=True):
        part = 2 * (1 / whole.value - 1 / less.value)
        spread = float(np.hypot(1 / whole.low - 1 / whole.high, 1 / less.low - 1 / less.high))
        budget[channel] = Interval(part, part - spread, part + spread)
    return budget

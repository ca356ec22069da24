"""Detection rates and their budgets, with no sampling (Eickbusch et al., appendix A)."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.circuits.noise import CHANNELS, flips
from snake_env.support.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Detection:
    """A circuit's detection rates, and two budgets of them by channel.

    Attributes:
        rates: For each detector.
        linear_budget: With its "nonlinear" part, it adds up to the mean rate (A18, A19).
        exact_budget: It adds up to the mean of −ln(1 − 2 rate)/2 over the detectors (A21).
    """

    rates: Floats
    linear_budget: dict[str, float]
    exact_budget: dict[str, float]

    @property
    def mean(self) -> float:
        return float(self.rates.mean())


def _rate(exponent: Floats) -> Floats:
    """The inverse of exponent = −ln(1 − 2 rate)/2."""
    return -np.expm1(-2 * exponent) / 2


def _place_in_budget(tag: str) -> int:
    """Our channels come in their own order, and other tags after them."""
    return CHANNELS.index(tag) if tag in CHANNELS else len(CHANNELS)


def detection_rates(noisy: Any) -> Detection:
    """How often each detector fires. 1 − 2 rate is the product of 1 − 2p over the errors that flip
    it (A8).

    Args:
        noisy: A `stim.Circuit`, from `noisy_circuit`.

    Returns:
        The rates, as probabilities, with their `mean` and budgets by channel.
    """
    exponents: dict[str, Floats] = defaultdict(lambda: np.zeros(noisy.num_detectors))
    for tag, chance, detectors in flips(noisy):
        exponents[tag or "untagged"][detectors] -= np.log(max(1 - 2 * chance, 1e-300)) / 2
    total = sum(exponents.values(), np.zeros(noisy.num_detectors))
    rates = _rate(total)

    linear, exact = {}, {}
    for tag in sorted(exponents, key=_place_in_budget):
        rates_without = _rate(total - exponents[tag])
        linear[tag] = float((rates - rates_without).mean())
        exact[tag] = float(exponents[tag].mean())
    linear["nonlinear"] = float(rates.mean()) - sum(linear.values())
    return Detection(rates, linear, exact)

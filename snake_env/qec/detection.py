"""Detection rates and their budgets, with no sampling (Eickbusch et al., appendix A)."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.circuits.noise import CHANNELS, flips
from snake_env.support.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Detection:
    rates: Floats  # per detector
    # Means over the detectors. The linear budget, with its "nonlinear" part, adds up to the mean
    # rate (A18, A19). The exact one adds up to the mean of −ln(1 − 2 rate)/2 (A21).
    linear_budget: dict[str, float]
    exact_budget: dict[str, float]

    @property
    def mean(self) -> float:
        return float(self.rates.mean())


def detection_rates(noisy: Any) -> Detection:
    """How often each detector fires. 1 − 2 rate is the product of 1 − 2p over the errors that flip
    it (A8).

    Args:
        noisy: A `stim.Circuit`, from `noisy_circuit`.

    Returns:
        The rates, as probabilities, with their `mean` and budgets by channel.
    """
    parts: dict[str, Floats] = defaultdict(lambda: np.zeros(noisy.num_detectors))
    for tag, chance, detectors in flips(noisy):
        parts[tag or "untagged"][detectors] -= np.log(max(1 - 2 * chance, 1e-300)) / 2
    names = sorted(parts, key=lambda name: [*CHANNELS, name].index(name))
    total = sum(parts.values(), np.zeros(noisy.num_detectors))

    def rate(exponent: Floats) -> Floats:
        return -np.expm1(-2 * exponent) / 2

    linear = {name: float((rate(total) - rate(total - parts[name])).mean()) for name in names}
    linear["nonlinear"] = float(rate(total).mean()) - sum(linear.values())
    return Detection(rate(total), linear, {name: float(parts[name].mean()) for name in names})

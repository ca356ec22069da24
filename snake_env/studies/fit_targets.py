"""For each fitted family: the values that move, and the loss."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from snake_env.processor.family import DEFAULT_FAMILY, MEASURED_FAMILY, PHYSICAL_FAMILY, Family
from snake_env.processor.weights import load_weights
from snake_env.studies import measured_fit, paper, willow
from snake_env.studies.as_published import AsPublished
from snake_env.studies.fidelity import Effort, Fidelity, measure

# name: (lowest, highest). The limits keep each value physically plausible.
_SYCAMORE = {
    "qubits.t1_us.median": (15.0, 32.0),
    "qubits.t1_us.sigma": (0.08, 0.4),
    "defects.per_ghz": (2.0, 12.0),
    "defects.coupling_mhz.low": (0.005, 0.2),
    "defects.coupling_mhz.high": (0.5, 6.0),
    "couplers.cz_floor.median": (1e-4, 2e-3),
    "couplers.distortion.median": (1e-4, 3e-3),
    "stray.nearest_mhz.median": (0.1, 3.0),
    "stray.nearest_mhz.sigma": (0.3, 1.4),
    "stray.diagonal_mhz.median": (0.1, 3.0),
    "stray.diagonal_mhz.sigma": (0.3, 1.4),
    "control.sq_linewidth_mhz": (1.0, 40.0),
    "control.cz_linewidth_mhz": (3.0, 80.0),
    "weights.sq_floor": (3e-5, 5e-4),
    "weights.sq_dephasing": (1e-3, 2e-2),
    "weights.sq_stray_01_01": (0.002, 1.0),
    "weights.sq_stray_01_12": (0.002, 1.0),
    "weights.cz_relaxation": (1.0, 2.5),
    "weights.cz_dephasing": (2e-3, 4e-2),
    "weights.cz_stray_01_01": (0.03, 1.0),
    "weights.cz_stray_01_12": (0.03, 1.0),
}
# Linewidths and stray weights follow from the gates, and do not move: see the spectator study.
_PHYSICAL = {
    **{
        name: x for name, x in _SYCAMORE.items() if "linewidth" not in name and "_stray" not in name
    },
    "couplers.cz_floor.median": (1e-4, 4e-3),
    "couplers.cz_floor.sigma": (0.1, 1.2),
    "couplers.distortion.median": (1e-4, 8e-3),
    "stray.nearest_mhz.sigma": (0.1, 1.4),
    "stray.diagonal_mhz.median": (0.02, 3.0),
}
_WILLOW = {
    "qubits.t1_us.median": (50.0, 100.0),
    "qubits.t1_us.sigma": (0.03, 0.4),
    "defects.per_ghz": (0.5, 12.0),
    "couplers.cz_floor.median": (1e-4, 4e-3),
    "couplers.cz_floor.sigma": (0.3, 1.5),
    "couplers.distortion.median": (5e-5, 3e-3),
    "qubits.flux_noise.sigma": (0.1, 1.5),
    "stray.nearest_mhz.median": (0.03, 1.0),
    "stray.nearest_mhz.sigma": (0.3, 1.4),
    "stray.diagonal_mhz.median": (0.02, 1.0),
    "weights.sq_floor": (3e-6, 2e-4),
    "weights.sq_dephasing": (5e-4, 2e-2),
    "weights.cz_dephasing": (5e-4, 2e-2),
}
# The CZ's stray weights stay as the simulation of the gates has them, since a collision's error
# goes as a weight times χ², and only one of the two can be fitted.
_MEASURED = {
    "qubits.t1_us.median": (18.0, 45.0),
    "defects.per_ghz": (1.0, 12.0),
    "defects.coupling_mhz.low": (0.02, 0.3),
    "defects.coupling_mhz.high": (1.0, 8.0),
    "weak_defects.per_ghz": (10.0, 60.0),
    "weak_defects.coupling_mhz.high": (0.04, 0.3),
    "weak_defects.width_mhz.low": (0.1, 1.0),
    "weak_defects.width_mhz.high": (0.4, 6.0),
    "drift.wander_mhz": (1.0, 25.0),
    "drift.jumps_per_day": (0.01, 1.0),
    "drift.switching.fraction": (0.1, 1.0),
    "drift.switching.spread_mhz": (10.0, 80.0),
    "drift.switching.per_day": (0.5, 12.0),
    "drift.flicker.fraction": (0.2, 1.0),
    "drift.flicker.spread_mhz": (1.0, 12.0),
    "drift.still_from_mhz": (0.08, 2.0),
    "couplers.cz_floor.median": (3e-4, 3e-3),
    "couplers.cz_floor.sigma": (0.2, 1.0),
    "couplers.distortion.median": (2e-4, 5e-3),
    "couplers.distortion.sigma": (0.2, 1.0),
    "stray.nearest_mhz.median": (0.05, 2.0),
    "stray.nearest_mhz.sigma": (0.3, 1.2),
    "stray.diagonal_mhz.median": (0.05, 2.0),
    "stray.diagonal_mhz.sigma": (0.3, 1.2),
    "control.sq_linewidth_mhz": (2.0, 20.0),
    "control.cz_linewidth_mhz": (4.0, 25.0),
    "weights.sq_floor": (3e-5, 5e-4),
    "weights.sq_dephasing": (3e-4, 1e-2),
    "weights.sq_stray_01_01": (0.03, 1.0),
    "weights.sq_stray_01_12": (0.03, 1.0),
    "weights.cz_dephasing": (1e-3, 4e-2),
}
EFFORT = Effort(large=1, small=20, medium=4, pairs=30, sweeps=30)
# Percentiles alone are matched best by a problem so easy that greedy search nearly solves it.
LEAST_ANNEALING_GAIN = 0.12


def mismatch(found: Fidelity) -> float:
    """A sum of squared log ratios to the paper's values, each over its tolerance."""
    terms = []
    for (field, solver), row in paper.DISTANCE_23.items():
        for statistic, published in row.items():
            headline = field == "cycle_error" and statistic in ("p50", "mean")
            tolerance = 0.04 if headline else 0.08
            terms.append(
                np.log(found.distance_23[field, solver][statistic] / published) / tolerance
            )
    for solver, published in paper.ISOLATED_MEDIAN.items():
        terms.append(np.log(found.isolated_median[solver] / published) / 0.15)
    growth = paper.OPTIMIZED_MEAN[23] / paper.OPTIMIZED_MEAN[3]
    terms.append(np.log((1 + found.growth) / growth) / 0.05)
    terms.append(np.log(found.suppression / paper.SUPPRESSION) / 0.025)
    terms.append(max(LEAST_ANNEALING_GAIN - found.annealing_gain, 0) / 0.02)
    return float(np.sum(np.square(terms)))


def _sycamore_loss(family: Family, first_seed: int) -> float:
    return mismatch(measure(family, load_weights(family.weights), first_seed, EFFORT))


def _physical_loss(family: Family, first_seed: int) -> float:
    """By the paper's protocol. A percentile of Table V that is over 13% off costs dearly."""
    effort = Effort(large=1, small=6, medium=2, pairs=10, sweeps=20)
    found = measure(
        family, load_weights(family.weights), first_seed, effort, AsPublished(most_seeds=2)
    )

    def misses(ours: dict, published: dict) -> np.ndarray:
        return np.abs(
            [ours[row][k] / x - 1 for row in published for k, x in published[row].items()]
        )

    large = misses(found.distance_23, paper.DISTANCE_23)
    terms = [*large / 0.1, *np.maximum(large - 0.13, 0) / 0.02]
    terms += [*misses(found.hardware_sq, paper.HARDWARE_SQ) / 0.2]
    terms += [np.log(found.isolated_median[s] / x) / 0.2 for s, x in paper.ISOLATED_MEDIAN.items()]
    terms += [max(0.2 - found.growth, 0) / 0.05, max(0.1 - found.annealing_gain, 0) / 0.01]
    return float(np.sum(np.square(terms)))


def _willow_loss(family: Family, first_seed: int) -> float:
    found = willow.quartiles(family, range(first_seed, first_seed + 6), AsPublished(most_seeds=1))
    return float(sum(np.square(np.log(found[name] / x)).sum() for name, x in paper.WILLOW.items()))


class Target(NamedTuple):
    parameters: dict[str, tuple[float, float]]
    loss: Callable[..., float]  # of a family and the first seed, after any measurements


TARGETS = {
    DEFAULT_FAMILY: Target(_SYCAMORE, _sycamore_loss),
    PHYSICAL_FAMILY: Target(_PHYSICAL, _physical_loss),
    "willow": Target(_WILLOW, _willow_loss),
    MEASURED_FAMILY: Target(_MEASURED, measured_fit.loss),
}

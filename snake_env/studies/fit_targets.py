"""For each fitted family: the values that move, and the loss."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from snake_env.processor.family import DEFAULT_FAMILY, MEASURED_FAMILY, PHYSICAL_FAMILY, Family
from snake_env.processor.weights import load_weights
from snake_env.studies import measured_fit, paper, willow
from snake_env.studies.as_published import AsPublished
from snake_env.studies.fidelity import Effort, measure
from snake_env.support.numerics.arrays import Floats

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
        name: limits
        for name, limits in _SYCAMORE.items()
        if "linewidth" not in name and "_stray" not in name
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
PHYSICAL_EFFORT = Effort(large=1, small=6, medium=2, pairs=10, sweeps=20)
WILLOW_CHIPS = 6
# Percentiles alone are matched best by a problem so easy that greedy search nearly solves it.
LEAST_ANNEALING_GAIN = 0.12
# These three are chosen, for `sycamore-physical`. A percentile of Table V costs dearly once its
# relative miss is beyond the first.
PHYSICAL_LARGEST_MISS = 0.13
PHYSICAL_LEAST_GROWTH = 0.2
PHYSICAL_LEAST_ANNEALING_GAIN = 0.1


def _log_miss(ours: float, published: float, tolerance: float) -> float:
    return np.log(ours / published) / tolerance


def _shortfall(ours: float, least: float, tolerance: float) -> float:
    return max(least - ours, 0) / tolerance


def _relative_misses(ours: dict, published: dict) -> Floats:
    """Their sizes, for each statistic in each row of a published table."""
    misses = [
        ours[row][statistic] / value - 1
        for row, statistics in published.items()
        for statistic, value in statistics.items()
    ]
    return np.abs(misses)


def _sycamore_loss(family: Family, first_seed: int) -> float:
    """The sum of squared log ratios to the paper's values, each over a chosen tolerance, with a
    penalty where annealing gains too little."""
    found = measure(family, load_weights(family.weights), first_seed, EFFORT)
    terms = []
    for (field, solver), row in paper.DISTANCE_23.items():
        for statistic, published in row.items():
            is_headline = field == "cycle_error" and statistic in ("p50", "mean")
            ours = found.distance_23[field, solver][statistic]
            terms.append(_log_miss(ours, published, tolerance=0.04 if is_headline else 0.08))
    for solver, published in paper.ISOLATED_MEDIAN.items():
        terms.append(_log_miss(found.isolated_median[solver], published, tolerance=0.15))
    large_over_small = paper.OPTIMIZED_MEAN[23] / paper.OPTIMIZED_MEAN[3]
    terms.append(_log_miss(1 + found.growth, large_over_small, tolerance=0.05))
    terms.append(_log_miss(found.suppression, paper.SUPPRESSION, tolerance=0.025))
    terms.append(_shortfall(found.annealing_gain, LEAST_ANNEALING_GAIN, tolerance=0.02))
    return float(np.sum(np.square(terms)))


def _physical_loss(family: Family, first_seed: int) -> float:
    """The sum of squared misses of Tables IV and V by the paper's protocol, each over a chosen
    tolerance, with penalties for a large miss, too little growth and too little from annealing."""
    weights = load_weights(family.weights)
    found = measure(family, weights, first_seed, PHYSICAL_EFFORT, AsPublished(most_seeds=2))
    table_v = _relative_misses(found.distance_23, paper.DISTANCE_23)
    table_iv = _relative_misses(found.hardware_sq, paper.HARDWARE_SQ)
    beyond_largest = np.maximum(table_v - PHYSICAL_LARGEST_MISS, 0)
    terms = np.concatenate([table_v / 0.1, beyond_largest / 0.02, table_iv / 0.2]).tolist()
    for solver, published in paper.ISOLATED_MEDIAN.items():
        terms.append(_log_miss(found.isolated_median[solver], published, tolerance=0.2))
    terms.append(_shortfall(found.growth, PHYSICAL_LEAST_GROWTH, tolerance=0.05))
    terms.append(_shortfall(found.annealing_gain, PHYSICAL_LEAST_ANNEALING_GAIN, tolerance=0.01))
    return float(np.sum(np.square(terms)))


def _willow_loss(family: Family, first_seed: int) -> float:
    """The sum of squared log ratios to the published quartiles."""
    chip_seeds = range(first_seed, first_seed + WILLOW_CHIPS)
    ours = willow.quartiles(family, chip_seeds, AsPublished(most_seeds=1))
    log_ratios = [np.log(ours[name] / published) for name, published in paper.WILLOW.items()]
    return float(sum(np.square(ratios).sum() for ratios in log_ratios))


class Target(NamedTuple):
    parameters: dict[str, tuple[float, float]]  # the lowest and highest value of each
    loss: Callable[..., float]  # of a family and the first seed; for `measured`, also of `data`


TARGETS = {
    DEFAULT_FAMILY: Target(_SYCAMORE, _sycamore_loss),
    PHYSICAL_FAMILY: Target(_PHYSICAL, _physical_loss),
    "willow": Target(_WILLOW, _willow_loss),
    MEASURED_FAMILY: Target(_MEASURED, measured_fit.loss),
}

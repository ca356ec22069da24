"""Published figures from Klimov et al. (2024), arXiv:2308.02321. Errors are in units of 1e-3."""

STATISTICS = ("p2.5", "p25", "p50", "p75", "p97.5", "mean")


def _row(*values: float) -> dict[str, float]:
    return dict(zip(STATISTICS, values, strict=True))


# Table V: the simulated distance-23 processor.
DISTANCE_23 = {
    ("cycle_error", "random"): _row(6.8, 11.3, 14.8, 20.4, 115.4, 23.6),
    ("cycle_error", "snake"): _row(4.2, 6.0, 7.2, 8.4, 11.8, 7.4),
    ("sq_error", "random"): _row(0.62, 0.90, 1.24, 1.62, 13.3, 3.02),
    ("sq_error", "snake"): _row(0.56, 0.70, 0.79, 0.90, 1.23, 0.83),
}
# Table V: the mean optimized cycle error by distance.
OPTIMIZED_MEAN = {
    3: 5.5, 5: 6.3, 7: 7.2, 9: 6.6, 11: 7.2, 13: 7.6, 15: 8.2, 17: 7.4, 19: 7.4, 21: 7.3, 23: 7.4,
}  # fmt: skip
# Table I: mean random over mean optimized error in simulation, at saturation.
SUPPRESSION = 24 / 7.5
# Table IV: the median cycle error of isolated pairs, on hardware.
ISOLATED_MEDIAN = {"random": 5.8, "snake": 4.3}

"""Published figures, from Klimov et al. (2024) unless said. Errors are in units of 1e-3."""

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
# Table IV: SQ errors on hardware, by the number of qubits that run. Quartiles only: the rest of a
# row rests on one or two qubits.
HARDWARE_SQ = {
    (2, "random"): {"p25": 0.56, "p50": 0.65, "p75": 0.85},
    (2, "snake"): {"p25": 0.51, "p50": 0.60, "p75": 0.71},
    (68, "random"): {"p25": 0.83, "p50": 1.45, "p75": 3.07},
    (68, "snake"): {"p25": 0.59, "p50": 0.77, "p75": 0.96},
}
# Table II: (median, mean) cycle error by scope, on the 68-qubit hardware, before healing.
BY_SCOPE = {
    "random": (16.7, 42.0), 1: (9.8, 25.2), 2: (7.2, 9.2), 3: (7.4, 9.0), 4: (6.8, 8.5),
    5: (7.6, 20.4), 6: (8.4, 20.2), "global": (10.8, 27.1),
}  # fmt: skip
# SI V C: the spread in estimated error that each of seed and traversal causes.
SEED_SPREAD = TRAVERSAL_SPREAD = 0.15
# Section VII and SI VIII B.
HEALED_SHARE = 0.48
HEALING_SPEEDUP = 10
OUTLIERS_PER_GATE_DAY = 0.01
# Table III: (median, mean) cycle error by a code, which has a 1 for each strategy that is on.
STRATEGIES = ("dephasing", "relaxation", "stray", "distortion")
BY_MITIGATION = {
    "0000": (16.7, 42.0), "1000": (21.5, 42.2), "0100": (9.3, 20.7), "0010": (14.8, 29.9),
    "0001": (15.4, 53.2), "1100": (13.4, 32.1), "1010": (9.2, 19.1), "1001": (14.8, 28.5),
    "0110": (8.0, 14.9), "0101": (12.6, 25.7), "0011": (6.3, 12.1), "1110": (7.4, 8.1),
    "1101": (12.4, 25.6), "1011": (8.2, 15.1), "0111": (6.2, 8.2), "1111": (6.4, 6.6),
}  # fmt: skip
ALL_OFF, ALL_ON = "0000", "1111"
LAYOUT = "sycamore-68-2024"  # of all the figures from hardware
# Table I, simulation: (N_sat, e_sat, e_scale).
SATURATION = {"random": (49, 24, 12), "snake": (84, 7.5, 2.2)}
# Table V: the mean cycle error at distance 23, whole and stitched (then healed) from 4 regions.
UNSTITCHED_MEAN, STITCHED_MEAN = 7.4, 6.5

# Eickbusch et al. (2024), appendix G: gains of the hexagonal lattice at distance 15, and Λ fitted
# up to that distance. Up to distance 7, the square lattice's Λ is 1.68.
HEX_GAINS = {"single-qubit": 0.034, "two-qubit": 0.21, "run twice a cycle": 0.30, "run once": 0.105}
LAMBDA = {"square": 1.55, "hexagonal": 1.80}

# Quartiles of Google's calibration of willow_pink of 2024-08-16, as cirq-google 1.7.0 ships it
# (Apache-2.0). Errors are Pauli errors. "CZ" is each pair's error per cycle less its two SQ errors.
WILLOW = {
    "T1 (µs)": (62.95, 70.18, 75.28),
    "SQ error": (0.298, 0.405, 0.604),
    "CZ error": (1.62, 2.47, 4.02),
    "cycle error": (2.52, 3.44, 5.23),
}


def ignored_by(code: str) -> tuple[str, ...]:
    """The mechanisms whose strategies are off in one row of Table III."""
    return tuple(name for name, on in zip(STRATEGIES, code, strict=True) if on == "0")

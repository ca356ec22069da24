"""What a payoff may depend on. Each axis is something measured, and none names a mechanism.

All payoffs lie end to end in one table, as in `rounds/learning`: first plain weights, and then
curves with a key for every 2 MHz. Payoffs are costs, in summed cycle error.
"""

import numpy as np

from snake_env.processor.shapes import MEETINGS, STEP_MHZ
from snake_env.rounds.learning.basis import Curve
from snake_env.support.numerics.arrays import Floats

# What a qubit is during a gate. Each role has its own run of the weights below.
ROLES = IDLE, UPPER, LOWER = range(3)
WINDOWS, WINDOW_CELLS = 12, 12  # about the qubit's frequency; the mean Γ1 in each has a weight
# The weights of a constant, Γ1, the flux sensitivity, Γ1 at the 1–2 transition, and the windows.
FLOOR, RATE, SLOPE, RATE_AT_12, FIRST_WINDOW = range(5)
PER_ROLE = FIRST_WINDOW + WINDOWS
RAMP_RATE = len(ROLES) * PER_ROLE  # these two weigh the spectra's means along a ramp
RAMP_SLOPE = RAMP_RATE + 1
WEIGHTS = RAMP_SLOPE + 1

# Curves over where a qubit sits: its idle, that less its resonator, and its frequency in a CZ.
# Each has its range in MHz.
PLACE_AXES = {"idle": (4000, 7200), "readout": (-2400, 2400), "plateau": (4000, 7200)}
# Curves over a distance: a ramp's length, and two neighbours' detuning. That is from 0–1 to 0–1,
# or from the lower one's 0–1 to the upper one's 1–2.
PAIR_AXES = tuple(f"{meeting}_{levels}" for meeting in MEETINGS for levels in ("01_01", "01_12"))
DISTANCE_AXES = {"excursion": (0, 1200), **dict.fromkeys(PAIR_AXES, (0, 800))}


def _laid_end_to_end() -> tuple[dict[str, Curve], int]:
    curves = {}
    first = WEIGHTS
    for name, (low, high) in (PLACE_AXES | DISTANCE_AXES).items():
        curves[name] = Curve(first, int((high - low) / STEP_MHZ), float(low))
        first += curves[name].size
    return curves, first


CURVES, KEYS = _laid_end_to_end()  # beyond its ends, a curve keeps its end values


def mhz_of(curve: Curve) -> Floats:
    """Where each of its keys lies."""
    return curve.start_mhz + STEP_MHZ * np.arange(curve.size)

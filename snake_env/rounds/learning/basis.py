"""What the learner can express: generic bells over each axis, and the estimator's own terms.

Nothing here knows a mechanism of the simulator. Widths are a plain ladder on every axis, and the
priors were tuned on validation processors.
"""

from typing import NamedTuple

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.shapes import DEFECT_AXES, MEETINGS, STEP_MHZ, entry_of
from snake_env.processor.weights import load_weights, weight_names
from snake_env.rounds.learning.kernels import BELL, COLUMN, FLAT, RISE
from snake_env.support.numerics.arrays import Floats, Ints


class Bells(NamedTuple):
    widths_mhz: tuple[float, ...]  # half-widths at the foot
    spread: float  # the prior on a bell's height, as an error
    price: float  # in standard deviations: the evidence that a bell needs to come in


SQ_BELLS = Bells((24, 60, 150), spread=1e-3, price=1.0)
CZ_BELLS = Bells((24, 60, 150), spread=2e-3, price=1.0)
PAIR_BELLS = Bells((14, 36, 90), spread=1e-3, price=1.0)  # for a pair of typical coupling
EXCURSION_BELLS = Bells((24, 60, 150), spread=1e-3, price=2.0)
OWN_BELLS = Bells((8, 30, 90), spread=1e-2, price=2.6)  # each qubit's own
OWN_IN_CZ = 1.3  # a qubit's own bell counts this much on a CZ: about the ratio of their durations
MOST_GAP_MHZ = 500.0  # neighbours further apart do not disturb each other

# A defect may lie in any of these windows, which are measured from the qubit's frequency.
WINDOW_MHZ = 24.0
WINDOWS = np.arange(-288.0, 96.0, WINDOW_MHZ)
WINDOW_SPREAD, WINDOW_PRICE = 1e-3, 1.5

# A rise is an error that grows as the square of the excursion, from one of these starts.
RISES_MHZ = (0.0, 150.0, 300.0, 450.0)
RISE_WIDTH_MHZ = 300.0
RISE_PRICE = 0.5

# The one bell of two far qubits.
FAR_WIDTH_MHZ = 44.0
FAR_SPREAD, FAR_PRICE = 2e-3, 2.0

WEIGHT_SPREAD = 0.5  # of the estimator's own weights, relative
# Each qubit, coupler and stray pair owns a factor on some terms. These are the spreads of its log.
OWNER_SPREADS = {"sq_floor": 0.4, "cz_floor": 0.5, "distortion": 0.6, "pair": 0.45}
# With no estimator, these remain: constants, and the measured spectra along a gate's way.
MEASURED = ("floor", "relaxation", "dephasing")
VAGUE_SPREAD = 10.0
VAGUE_SQ_FLOOR_SPREAD = 1e-2  # that weight is itself an error, where the others are factors


class Curve(NamedTuple):
    """A run of keys, 2 MHz apart. kernels.py explains the table that they index."""

    first: int
    size: int
    start_mhz: float

    def keys(self, x_mhz: Floats) -> Ints:
        return self.first + entry_of(x_mhz, self.start_mhz).clip(0, self.size - 1)

    def of(self, table: Floats) -> Floats:
        return table[self.first : self.first + self.size]


def _columns(form: int, low: Ints, high: Ints | int, **fields: Floats | Ints | float) -> np.ndarray:
    columns = np.zeros(len(low), COLUMN)
    columns["form"], columns["low"], columns["high"] = form, low, high
    for name, values in fields.items():
        columns[name] = values
    return columns


def bell_columns(curve: Curve, bells: Bells, copies: int = 1, fades: bool = False) -> np.ndarray:
    """Bells all along a curve, and along its copies, which follow it in the table. A curve that
    `fades` is 0 at its last key."""
    firsts = curve.first + curve.size * np.arange(copies)[:, None]
    parts = []
    for width_mhz in bells.widths_mhz:
        width = int(width_mhz / STEP_MHZ)
        last = curve.size - width if fades else curve.size + width // 2
        centres = np.arange(0, last, max(width // 2, 1))
        lows = (centres - width + 1).clip(min=0)
        highs = (centres + width).clip(max=curve.size)
        columns = _columns(
            BELL,
            (firsts + lows).ravel(),
            (firsts + highs).ravel(),
            centre=(firsts + centres).ravel(),
            slope=1 / width,
            spread=bells.spread,
            price=bells.price,
        )
        parts.append(columns)
    return np.concatenate(parts)


class Basis:
    """The layout of the learner's table, and the priors on its weights and scales.

    Attributes:
        terms: The names of the estimator's weights that are fitted.
        curves: The keys of each term and each axis. "earlier" is a factor on the shapes that the
            processor already has, and "own" is the first qubit's curve, which the others' follow.
        keys: How many there are in all.
        own_keys: Those of all the qubits' own curves.
        columns: A COLUMN record for each weight.
        owners: For each kind of owner, its part of the scales.
        owner_spreads: The prior on each scale.
    """

    def __init__(self, problem: Problem, estimator: bool) -> None:
        self.qubits = len(problem.layout.qubits)
        self.terms = weight_names() if estimator else weight_names(MEASURED)
        self.curves: dict[str, Curve] = {}
        self.keys = 0
        self._parts: list[np.ndarray] = []
        self._add_terms(problem, estimator)
        self._add_axes(problem)
        self._flat("far", self.qubits, 0.0, FAR_SPREAD, FAR_PRICE)  # room for this many far pairs
        self.columns = np.concatenate(self._parts)

        couplers = len(problem.layout.couplers)
        counts = {
            "sq_floor": self.qubits,
            "cz_floor": couplers,
            "distortion": couplers,
            "pair": len(problem.processor.stray_mhz),
        }
        self.owners: dict[str, slice] = {}
        spreads = [1.0]  # owner 0 is nobody
        for kind, count in counts.items():
            self.owners[kind] = slice(len(spreads), len(spreads) + count)
            spreads += [OWNER_SPREADS[kind]] * count
        self.owner_spreads = np.array(spreads)

    def _add_terms(self, problem: Problem, estimator: bool) -> None:
        for name in self.terms:
            if estimator:
                mean = getattr(problem.weights, name)
                spread = WEIGHT_SPREAD * max(mean, _usual_weight(problem, name))
            else:
                mean = 0.0
                spread = VAGUE_SQ_FLOOR_SPREAD if name == "sq_floor" else VAGUE_SPREAD
            self._flat(name, 1, mean, spread)
        self._flat("earlier", 1, 1.0 if estimator else 0.0, WEIGHT_SPREAD)

    def _add_axes(self, problem: Problem) -> None:
        processor = problem.processor
        low = problem.spectra.start_mhz
        high = processor.band_mhz[1] + 2 * STEP_MHZ
        idles = processor.idle_bounds_mhz
        self._bells("idle", idles.min(), idles.max(), SQ_BELLS)
        if np.ptp(processor.readout_mhz) > STEP_MHZ:  # otherwise it would repeat the idle's curve
            detunings = idles - processor.readout_mhz[:, None]
            self._bells("readout", detunings.min(), detunings.max(), SQ_BELLS)
        self._bells("plateau", low, high, CZ_BELLS)
        excursion = self._bells("excursion", 0.0, high - low, EXCURSION_BELLS)
        self._rises(excursion)
        for axis in MEETINGS:
            self._bells(axis, 0.0, MOST_GAP_MHZ, PAIR_BELLS, fades=True)
        for axis in DEFECT_AXES:
            self._flat(axis, len(WINDOWS), 0.0, WINDOW_SPREAD, WINDOW_PRICE)
        own = self._bells("own", low, high, OWN_BELLS, copies=self.qubits)
        self.own_keys = slice(own.first, self.keys)

    def _curve(self, name: str, count: int, start_mhz: float, copies: int = 1) -> Curve:
        self.curves[name] = Curve(self.keys, count, start_mhz)
        self.keys += count * copies
        return self.curves[name]

    def _add(self, form: int, low: Ints, high: Ints | int, **fields: Floats | Ints | float) -> None:
        self._parts.append(_columns(form, low, high, **fields))

    def _flat(self, name: str, count: int, mean: float, spread: float, price: float = 0.0) -> None:
        keys = self._curve(name, count, 0.0).first + np.arange(count)
        self._add(FLAT, keys, keys + 1, mean=mean, spread=spread, price=price)

    def _bells(
        self, name: str, low: float, high: float, bells: Bells, copies: int = 1, fades: bool = False
    ) -> Curve:
        curve = self._curve(name, int((high - low) / STEP_MHZ) + 2, float(low), copies)
        self._parts.append(bell_columns(curve, bells, copies, fades))
        return curve

    def _rises(self, curve: Curve) -> None:
        """Errors that grow without end, as a square."""
        starts = curve.keys(np.array(RISES_MHZ))
        self._add(
            RISE,
            starts,
            curve.first + curve.size,
            centre=starts,
            slope=STEP_MHZ / RISE_WIDTH_MHZ,
            spread=EXCURSION_BELLS.spread,
            price=RISE_PRICE,
        )


def _usual_weight(problem: Problem, name: str) -> float:
    """A scale for the prior of a weight that is 0 or small: the mean of those that differ from
    it only in their transitions."""
    alike = [other for other in weight_names() if other.rstrip("012_") == name.rstrip("012_")]
    mean = float(np.mean([getattr(problem.weights, other) for other in alike]))
    return mean or getattr(load_weights(), name) or 1.0


def far_line(gap_mhz: Floats) -> Floats:
    """How two far qubits that share something are taken to disturb each other."""
    return np.maximum(1 - (gap_mhz / FAR_WIDTH_MHZ) ** 2, 0) ** 2

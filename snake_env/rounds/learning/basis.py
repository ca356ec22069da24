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
    price: float


SQ_BELLS = Bells((24, 60, 150), 1e-3, 1.0)
CZ_BELLS = Bells((24, 60, 150), 2e-3, 1.0)
PAIR_BELLS = Bells((14, 36, 90), 1e-3, 1.0)  # for a pair of typical coupling
EXCURSION_BELLS = Bells((24, 60, 150), 1e-3, 2.0)
OWN_BELLS = Bells((8, 30, 90), 1e-2, 2.6)  # each qubit's own
OWN_IN_CZ = 1.3  # a qubit's own bell counts this much on a CZ: about the ratio of their durations
WINDOW_MHZ, WINDOWS = 24.0, np.arange(-288.0, 96.0, 24.0)  # where a defect may lie, from the qubit
WINDOW_SPREAD, WINDOW_PRICE = 1e-3, 1.5
RISES_MHZ, RISE_WIDTH_MHZ = (0.0, 150.0, 300.0, 450.0), 300.0
FAR_WIDTH_MHZ, FAR_SPREAD, FAR_PRICE = 44.0, 2e-3, 2.0
MOST_GAP_MHZ = 500.0  # neighbours further apart do not disturb each other
WEIGHT_SPREAD = 0.5  # of the estimator's own weights, relative
OWNER_SPREADS = {"sq_floor": 0.4, "cz_floor": 0.5, "distortion": 0.6, "pair": 0.45}
# With no estimator, these remain: constants, and the measured spectra along a gate's way.
MEASURED = ("floor", "relaxation", "dephasing")
VAGUE_SPREAD, VAGUE_SPREADS = 10.0, {"sq_floor": 1e-2}


class Curve(NamedTuple):
    """A run of keys, 2 MHz apart."""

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
    prior = {"spread": bells.spread, "price": bells.price}
    parts = []
    for width in (int(w / STEP_MHZ) for w in bells.widths_mhz):
        last = curve.size - width if fades else curve.size + width // 2
        centres = np.arange(0, last, max(width // 2, 1))
        ends = (centres - width + 1).clip(0), (centres + width).clip(None, curve.size)
        low_keys, high_keys, peaks = ((firsts + x).ravel() for x in (*ends, centres))
        parts.append(_columns(BELL, low_keys, high_keys, centre=peaks, slope=1 / width, **prior))
    return np.concatenate(parts)


class Basis:
    """`curves` says which keys each curve has, and `owners` where each kind of owner starts."""

    def __init__(self, problem: Problem, estimator: bool) -> None:
        p, spectra = problem.processor, problem.spectra
        self.curves, self.keys, self._parts = dict[str, Curve](), 0, list[np.ndarray]()
        self.qubits, low, high = len(p.t1_us), spectra.start_mhz, p.band_mhz[1] + 2 * STEP_MHZ
        self.terms = [n for n in weight_names() if estimator or n.split("_")[1] in MEASURED]
        for name in self.terms:
            weight = getattr(problem.weights, name)
            if estimator:
                self._flat(
                    name, 1, weight, WEIGHT_SPREAD * max(weight, _usual_weight(problem, name))
                )
            else:
                self._flat(name, 1, 0.0, VAGUE_SPREADS.get(name, VAGUE_SPREAD))
        self._flat("earlier", 1, 1.0 * estimator, WEIGHT_SPREAD)
        self._bells("idle", p.idle_bounds_mhz.min(), p.idle_bounds_mhz.max(), SQ_BELLS)
        detunings = p.idle_bounds_mhz - p.readout_mhz[:, None]
        if np.ptp(p.readout_mhz) > STEP_MHZ:  # otherwise it would repeat the idle's curve
            self._bells("readout", detunings.min(), detunings.max(), SQ_BELLS)
        self._bells("plateau", low, high, CZ_BELLS)
        self._rises(self._bells("excursion", 0.0, high - low, EXCURSION_BELLS))
        for axis in MEETINGS:
            self._bells(axis, 0.0, MOST_GAP_MHZ, PAIR_BELLS, fades=True)
        for axis in DEFECT_AXES:
            self._flat(axis, len(WINDOWS), 0.0, WINDOW_SPREAD, WINDOW_PRICE)
        own = self._bells("own", low, high, OWN_BELLS, copies=self.qubits)
        self.own_keys = slice(own.first, self.keys)
        self._flat("far", self.qubits, 0.0, FAR_SPREAD, FAR_PRICE)  # room for this many far pairs
        self.columns = np.concatenate(self._parts)
        couplers = len(p.cz_floor)
        counts = dict(
            zip(OWNER_SPREADS, (self.qubits, couplers, couplers, len(p.stray_mhz)), strict=True)
        )
        starts = np.cumsum([1, *counts.values()]).tolist()
        self.owners = {name: slice(*starts[i : i + 2]) for i, name in enumerate(counts)}
        self.owner_spreads = np.repeat([1, *OWNER_SPREADS.values()], [1, *counts.values()])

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
        starts, slope = curve.keys(np.array(RISES_MHZ)), STEP_MHZ / RISE_WIDTH_MHZ
        prior = {"spread": EXCURSION_BELLS.spread, "price": 0.5}
        self._add(RISE, starts, curve.first + curve.size, centre=starts, slope=slope, **prior)


def _usual_weight(problem: Problem, name: str) -> float:
    """A scale for the prior of a weight that is 0 or small: that of its kin."""
    kin = [n for n in weight_names() if n.rstrip("012_") == name.rstrip("012_")]
    mean = float(np.mean([getattr(problem.weights, n) for n in kin]))
    return mean or getattr(load_weights(), name) or 1.0


def far_line(gap_mhz: Floats) -> Floats:
    """How two far qubits that share something are taken to disturb each other."""
    return np.maximum(1 - (gap_mhz / FAR_WIDTH_MHZ) ** 2, 0) ** 2

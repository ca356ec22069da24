"""Flux biases for a qibolab platform, from Qibocal's curves and crosstalk matrix."""

import base64
import io
import math
from typing import Any, NamedTuple

import numpy as np

from snake_env.lab.exporters.changes import BIAS_DIGITS, Changes, File, Move, check_bias
from snake_env.lab.exporters.consistency import (
    require_fresh_curve,
    require_no_rise,
    require_on_curve,
)
from snake_env.lab.importers.references import Where, children, number_at
from snake_env.support.numerics.arrays import Floats

# These are all chosen.
LEAST_ANHARMONICITY_HZ, MOST_ANHARMONICITY_HZ = 4e7, 8e8
USUAL_ANHARMONICITY_HZ = 2e8  # for one outside that range; the curve hardly depends on it
AT_THE_TOP = 0.01  # flux quanta, within which a qubit is on neither side of its curve
ON_THE_SWEET_SPOT_VOLTS = 1e-3
MOST_CONDITION_NUMBER = 100  # of a crosstalk matrix that is inverted
LEAST_CHANGE_VOLTS = 1e-9


class Curve(NamedTuple):
    """f = (top + η) (d² + (1 − d²) cos²πΦ)^¼ − η, with Φ in flux quanta from the sweet spot."""

    top_hz: float
    eta_hz: float
    asymmetry: float

    def hertz(self, flux: float) -> float:
        d = self.asymmetry
        share = d**2 + (1 - d**2) * math.cos(math.pi * flux) ** 2
        return (self.top_hz + self.eta_hz) * share**0.25 - self.eta_hz

    def flux(self, hertz: float) -> float:
        """From 0 to ½."""
        d = self.asymmetry
        share = ((hertz + self.eta_hz) / (self.top_hz + self.eta_hz)) ** 4
        cos_squared = np.clip((share - d**2) / (1 - d**2), 0, 1)
        return math.acos(math.sqrt(cos_squared)) / math.pi


def _crosstalk(stored: Any, qubits: int) -> Floats:
    """Flux quanta per volt, indexed [qubit, line], and 0 where it is not known. Qibocal stores a
    .npy file in base 64."""
    unknown = np.zeros((qubits, qubits))
    try:
        if isinstance(stored, str):
            stored = np.load(io.BytesIO(base64.b64decode(stored)), allow_pickle=False)
        matrix = np.array(stored, float)
    except Exception:  # damage can make NumPy raise almost anything
        return unknown
    if matrix.shape != unknown.shape or not np.isfinite(matrix).all():
        return unknown
    return matrix


def _offset(text: str) -> Where:
    return ("configs", f"{text}/flux", "offset")


class FluxLines:
    """A platform's biases. Each sweet spot is taken to hold with the other lines on theirs."""

    def __init__(self, calibration: dict[str, Any], parameters: dict[str, Any]) -> None:
        entries = children(calibration.get("single_qubits"))
        self.texts = list(entries)
        self.transmons = [children(children(entry).get("qubit")) for entry in entries.values()]
        self.matrix = _crosstalk(calibration.get("flux_crosstalk_matrix"), len(entries))
        self.volts = np.array([number_at(parameters, *_offset(text)) for text in entries])
        self.spots = np.array([number_at(transmon, "sweetspot") for transmon in self.transmons])
        self.flux = self.matrix @ np.nan_to_num(self.volts - self.spots)

    def curve(self, i: int) -> Curve | None:
        transmon = self.transmons[i]
        top = number_at(transmon, "maximum_frequency")
        if not top > 0 or not self.matrix[i, i] or math.isnan(self.volts[i] - self.spots[i]):
            return None
        eta = number_at(transmon, "frequency_01") - number_at(transmon, "frequency_12")
        if not LEAST_ANHARMONICITY_HZ < eta < MOST_ANHARMONICITY_HZ:
            eta = USUAL_ANHARMONICITY_HZ
        asymmetry = number_at(transmon, "asymmetry")
        if not 0 < asymmetry < 1:
            asymmetry = 0.0
        return Curve(top, eta, asymmetry)

    def place(self, text: str) -> tuple[float, float]:
        """The flux that the lines give this qubit, and its frequency there. NaN if unknown."""
        if text not in self.texts:
            return math.nan, math.nan
        i = self.texts.index(text)
        applied = float(self.matrix[i] @ np.nan_to_num(self.volts))
        curve = self.curve(i)
        if curve is None:
            return applied, math.nan
        return applied, curve.hertz(self.flux[i])

    def step(self, i: int, move: Move) -> float | None:
        """The change of flux that makes this move, or None if the qubit has no curve."""
        curve = self.curve(i)
        is_on_the_spot = abs(self.volts[i] - self.spots[i]) < ON_THE_SWEET_SPOT_VOLTS
        is_spot_known = curve is not None or self.spots[i] != 0  # Qibocal's default is 0.
        from_top = self.flux[i] - round(self.flux[i])
        is_at_the_top = abs(from_top) < AT_THE_TOP
        if is_on_the_spot and is_spot_known and is_at_the_top:
            require_no_rise(move)
        if curve is None:
            return None
        require_fresh_curve(move, curve.hertz(from_top))
        require_on_curve(move, curve.hertz(0.5), curve.top_hz)
        towards_zero_bias = -self.volts[i] * self.matrix[i, i]
        side = towards_zero_bias if is_at_the_top else from_top
        return math.copysign(curve.flux(move.to_hz), side) - from_top


def write_biases(calibration: File, parameters: File, changes: Changes) -> None:
    """Solve for the biases that move these qubits, and keep the flux of all the others."""
    lines = FluxLines(calibration.document, parameters.document)
    steps = np.zeros(len(lines.texts))
    solved = set()
    for i, text in enumerate(lines.texts):
        move = changes.moved.get(changes.names.find(text) or text)
        if move is not None and (step := lines.step(i, move)) is not None:
            steps[i] = step
            solved.add(move.qubit)
    if not solved:
        return
    usable = np.flatnonzero(np.isfinite(lines.volts) & (lines.matrix.diagonal() != 0))
    matrix = lines.matrix[np.ix_(usable, usable)]
    if np.linalg.cond(matrix) > MOST_CONDITION_NUMBER:
        changes.unset |= dict.fromkeys(solved, "The crosstalk matrix cannot be inverted.")
        return
    if np.count_nonzero(matrix) == len(usable):
        changes.notes.append(
            "The crosstalk matrix has only its diagonal, so check the neighbours' frequencies too."
        )
    changes.biased |= solved
    for i, change in zip(usable.tolist(), np.linalg.solve(matrix, steps[usable]), strict=True):
        if abs(change) > LEAST_CHANGE_VOLTS:
            new_volts = round(float(lines.volts[i] + change), BIAS_DIGITS)
            channel = f"{lines.texts[i]}/flux"
            config = parameters.document["configs"][channel]
            check_bias(channel, new_volts, config.get("output_mode"))
            changes.put(parameters, _offset(lines.texts[i]), new_volts)

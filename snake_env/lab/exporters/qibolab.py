"""New idles in qibolab's calibration.json and parameters.json, or in an older runcard."""

import base64
import io
import math
import re
from typing import Any

import numpy as np

from snake_env.lab.exporters.changes import BIAS_DIGITS, Changes, File, Move, check_bias
from snake_env.lab.importers.qibolab import LEAST_CARRIER_HZ, drive_channel
from snake_env.lab.importers.references import children, number_at
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints

# These are all chosen.
NOTED_MISS_MHZ = 2.0  # A flux curve that misses today's frequency by more gets a note.
MOST_MISS_MHZ = 50.0  # One that misses it by more than this is stale.
MOST_ABOVE_TOP_HZ = 2e6  # A new idle may lie this far above the curve, from rounding to our grid.
LEAST_ANHARMONICITY_HZ, MOST_ANHARMONICITY_HZ = 4e7, 8e8
USUAL_ANHARMONICITY_HZ = 2e8  # for one outside that range; the curve hardly depends on it
AT_THE_TOP = 0.01  # flux quanta, within which a qubit is on neither side of its curve
MOST_CONDITION_NUMBER = 100  # of a crosstalk matrix that is inverted
LEAST_CHANGE_VOLTS = 1e-9
_NOT_A_DRIVE = re.compile("(?i)twpa|pump|probe|readout|qrm")


def _oscillator(configs: dict[str, Any], qubit: str, today_hz: float) -> tuple[float, str]:
    """Its frequency or NaN, and what to call it. The wiring is in platform.py, which we do not run.
    So this is the drive oscillator that is named for the qubit, or else the nearest one."""
    oscillators = {}
    for name, config in configs.items():
        if "oscillator" in str(children(config).get("kind")) and not _NOT_A_DRIVE.search(name):
            hertz = number_at(configs, name, "frequency")
            if hertz > 0:
                oscillators[name] = hertz
    named = [name for name in oscillators if "drive" in name and qubit in name.partition("/")[0]]
    nearest = min(
        named or oscillators, key=lambda name: abs(oscillators[name] - today_hz), default=""
    )
    return oscillators.get(nearest, math.nan), f"the oscillator {nearest}"


def _crosstalk(calibration: dict[str, Any]) -> Floats | None:
    """Flux quanta per volt, indexed [qubit, line]. Qibocal stores a .npy file in base 64."""
    stored = calibration.get("flux_crosstalk_matrix")
    try:
        if isinstance(stored, str):
            stored = np.load(io.BytesIO(base64.b64decode(stored)), allow_pickle=False)
        matrix = np.array(stored, float)
    except Exception:  # damage can make NumPy raise almost anything
        return None
    qubits = len(calibration["single_qubits"])
    if matrix.shape != (qubits, qubits) or not np.isfinite(matrix).all():
        return None
    return matrix


def _flux_step(
    curve: dict[str, Any], flux: float, towards: float, move: Move, changes: Changes
) -> float | None:
    """From today's flux to that of the new idle, on f = (top + η) (d² + (1 − d²) cos²πΦ)^¼ − η.
    From the very top, it goes `towards` that sign. None if the curve cannot tell."""
    top = number_at(curve, "maximum_frequency")
    eta = number_at(curve, "frequency_01") - number_at(curve, "frequency_12")
    d = number_at(curve, "asymmetry")
    if not top > 0 or math.isnan(flux):
        return None
    top = max(top, move.from_hz)
    if not 0 < d < 1:
        d = 0.0
    if not LEAST_ANHARMONICITY_HZ < eta < MOST_ANHARMONICITY_HZ:
        eta = USUAL_ANHARMONICITY_HZ

    predicted = (top + eta) * (d**2 + (1 - d**2) * math.cos(math.pi * flux) ** 2) ** 0.25 - eta
    miss_mhz = abs(predicted - move.from_hz) / 1e6
    if miss_mhz > NOTED_MISS_MHZ:
        changes.notes.append(
            f"{move.qubit}: its flux curve misses today's frequency by {miss_mhz:.0f} MHz."
        )
    cos_squared = (((move.to_hz + eta) / (top + eta)) ** 4 - d**2) / (1 - d**2)
    is_off_the_curve = cos_squared < 0 or move.to_hz > top + MOST_ABOVE_TOP_HZ
    if miss_mhz > MOST_MISS_MHZ or is_off_the_curve:
        return None
    from_top = flux - round(flux)
    side = from_top if abs(from_top) > AT_THE_TOP else towards
    new_from_top = math.acos(math.sqrt(min(cos_squared, 1))) / math.pi
    return math.copysign(new_from_top, side) - from_top


def _flux_steps(
    calibration: dict[str, Any], matrix: Floats, volts: Floats, lines: Ints, changes: Changes
) -> tuple[Floats, set[str]]:
    """The change of each qubit's flux, and the moved qubits for which that could be worked out."""
    entries = list(calibration["single_qubits"].items())
    steps = np.zeros(len(entries))
    solved = set()
    for i in lines:
        text, entry = entries[i]
        qubit = changes.names.find(text)
        if qubit is None or qubit not in changes.moved:
            continue
        curve = children(children(entry).get("qubit"))
        flux = matrix[i, i] * (volts[i] - number_at(curve, "sweetspot"))
        towards_zero_bias = -volts[i] * matrix[i, i]
        step = _flux_step(curve, flux, towards_zero_bias, changes.moved[qubit], changes)
        if step is not None:
            steps[i] = step
            solved.add(qubit)
    return steps, solved


def _write_biases(calibration: dict[str, Any], parameters: File, changes: Changes) -> None:
    """Solve for the biases that move these qubits, and keep the flux of all the others."""
    matrix = _crosstalk(calibration)
    if matrix is None:
        return
    channels = [f"{text}/flux" for text in calibration["single_qubits"]]
    offsets = [("configs", channel, "offset") for channel in channels]
    volts = np.array([number_at(parameters.document, *offset) for offset in offsets])
    lines = np.flatnonzero(np.isfinite(volts) & (matrix.diagonal() != 0))
    steps, solved = _flux_steps(calibration, matrix, volts, lines, changes)
    if not solved:
        return
    matrix = matrix[np.ix_(lines, lines)]
    if np.linalg.cond(matrix) > MOST_CONDITION_NUMBER:
        changes.notes.append("The crosstalk matrix cannot be inverted, so no bias was written.")
        return
    if np.count_nonzero(matrix) == len(lines):
        changes.notes.append(
            "The crosstalk matrix has only its diagonal, so check the neighbours' frequencies too."
        )
    changes.biased |= solved
    for i, change in zip(lines, np.linalg.solve(matrix, steps[lines]), strict=True):
        if abs(change) > LEAST_CHANGE_VOLTS:
            new_volts = round(float(volts[i] + change), BIAS_DIGITS)
            config = parameters.document["configs"][channels[i]]
            check_bias(channels[i], new_volts, config.get("output_mode"))
            changes.put(parameters, offsets[i], new_volts)


def write_platform(calibration: File | None, parameters: File | None, changes: Changes) -> None:
    """Either file may be missing. Where they disagree, today's idle is the one that is played."""
    stated = calibration.document if calibration else {}
    played = parameters.document if parameters else {}
    natives = children(children(played.get("native_gates")).get("single_qubit"))
    for text in children(stated.get("single_qubits")) | natives:
        transmon = ("single_qubits", text, "qubit")
        drive = ("configs", drive_channel(natives.get(text), text), "frequency")
        f01_hz = number_at(stated, *transmon, "frequency_01")
        drive_hz = number_at(played, *drive)
        move = changes.move(text, drive_hz if drive_hz > 0 else f01_hz)
        if move is None:
            continue
        oscillator_hz, name = _oscillator(children(played.get("configs")), text, move.from_hz)
        changes.check_oscillator(move, oscillator_hz, name)
        if calibration:
            old_f01_hz = f01_hz if f01_hz > 0 else move.from_hz
            changes.put(calibration, (*transmon, "frequency_01"), move.to_hz)
            changes.shift(calibration, (*transmon, "frequency_12"), move.to_hz - old_f01_hz)
        if parameters:
            drive12 = ("configs", f"{text}/drive12", "frequency")
            changes.put(parameters, drive, move.to_hz)
            changes.shift(parameters, drive12, move.to_hz - move.from_hz)
    if calibration and parameters:
        _write_biases(stated, parameters, changes)
    elif calibration and changes.moved:
        changes.notes.append("qibolab plays what parameters.json says, so give that file too.")


def _oscillators_hz(node: Any) -> list[float]:
    """Every `lo_frequency` in this part of a runcard."""
    own = children(node).get("lo_frequency")
    inner = [hertz for child in children(node).values() for hertz in _oscillators_hz(child)]
    return [own, *inner] if isinstance(own, int | float) else inner


def _nearest_oscillator_hz(card: dict[str, Any], today_hz: float) -> float:
    oscillators = _oscillators_hz(card.get("instruments"))
    return min(oscillators, key=lambda hertz: abs(hertz - today_hz), default=math.nan)


def write_runcard(file: File, changes: Changes) -> None:
    """A runcard has no maximum, and so no curve. Nor does it say which oscillator is whose."""
    card = file.document
    for text in children(card["characterization"].get("single_qubit")):
        stated = ("characterization", "single_qubit", text)
        gates = ("native_gates", "single_qubit", text)
        places = [
            (*gates, "RX", "frequency"),
            (*gates, "RX90", "frequency"),
            (*stated, "drive_frequency"),
            (*stated, "qubit_freq"),
        ]
        carriers = [where for where in places if number_at(card, *where) > LEAST_CARRIER_HZ]
        move = changes.move(text, number_at(card, *carriers[0]) if carriers else math.nan)
        if move is None:
            continue
        if abs(number_at(card, *gates, "RX", "frequency")) <= LEAST_CARRIER_HZ:
            raise InputError(
                f"{file.name}: its pulses give intermediate frequencies, which we do not write"
            )
        oscillator_hz = _nearest_oscillator_hz(card, move.from_hz)
        changes.check_oscillator(move, oscillator_hz, "the nearest oscillator")
        for where in carriers:
            changes.put(file, where, move.to_hz)
        changes.shift(file, (*gates, "RX12", "frequency"), move.to_hz - move.from_hz)

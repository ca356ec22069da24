"""New idles in qibolab's calibration.json and parameters.json, or in an older runcard."""

import base64
import io
import math
import re
from typing import Any

import numpy as np

from snake_env.lab.exporters.changes import Changes
from snake_env.lab.importers.qibolab import LEAST_CARRIER_HZ, drive_channel
from snake_env.lab.importers.references import children, entry
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats

File = tuple[str, dict[str, Any]]  # its name, and what it holds
MOST_MISS_MHZ = 50.0  # a curve that misses today's frequency by more is stale
USUAL_ANHARMONICITY_HZ = 2e8  # the curve hardly depends on it


def _oscillator(configs: dict[str, Any], qubit: str, today_hz: float) -> tuple[float, str]:
    """The wiring is in platform.py, which we do not run. So this is the drive oscillator that is
    named for the qubit, or else the nearest one."""
    found = {
        name: hz
        for name, config in configs.items()
        if "oscillator" in str(children(config).get("kind"))
        and not re.search("(?i)twpa|pump|probe|readout|qrm", name)
        and (hz := entry(configs, name, "frequency").value) > 0
    }
    named = [n for n in found if "drive" in n and qubit in n.partition("/")[0]]
    name = min(named or found, key=lambda n: abs(found[n] - today_hz), default="")
    return found.get(name, math.nan), f"the oscillator {name}"


def _crosstalk(calibration: dict[str, Any]) -> Floats | None:
    """Flux quanta per volt, indexed [qubit, line]. Qibocal stores a .npy file in base 64."""
    stored, count = calibration.get("flux_crosstalk_matrix"), len(calibration["single_qubits"])
    try:
        if isinstance(stored, str):
            stored = np.load(io.BytesIO(base64.b64decode(stored)), allow_pickle=False)
        matrix = np.array(stored, float)
    except Exception:  # damage can make NumPy raise almost anything
        return None
    return matrix if matrix.shape == (count, count) and np.isfinite(matrix).all() else None


def _flux_step(
    curve: dict[str, Any], flux: float, towards: float, qubit: str, changes: Changes
) -> float | None:
    """From today's flux to that of the new idle, on f = (top + η) (d² + (1 − d²) cos²πΦ)^¼ − η.
    From the very top, it goes `towards` that sign."""
    today, wanted = changes.moved[qubit]
    top, f01, f12, d = (
        entry(curve, k).value
        for k in ("maximum_frequency", "frequency_01", "frequency_12", "asymmetry")
    )
    if not top > 0 or math.isnan(flux):
        return None
    top, d = max(top, today), d if 0 < d < 1 else 0.0
    eta = f01 - f12 if 4e7 < f01 - f12 < 8e8 else USUAL_ANHARMONICITY_HZ
    here = (top + eta) * (d**2 + (1 - d**2) * math.cos(math.pi * flux) ** 2) ** 0.25 - eta
    cos2 = (((wanted + eta) / (top + eta)) ** 4 - d**2) / (1 - d**2)
    if (miss := abs(here - today) / 1e6) > 2:
        changes.notes.append(f"{qubit}: its flux curve misses today's frequency by {miss:.0f} MHz.")
    if miss > MOST_MISS_MHZ or cos2 < 0 or wanted > top + 2e6:
        return None
    within = flux - round(flux)
    side = within if abs(within) > 0.01 else towards
    return math.copysign(math.acos(math.sqrt(min(cos2, 1))) / math.pi, side) - within


def _write_biases(calibration: dict[str, Any], parameters: File, changes: Changes) -> None:
    """Solve for the biases that move these qubits, and keep the flux of all the others."""
    (file, document), matrix = parameters, _crosstalk(calibration)
    if matrix is None:
        return
    texts = list(calibration["single_qubits"])
    volts = np.array([entry(document, "configs", f"{q}/flux", "offset").value for q in texts])
    steps, done = np.zeros(len(texts)), set()
    lines = np.flatnonzero(np.isfinite(volts) & (matrix.diagonal() != 0))
    for i in lines:
        if (qubit := changes.names.find(texts[i])) in changes.moved:
            curve = children(children(calibration["single_qubits"][texts[i]]).get("qubit"))
            flux = matrix[i, i] * (volts[i] - entry(curve, "sweetspot").value)
            if (
                step := _flux_step(curve, flux, -volts[i] * matrix[i, i], qubit, changes)
            ) is not None:
                steps[i] = step
                done.add(qubit)
    if not done:
        return
    matrix = matrix[np.ix_(lines, lines)]
    if np.linalg.cond(matrix) > 100:
        changes.notes.append("The crosstalk matrix cannot be inverted, so no bias was written.")
        return
    if np.count_nonzero(matrix) == len(lines):
        changes.notes.append(
            "The crosstalk matrix has only its diagonal, so check the neighbours' frequencies too."
        )
    changes.biased |= done
    for i, change in zip(lines, np.linalg.solve(matrix, steps[lines]), strict=True):
        if abs(change) > 1e-9:
            line, new = f"{texts[i]}/flux", round(float(volts[i] + change), 9)
            changes.check_bias(line, new, document["configs"][line].get("output_mode"))
            changes.put(file, document, ("configs", line, "offset"), new)


def write_platform(calibration: File | None, parameters: File | None, changes: Changes) -> None:
    """Either file may be missing."""
    stated, played = (file[1] if file else {} for file in (calibration, parameters))
    natives = children(children(played.get("native_gates")).get("single_qubit"))
    for text in children(stated.get("single_qubits")) | natives:
        drive = ("configs", drive_channel(natives.get(text), text), "frequency")
        at = ("single_qubits", text, "qubit")
        f01, tone = entry(stated, *at, "frequency_01").value, entry(played, *drive).value
        if not (move := changes.shift(text, tone if tone > 0 else f01)):
            continue
        qubit, (today, wanted) = move
        changes.check_oscillator(qubit, *_oscillator(children(played.get("configs")), text, today))
        if calibration:
            changes.put(*calibration, (*at, "frequency_01"), wanted)
            changes.put(
                *calibration, (*at, "frequency_12"), wanted - (f01 if f01 > 0 else today), add=True
            )
        if parameters:
            changes.put(*parameters, drive, wanted)
            changes.put(
                *parameters, ("configs", f"{text}/drive12", "frequency"), wanted - today, add=True
            )
    if calibration and parameters:
        _write_biases(stated, parameters, changes)
    elif calibration and changes.moved:
        changes.notes.append("qibolab plays what parameters.json says, so give that file too.")


def write_runcard(file: str, card: dict[str, Any], changes: Changes) -> None:
    """A runcard has no maximum, and so no curve. Nor does it say which oscillator is whose."""
    for text in children(card["characterization"].get("single_qubit")):
        at = ("characterization", "single_qubit", text)
        gates = ("native_gates", "single_qubit", text)
        places = [
            (*gates, "RX", "frequency"),
            (*gates, "RX90", "frequency"),
            (*at, "drive_frequency"),
            (*at, "qubit_freq"),
        ]
        places = [where for where in places if entry(card, *where).value > LEAST_CARRIER_HZ]
        if move := changes.shift(text, entry(card, *places[0]).value if places else math.nan):
            qubit, (today, wanted) = move
            if abs(entry(card, *gates, "RX", "frequency").value) <= LEAST_CARRIER_HZ:
                raise InputError(
                    f"{file}: its pulses give intermediate frequencies, which we do not write"
                )
            nearest = min(
                _oscillators(card.get("instruments")),
                key=lambda hz: abs(hz - today),
                default=math.nan,
            )
            changes.check_oscillator(qubit, nearest, "the nearest oscillator")
            for where in places:
                changes.put(file, card, where, wanted)
            changes.put(file, card, (*gates, "RX12", "frequency"), wanted - today, add=True)


def _oscillators(node: Any) -> list[float]:
    own = children(node).get("lo_frequency")
    inner = [hz for child in children(node).values() for hz in _oscillators(child)]
    return [own, *inner] if isinstance(own, int | float) else inner

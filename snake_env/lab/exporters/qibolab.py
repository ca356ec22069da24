"""New idles in qibolab's calibration.json and parameters.json, or in an older runcard."""

import math
import re
from pathlib import Path
from typing import Any

from snake_env.lab.exporters.changes import Changes, File, Move
from snake_env.lab.exporters.consistency import Tuning
from snake_env.lab.exporters.qibolab_flux import MOST_ANHARMONICITY_HZ, FluxLines, write_biases
from snake_env.lab.exporters.wiring import read_wiring
from snake_env.lab.importers.qibolab import LEAST_CARRIER_HZ, drive_channel
from snake_env.lab.importers.references import children, number_at
from snake_env.support.inputs.errors import InputError

_NOT_A_DRIVE = re.compile("(?i)twpa|pump|probe|readout|qrm")


class _Oscillators:
    """Those of a platform, and the channels that they feed."""

    def __init__(self, parameters: File) -> None:
        configs = children(parameters.document["configs"])
        self.hertz = {
            name: number_at(config, "frequency")
            for name, config in configs.items()
            if "oscillator" in str(config.get("kind")) and number_at(config, "frequency") > 0
        }
        self.wiring = read_wiring(Path(parameters.name).with_name("platform.py"), self.hertz)

    def feeding(self, channel: str) -> set[str]:
        """What platform.py says, or else the one that bears the channel's own name."""
        return self.wiring.get(channel) or {f"{channel}_lo"} & self.hertz.keys()

    def check(self, move: Move, names: set[str], changes: Changes) -> None:
        for name in sorted(names):
            changes.check_oscillator(move, self.hertz[name], f"the oscillator {name}")
        if not names:
            drives = [hertz for name, hertz in self.hertz.items() if not _NOT_A_DRIVE.search(name)]
            changes.check_unknown_oscillator(move, drives)


def _natives(parameters: dict[str, Any]) -> dict[str, Any]:
    return children(children(parameters.get("native_gates")).get("single_qubit"))


def _channels_12(natives: Any, text: str) -> set[str]:
    """Those that the qubit's RX12 is played on, and the one that qibolab names for that."""
    channels = {f"{text}/drive12"}
    for entry in children(children(natives).get("RX12")).values():
        match entry:
            case [str(channel), {"kind": "pulse"} | {"amplitude": _}]:
                channels.add(channel)
    return channels - {drive_channel(natives, text)}


def _write_drives(
    parameters: File, text: str, move: Move, oscillators: _Oscillators, changes: Changes
) -> None:
    natives = _natives(parameters.document).get(text)
    drive = drive_channel(natives, text)
    oscillators.check(move, oscillators.feeding(drive), changes)
    changes.put(parameters, ("configs", drive, "frequency"), move.to_hz)
    for channel in sorted(_channels_12(natives, text)):
        where = ("configs", channel, "frequency")
        old_hz = number_at(parameters.document, *where)
        changes.shift(parameters, where, move.to_hz - move.from_hz)
        if 0 < move.from_hz - old_hz < MOST_ANHARMONICITY_HZ:  # Any other is a placeholder.
            move_12 = Move(channel, old_hz, old_hz + move.to_hz - move.from_hz)
            names = oscillators.feeding(channel) or oscillators.feeding(drive)
            oscillators.check(move_12, names, changes)


def platform_tunings(calibration: File | None, parameters: File | None) -> dict[str, Tuning]:
    """Either file may be missing. Where they disagree, the drive is the one that is played."""
    stated = calibration.document if calibration else {}
    played = parameters.document if parameters else {}
    natives = _natives(played)
    lines = FluxLines(stated, played)
    tunings = {}
    for text in children(stated.get("single_qubits")) | natives:
        drive_hz = number_at(played, "configs", drive_channel(natives.get(text), text), "frequency")
        if not drive_hz > 0:
            drive_hz = number_at(stated, "single_qubits", text, "qubit", "frequency_01")
        tunings[text] = Tuning(drive_hz, *lines.place(text))
    return tunings


def write_platform(calibration: File | None, parameters: File | None, changes: Changes) -> None:
    oscillators = _Oscillators(parameters) if parameters else None
    for text, tuning in platform_tunings(calibration, parameters).items():
        move = changes.move(text, tuning.drive_hz)
        if move is None:
            continue
        if calibration:
            transmon = ("single_qubits", text, "qubit")
            f01_hz = number_at(calibration.document, *transmon, "frequency_01")
            old_f01_hz = f01_hz if f01_hz > 0 else move.from_hz
            changes.put(calibration, (*transmon, "frequency_01"), move.to_hz)
            changes.shift(calibration, (*transmon, "frequency_12"), move.to_hz - old_f01_hz)
        if parameters and oscillators:
            _write_drives(parameters, text, move, oscillators, changes)
        else:
            changes.check_oscillator(move, math.nan, "")
    if calibration and parameters and changes.writes_biases:
        write_biases(calibration, parameters, changes)
    elif not parameters and changes.moved:
        changes.notes.append("qibolab plays what parameters.json says, so give that file too.")


def _oscillators_hz(node: Any) -> list[float]:
    """Every `lo_frequency` in this part of a runcard."""
    own = children(node).get("lo_frequency")
    inner = [hertz for child in children(node).values() for hertz in _oscillators_hz(child)]
    return [own, *inner] if isinstance(own, int | float) else inner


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
        oscillators_hz = _oscillators_hz(card.get("instruments"))
        changes.check_unknown_oscillator(move, oscillators_hz)
        old_hz = number_at(card, *gates, "RX12", "frequency")
        if 0 < move.from_hz - old_hz < MOST_ANHARMONICITY_HZ:
            move_12 = Move(f"{move.qubit}'s RX12", old_hz, old_hz + move.to_hz - move.from_hz)
            changes.check_unknown_oscillator(move_12, oscillators_hz)
        for where in carriers:
            changes.put(file, where, move.to_hz)
        changes.shift(file, (*gates, "RX12", "frequency"), move.to_hz - move.from_hz)

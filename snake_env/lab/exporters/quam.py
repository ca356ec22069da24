"""New idles in a QUAM state."""

import math
import re
from typing import Any

from snake_env.lab.exporters.changes import Changes, File, Move
from snake_env.lab.exporters.consistency import Tuning
from snake_env.lab.exporters.quam_flux import FluxLine, write_bias
from snake_env.lab.importers.quam import fixed_keys, oscillator_hz, played_hz, qubit_names
from snake_env.lab.importers.references import Where, children, follow, number_at, value_at
from snake_env.support.inputs.errors import InputError

STATE = "state"  # the edits' file, until each is given to the one that holds its top entry
_NAMED_12 = re.compile(r"(?i)(?<![a-z])ef(?![a-z])|(?<!\d)12(?!\d)")  # EF_x180, x180_12, xy_ef


def _channels_12(state: dict[str, Any], qubit: Where) -> list[Where]:
    """The qubit's other drives that are named for its 1–2 transition, or whose pulses are."""
    channels = []
    for key in children(value_at(state, *qubit)):
        channel = children(value_at(state, *qubit, key))
        is_drive = channel.keys() & {"RF_frequency", "intermediate_frequency"}
        names = [key, *children(channel.get("operations"))]
        if is_drive and key not in ("xy", "resonator") and any(map(_NAMED_12.search, names)):
            channels.append((*qubit, key))
    return channels


def _write_drive_12(file: File, channel: Where, move: Move, changes: Changes) -> None:
    state = file.document
    oscillator = oscillator_hz(state, channel)
    old_hz = oscillator + number_at(state, *channel, "intermediate_frequency")
    if math.isnan(old_hz):
        old_hz = number_at(state, *channel, "RF_frequency")
    by_hz = move.to_hz - move.from_hz
    if old_hz > 0:
        move_12 = Move(f"{move.qubit}.{channel[-1]}", old_hz, old_hz + by_hz)
        changes.check_oscillator(move_12, oscillator, "its oscillator")
    for key in ("RF_frequency", "intermediate_frequency"):
        _, target = follow(state, *channel, key)
        if target not in changes.edits.get(file.name, {}):  # It may refer to f_12.
            changes.put(file, target, number_at(state, *target) + by_hz)


def _write_frequencies(file: File, qubit: Where, move: Move, changes: Changes) -> None:
    state = file.document
    drive = (*qubit, "xy")
    oscillator = oscillator_hz(state, drive)
    if math.isnan(oscillator):
        oscillator = move.from_hz - number_at(state, *drive, "intermediate_frequency")
    changes.check_oscillator(move, oscillator, "its oscillator")
    f01_hz = number_at(state, *qubit, "f_01")
    old_f01_hz = f01_hz if f01_hz > 0 else move.from_hz
    changes.shift(file, (*qubit, "f_12"), move.to_hz - old_f01_hz)
    changes.put(file, (*qubit, "f_01"), move.to_hz)
    changes.put(file, (*drive, "RF_frequency"), move.to_hz)
    changes.put(file, (*drive, "intermediate_frequency"), move.to_hz - oscillator)
    for channel in _channels_12(state, qubit):
        _write_drive_12(file, channel, move, changes)


def quam_tunings(state: dict[str, Any]) -> dict[str, Tuning]:
    tunings = {}
    for key, text in qubit_names(state).items():
        line = FluxLine(state, ("qubits", key))
        curve = line.curve()
        curve_hz = curve.hertz(line.volts) if curve else math.nan
        tunings[text] = Tuning(played_hz(state, line.qubit), line.volts, curve_hz)
    return tunings


def write_quam(state: dict[str, Any], changes: Changes) -> None:
    file = File(STATE, state)
    fixed = fixed_keys(state)
    for key, text in qubit_names(state).items():
        qubit = ("qubits", key)
        move = changes.move(text, played_hz(state, qubit))
        if move is None:
            continue
        if key in fixed:
            raise InputError(
                f"{move.qubit} has a fixed frequency of {move.from_hz / 1e6:g} MHz, and cannot move"
            )
        _write_frequencies(file, qubit, move, changes)
        write_bias(file, qubit, move, changes)

"""New idles in a QUAM state."""

import math
from typing import Any

from snake_env.lab.exporters.changes import BIAS_DIGITS, Changes, File, Move, check_bias
from snake_env.lab.importers.quam import fixed_keys, oscillator_hz, played_hz, qubit_names
from snake_env.lab.importers.references import Where, number_at, value_at
from snake_env.support.inputs.errors import InputError

STATE = "state"  # the edits' file, until each is given to the one that holds its top entry


def _offset_in_use(state: dict[str, Any], flux_line: Where) -> Where | None:
    """That of the line's flux point, or else whichever it has."""
    flux_point = str(value_at(state, *flux_line, "flux_point") or "joint")
    for name in (flux_point, "joint", "independent"):
        offset = (*flux_line, f"{name}_offset")
        if math.isfinite(number_at(state, *offset)):
            return offset
    return None


def _write_bias(file: File, qubit: Where, move: Move, changes: Changes) -> None:
    """QUAM's curve is a parabola about today's offset, which is taken to be at the top. The ports
    make up for crosstalk, if they have been told it."""
    state = file.document
    flux_line = (*qubit, "z")
    port = (*flux_line, "opx_output")
    offset = _offset_in_use(state, flux_line)
    curvature = number_at(state, *qubit, "freq_vs_flux_01_quad_term")
    is_on_the_curve = curvature < 0 and move.to_hz < move.from_hz
    if offset is None or not is_on_the_curve:
        return
    volts = number_at(state, *offset)
    step = math.sqrt((move.to_hz - move.from_hz) / curvature)
    new_volts = round(volts - math.copysign(step, volts), BIAS_DIGITS)  # towards 0 V
    has_crosstalk = value_at(state, *flux_line, "crosstalk") or value_at(state, *port, "crosstalk")
    if not has_crosstalk:
        changes.notes.append(
            f"{move.qubit}: its curve gives an offset of {new_volts:.4f} V. That was not written, "
            "as the state has no crosstalk for it."
        )
        return
    check_bias(move.qubit, new_volts, value_at(state, *port, "output_mode"))
    changes.put(file, offset, new_volts)
    changes.biased.add(move.qubit)
    changes.notes.append(
        f"{move.qubit} is no longer at the top of its curve, which its quadratic term assumes."
    )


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
        _write_bias(file, qubit, move, changes)

"""New idles in a QUAM state."""

import math
from typing import Any

from snake_env.lab.exporters.changes import Changes
from snake_env.lab.importers.quam import fixed_keys, qubit_names
from snake_env.lab.importers.references import Where, entry, follow, oscillator_hz, tones_hz
from snake_env.support.inputs.errors import InputError

STATE = "state"  # the edits' file, until each is given to the one that holds its top entry


def _write_bias(state: dict[str, Any], at: Where, qubit: str, changes: Changes) -> None:
    """QUAM's curve is a parabola about today's offset, which is taken to be at the top. The ports
    make up for crosstalk, if they have been told it."""
    point = str(follow(state, *at, "z", "flux_point")[0] or "joint")
    ways = ((*at, "z", f"{name}_offset") for name in (point, "joint", "independent"))
    offset = next((way for way in ways if math.isfinite(entry(state, *way).value)), None)
    today, wanted = changes.moved[qubit]
    curvature = entry(state, *at, "freq_vs_flux_01_quad_term").value
    if offset is None or not (curvature < 0 and wanted < today):
        return
    volts = entry(state, *offset).value
    new = round(volts - math.copysign(math.sqrt((wanted - today) / curvature), volts), 9)
    if not any(
        follow(state, *at, "z", *way)[0] for way in (["crosstalk"], ["opx_output", "crosstalk"])
    ):
        changes.notes.append(
            f"{qubit}: its curve gives an offset of {new:.4f} V. That was not written, as the "
            "state has no crosstalk for it."
        )
        return
    changes.check_bias(qubit, new, follow(state, *at, "z", "opx_output", "output_mode")[0])
    changes.put(STATE, state, offset, new)
    changes.biased.add(qubit)
    changes.notes.append(
        f"{qubit} is no longer at the top of its curve, which its quadratic term assumes."
    )


def write_quam(state: dict[str, Any], changes: Changes) -> None:
    fixed = fixed_keys(state)
    for key, text in qubit_names(state).items():
        at, xy = ("qubits", key), ("qubits", key, "xy")
        known = [hz for hz in tones_hz(state, at, xy).values() if hz > 0]
        mixed = entry(state, *xy, "intermediate_frequency").value
        oscillator = oscillator_hz(state, xy)
        if not (move := changes.shift(text, known[-1] if known else math.nan)):
            continue
        qubit, (today, wanted) = move
        if key in fixed:
            raise InputError(
                f"{qubit} has a fixed frequency of {today / 1e6:g} MHz, and cannot move"
            )
        if math.isnan(oscillator):
            oscillator = today - mixed
        changes.check_oscillator(qubit, oscillator, "its oscillator")
        f01 = entry(state, *at, "f_01").value
        changes.put(STATE, state, (*at, "f_12"), wanted - (f01 if f01 > 0 else today), add=True)
        changes.put(STATE, state, (*at, "f_01"), wanted)
        changes.put(STATE, state, (*xy, "RF_frequency"), wanted)
        changes.put(STATE, state, (*xy, "intermediate_frequency"), wanted - oscillator)
        _write_bias(state, at, qubit, changes)

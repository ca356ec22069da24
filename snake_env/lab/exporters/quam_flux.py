"""Flux biases in a QUAM state, from each qubit's quadratic term."""

import math
from typing import Any, NamedTuple

from snake_env.lab.exporters.changes import BIAS_DIGITS, Changes, File, Move, check_bias
from snake_env.lab.exporters.consistency import (
    MOST_MISS_HZ,
    require_fresh_curve,
    require_no_rise,
    require_on_curve,
)
from snake_env.lab.importers.quam import played_hz
from snake_env.lab.importers.references import Where, follow, number_at, value_at

JOINT, INDEPENDENT = "joint_offset", "independent_offset"
# Where some of QUAM's calibration nodes keep the top of a qubit's curve.
TOP_HZ = ("extras", "sweetspot_freq")
TOP_VOLTS = ("extras", "sweet_offset")


class Parabola(NamedTuple):
    top_hz: float
    top_volts: float
    curvature: float  # Hz/V², below 0

    def hertz(self, volts: float) -> float:
        return self.top_hz + self.curvature * (volts - self.top_volts) ** 2

    def volts(self, hertz: float, today_volts: float) -> float:
        """On today's side of the top. From the top itself, it goes towards 0 V."""
        distance = math.sqrt(max((hertz - self.top_hz) / self.curvature, 0))
        side = (today_volts - self.top_volts) or -today_volts
        return round(self.top_volts + math.copysign(distance, side), BIAS_DIGITS)


class FluxLine:
    """A qubit's two idle offsets. `volts` is that of its flux point, or NaN if that is neither."""

    def __init__(self, state: dict[str, Any], qubit: Where) -> None:
        self.state = state
        self.qubit = qubit
        self.curvature = number_at(state, *qubit, "freq_vs_flux_01_quad_term")
        offsets = {name: number_at(state, *qubit, "z", name) for name in (JOINT, INDEPENDENT)}
        flux_point = value_at(state, *qubit, "z", "flux_point") or "joint"
        self.name = f"{flux_point}_offset"
        if self.name in offsets and math.isnan(offsets[self.name]):
            self.name = INDEPENDENT if self.name == JOINT else JOINT
        self.other_name = INDEPENDENT if self.name == JOINT else JOINT
        self.volts = offsets.get(self.name, math.nan)
        self.other_volts = offsets[self.other_name]

    def _has_other(self) -> bool:
        """An offset that was never calibrated is 0."""
        return math.isfinite(self.other_volts) and self.other_volts != 0

    def _offsets_agree(self) -> bool:
        return -self.curvature * (self.volts - self.other_volts) ** 2 <= MOST_MISS_HZ

    def curve(self) -> Parabola | None:
        """Where the state gives no top, its idle offsets are there, as QUAM defines them. If those
        lie apart, there is a curve only if the other offset's explains today's frequency."""
        if not self.curvature < 0 or math.isnan(self.volts):
            return None
        today_hz = played_hz(self.state, self.qubit)
        top_hz = number_at(self.state, *self.qubit, *TOP_HZ)
        top_volts = number_at(self.state, *self.qubit, *TOP_VOLTS)
        if math.isfinite(top_volts):
            if not top_hz > 0:
                top_hz = today_hz - self.curvature * (self.volts - top_volts) ** 2
            return Parabola(top_hz, top_volts, self.curvature)
        if not top_hz > 0:
            top_hz = today_hz
        about_other = Parabola(top_hz, self.other_volts, self.curvature)
        other_miss_hz = abs(about_other.hertz(self.volts) - today_hz)
        if self._has_other() and other_miss_hz < abs(top_hz - today_hz):
            return about_other
        if self._has_other() and not self._offsets_agree():
            return None
        return Parabola(top_hz, self.volts, self.curvature)

    def other_follows(self, curve: Parabola) -> bool:
        """Whether the other offset is the same idle, as found with the neighbours elsewhere."""
        marks_the_top = self.other_volts == curve.top_volts != self.volts
        is_set = self._has_other() or self.other_volts == self.volts
        return is_set and self._offsets_agree() and not marks_the_top


def _keep_the_top(file: File, qubit: Where, curve: Parabola, changes: Changes) -> list[str]:
    """Once a qubit has left its top, a later export could not find that. Returns what is added."""
    added = []
    if not number_at(file.document, *qubit, *TOP_HZ) > 0:
        added.append((TOP_HZ, curve.top_hz))
    if not math.isfinite(number_at(file.document, *qubit, *TOP_VOLTS)):
        added.append((TOP_VOLTS, curve.top_volts))
    for keys, value in added:
        _, where = follow(file.document, *qubit, *keys)
        changes.additions.setdefault(file.name, {})[where] = value
    return [".".join(keys) for keys, _ in added]


def _write_offsets(
    file: File, line: FluxLine, curve: Parabola, move: Move, changes: Changes
) -> None:
    flux_line = (*line.qubit, "z")
    new_volts = curve.volts(move.to_hz, line.volts)
    offsets = {line.name: new_volts}
    if line.other_follows(curve):
        offsets[line.other_name] = round(line.other_volts + new_volts - line.volts, BIAS_DIGITS)
    elif math.isfinite(line.other_volts):
        stale = f"{line.other_name} stays at {line.other_volts:g} V, which is stale for this drive."
        changes.notes.append(f"{move.qubit}: its {stale}")
        if line.other_name == JOINT:
            changes.unset[move.qubit] = f"Its {stale} QUAM applies that one by default."
    output_mode = value_at(file.document, *flux_line, "opx_output", "output_mode")
    for name, volts in offsets.items():
        check_bias(move.qubit, volts, output_mode)
        changes.put(file, (*flux_line, name), volts)
    changes.biased.add(move.qubit)


def write_bias(file: File, qubit: Where, move: Move, changes: Changes) -> None:
    """The ports make up for crosstalk, if they have been told it."""
    state = file.document
    line = FluxLine(state, qubit)
    curve = line.curve()
    if curve is None:
        return
    if added := _keep_the_top(file, qubit, curve, changes):
        changes.notes.append(
            f"{move.qubit}: its quadratic term holds about the top of its curve, which the copy "
            f"keeps in {' and '.join(added)}."
        )
    if not changes.writes_biases:
        return
    if line.volts == curve.top_volts:
        require_no_rise(move)
    require_fresh_curve(move, curve.hertz(line.volts))
    require_on_curve(move, 0, curve.top_hz)
    flux_line = value_at(state, *qubit, "z")
    if flux_line.get("crosstalk") or value_at(state, *qubit, "z", "opx_output", "crosstalk"):
        _write_offsets(file, line, curve, move, changes)
        return
    changes.unset[move.qubit] = (
        f"Its curve gives an offset of {curve.volts(move.to_hz, line.volts):.4f} V. That was not "
        "written, as the state has no crosstalk for it."
    )
    changes.notes.append(f"{move.qubit}: {changes.unset[move.qubit]}")

"""Holding each qubit's drive against where the lab's own flux curve puts it."""

from typing import NamedTuple

from snake_env.lab.exporters.changes import Changes, Move
from snake_env.support.inputs.errors import InputError

# These are all chosen.
MOST_MISS_HZ = 2e6  # between a drive and its qubit: one step of our grid
SAME_DRIVE_HZ = 1e3
SAME_BIAS = 1e-6  # volts or flux quanta
_WAY_OUT = "Nothing was written. Measure its flux curve again, or pass --no-biases"


class Tuning(NamedTuple):
    """What a set of files says of one qubit. NaN is what they do not say."""

    drive_hz: float
    bias: float  # as the qubit feels it, in volts or flux quanta
    curve_hz: float  # where that bias puts it

    @property
    def miss_hz(self) -> float:
        return abs(self.curve_hz - self.drive_hz)


def require_no_rise(move: Move) -> None:
    """For a qubit that is on its sweet spot."""
    if move.to_hz > move.from_hz + MOST_MISS_HZ:
        raise InputError(
            f"{move.qubit} is on its sweet spot at {move.from_hz / 1e6:g} MHz, so it cannot rise "
            f"to {move.to_hz / 1e6:g}. {_WAY_OUT}"
        )


def require_fresh_curve(move: Move, curve_hz: float) -> None:
    """A curve that is wrong about today would be wrong about the move."""
    if not abs(curve_hz - move.from_hz) <= MOST_MISS_HZ:
        raise InputError(
            f"{move.qubit}: its flux curve gives {curve_hz / 1e6:.1f} MHz at today's bias, but it "
            f"is driven at {move.from_hz / 1e6:.1f}, so one of them is stale. {_WAY_OUT}"
        )


def require_on_curve(move: Move, bottom_hz: float, top_hz: float) -> None:
    nearest_hz = min(max(move.to_hz, bottom_hz), top_hz)
    if abs(nearest_hz - move.to_hz) > MOST_MISS_HZ:
        raise InputError(
            f"{move.qubit} cannot reach {move.to_hz / 1e6:g} MHz, as its flux curve ends at "
            f"{nearest_hz / 1e6:.1f}. {_WAY_OUT}"
        )


def _check_moved(move: Move, new: Tuning, is_biased: bool) -> None:
    if not abs(new.drive_hz - move.to_hz) <= SAME_DRIVE_HZ:
        raise InputError(
            f"{move.qubit} would be driven at {new.drive_hz / 1e6:g} MHz, and not at "
            f"{move.to_hz / 1e6:g}. Nothing was written"
        )
    if is_biased and not new.miss_hz <= MOST_MISS_HZ:
        raise InputError(
            f"{move.qubit} would sit at {new.curve_hz / 1e6:.1f} MHz under a drive at "
            f"{new.drive_hz / 1e6:g}. {_WAY_OUT}"
        )


def check_tunings(before: dict[str, Tuning], after: dict[str, Tuning], changes: Changes) -> None:
    """Refuse the new files unless each moved qubit is under its drive, and the rest are as they
    were. Both are by the files' names for the qubits."""
    for text, old in before.items():
        new = after[text]
        qubit = changes.names.find(text) or text
        if qubit in changes.moved:
            _check_moved(changes.moved[qubit], new, qubit in changes.biased)
        elif abs(new.drive_hz - old.drive_hz) > SAME_DRIVE_HZ:
            raise InputError(
                f"{qubit} is to stay, but shares its drive with a qubit that moves. Nothing was "
                "written"
            )
        elif abs(new.bias - old.bias) > SAME_BIAS:
            raise InputError(f"{qubit} is to stay, but the new biases would move it. {_WAY_OUT}")
        elif new.miss_hz > MOST_MISS_HZ:
            changes.notes.append(
                f"{qubit} stays as it was, though its flux curve misses its drive by "
                f"{new.miss_hz / 1e6:.1f} MHz."
            )

"""Detection events from raw measurements and their sweep bits, a piece at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from snake_env.qec.diagnosis.events import Record, shots_of
from snake_env.support.inputs.errors import InputError


def _side_by_side(
    measurements: Iterator[np.ndarray], sweeps: Iterator[np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each piece of the measurements, with the sweep bits of the same shots."""
    waiting: list[np.ndarray] = []
    for measured in measurements:
        while sum(map(len, waiting)) < len(measured):
            piece = next(sweeps, None)
            if piece is None:
                raise InputError("the sweep bits have fewer shots than the measurements")
            waiting.append(piece)
        joined = np.concatenate(waiting)
        waiting = [joined[len(measured) :]]
        yield measured, joined[: len(measured)]
    if any(map(len, waiting)) or next(sweeps, None) is not None:
        raise InputError("the sweep bits have more shots than the measurements")


def events_from(
    measurements: Any, sweep: Any, program: Any, kind: str | None = None
) -> Iterator[np.ndarray]:
    """Bit-packed pieces of detection events. The first two are as `shots_of` takes them, and
    `sweep` is None if the circuit has no sweep bits."""
    bits = program.num_sweep_bits
    if bits and sweep is None:
        raise InputError(
            f"the circuit has {bits} sweep bits, without which its measurements cannot be read; "
            "give them with --sweep"
        )
    if sweep is not None and not bits:
        raise InputError("sweep bits were given, but the circuit has none")
    if isinstance(sweep, str) and isinstance(measurements, str) and sweep == measurements == "-":
        raise InputError("the measurements and the sweep bits cannot both be standard input")

    converter = program.compile_m2d_converter()
    options = {"append_observables": False, "bit_packed": True}
    pieces = shots_of(measurements, Record("measurements", program.num_measurements), kind)
    if sweep is None:
        for measured in pieces:
            yield converter.convert(measurements=measured, **options)
        return
    sweeps = shots_of(sweep, Record("sweep bits", bits), kind)
    for measured, swept in _side_by_side(pieces, sweeps):
        yield converter.convert(measurements=measured, sweep_bits=swept, **options)

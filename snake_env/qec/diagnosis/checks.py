"""Telling another circuit's events from those of a chip whose noise is merely not our model's."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from snake_env.qec.diagnosis.design import Design
from snake_env.qec.diagnosis.inference import Fit
from snake_env.qec.diagnosis.tallies import counted, expected, mean_rate
from snake_env.support.inputs.errors import InputError

# All are chosen.
MOST_RATE, MOST_UNEXPLAINED, MOST_STRANGERS = 0.4, 0.5, 0.08
WATCHED, WATCHED_BITS, SIGNIFICANT = 32, 4_000_000, 7.0
LEAST_MISSED = 20  # events that a silent detector should have had


def _misfit(sign: str) -> InputError:
    return InputError(
        f"the events do not fit the circuit: {sign}. Check that this circuit made them, and check "
        "their format"
    )


def _strangers(design: Design, packed: np.ndarray) -> float:
    """Of the first and last detectors, where circuits differ most: the share that fire mostly with
    a detector with which they share no error."""
    count, whole = design.flipped.shape[1], design.program.num_detectors
    rows = packed[: max(WATCHED_BITS // whole, 1)]
    bits, watched = np.unpackbits(rows, axis=1, bitorder="little"), min(WATCHED, count // 3)
    strangers = 0
    for start, ends in ((0, np.arange(watched)), (whole - count, count - 1 - np.arange(watched))):
        x = bits[:, start : start + count].astype(np.float32)
        mean = x.mean(axis=0)
        together, chance = x[:, ends].T @ x, len(x) * np.outer(mean[ends], mean)
        surprise = (together - chance) / np.sqrt(chance + 2)
        surprise[np.arange(watched), ends] = 0
        shared = (design.flipped[:, ends].T @ design.flipped).toarray() > 0
        known, foreign = (np.where(mask, surprise, 0).max(axis=1) for mask in (shared, ~shared))
        strangers += int((foreign > np.maximum(known / 2, SIGNIFICANT)).sum())
    return strangers / max(2 * watched, 1)


def _has_silent_detectors(fit: Fit, rate: float) -> bool:
    single = fit.design.owner >= 0
    should = (1 - expected(fit.design, fit.strength)[single, 1]) / 2
    silent = fit.tally.parities[single, 1] == 1
    return bool(
        (silent & (should > rate / 4) & (should * fit.samples[single] > LEAST_MISSED)).any()
    )


def checked_fit(design: Design, pieces: Iterator[np.ndarray]) -> Fit:
    """The pieces are bit-packed shots."""
    if (first := next(pieces, None)) is None:
        raise InputError("there are no shots")
    if _strangers(design, first) > MOST_STRANGERS:
        raise _misfit("detectors that share no error fire together")
    tally = counted(design, chain([first], pieces))
    if (rate := mean_rate(design, tally.parities)) > MOST_RATE:
        raise InputError(
            f"the events do not fit the circuit: its detectors fire in {rate:.0%} of the shots. If "
            "these are measurements, turn them into detection events with `stim m2d`"
        )
    fit = Fit(design, tally)
    if _has_silent_detectors(fit, rate):
        raise _misfit("some detectors never fire, though their neighbours do")
    if fit.unexplained > MOST_UNEXPLAINED:
        raise _misfit("its detectors do not fire together as its errors would make them")
    return fit

"""Telling another circuit's events from those of a chip whose noise is merely not our model's."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from snake_env.qec.diagnosis.counts import count_events, firing_rates, mean_rate
from snake_env.qec.diagnosis.design import Design
from snake_env.qec.diagnosis.leakage import fit_leakage, late_pairs
from snake_env.qec.diagnosis.measured import MeasuredFit
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Ints

# All of these are chosen. Events are refused past any of the first three.
MOST_RATE = 0.4  # the mean detection rate
MOST_UNEXPLAINED = 0.5  # `MeasuredFit.unexplained`
MOST_MISPAIRED = 0.08  # the share of the examined detectors that fire with the wrong partners
EXAMINED_DETECTORS = 32  # at each end of a shot
EXAMINED_BITS = 4_000_000  # of the first shots
SIGNIFICANT = 7.0  # standard deviations
LEAST_MISSED = 20  # events that a silent detector should have had


def _misfit(symptom: str) -> InputError:
    return InputError(
        f"the events do not fit the circuit: {symptom}. Check that this circuit made them, and "
        "check their format"
    )


def _is_mispaired(design: Design, bits: np.ndarray, examined: Ints) -> Bools:
    """Whether each examined detector fires mostly with one with which it shares no error,
    and no qubit that could have leaked.

    `bits` is indexed [shot, detector of the folded circuit].
    """
    fired = bits.astype(np.float32)
    rates = fired.mean(axis=0)
    together = fired[:, examined].T @ fired
    by_chance = len(fired) * np.outer(rates[examined], rates)
    # In standard deviations of a Poisson count. The 2 keeps rare coincidences from standing out.
    excess = (together - by_chance) / np.sqrt(by_chance + 2)
    excess[np.arange(len(examined)), examined] = 0

    share_an_error = (design.flipped[:, examined].T @ design.flipped).toarray() > 0
    with_related = np.where(share_an_error, excess, 0).max(axis=1)
    may_correlate = share_an_error | late_pairs(design).timeline.share_a_qubit(examined)
    with_unrelated = np.where(may_correlate, 0, excess).max(axis=1)
    return with_unrelated > np.maximum(with_related / 2, SIGNIFICANT)


def _mispaired_share(design: Design, packed: np.ndarray) -> float:
    """The share of the first and last detectors that is mispaired. Circuits differ most there."""
    folded_count = design.flipped.shape[1]
    whole_count = design.program.num_detectors
    shots = max(EXAMINED_BITS // whole_count, 1)
    bits = np.unpackbits(packed[:shots], axis=1, bitorder="little")

    first = np.arange(min(EXAMINED_DETECTORS, folded_count // 3))
    last = folded_count - 1 - first
    at_start = _is_mispaired(design, bits[:, :folded_count], first)
    at_end = _is_mispaired(design, bits[:, whole_count - folded_count : whole_count], last)
    return int(at_start.sum() + at_end.sum()) / max(2 * len(first), 1)


def _has_silent_detectors(fit: MeasuredFit, rate: float) -> bool:
    """Whether some detector never fired, though the fit says that it often should have."""
    fitted_rates = firing_rates(fit.fitted_parities)
    should_fire = (fitted_rates > rate / 4) & (fitted_rates * fit.samples > LEAST_MISSED)
    silent = firing_rates(fit.counts.parities) == 0
    return bool((fit.design.is_single & silent & should_fire).any())


def checked_fit(design: Design, pieces: Iterator[np.ndarray]) -> MeasuredFit:
    """The fit to pieces of bit-packed shots, unless this circuit cannot have made them."""
    first = next(pieces, None)
    if first is None:
        raise InputError("there are no shots")
    if _mispaired_share(design, first) > MOST_MISPAIRED:
        raise _misfit("detectors that share no error fire together")

    counts, pair_counts = count_events(design, chain([first], pieces), late_pairs(design))
    rate = mean_rate(design, counts.parities)
    if rate > MOST_RATE:
        raise InputError(
            f"the events do not fit the circuit: its detectors fire in {rate:.0%} of the shots. If "
            "these are measurements, pass --measurements, or convert them with `stim m2d`"
        )

    fit = MeasuredFit(design, counts, fit_leakage(design, pair_counts))
    if _has_silent_detectors(fit, rate):
        raise _misfit("some detectors never fire, though their neighbours do")
    if fit.unexplained > MOST_UNEXPLAINED:
        raise _misfit("its detectors do not fire together as its errors would make them")
    return fit

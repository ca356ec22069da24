"""Flux settling tails, and pre-distortion against them (fSim supplement, IV A)."""

from collections.abc import Sequence

import numpy as np

from snake_env.support.numerics.arrays import Floats

Tails = Sequence[tuple[float, float]]  # (α, τ in ns): the step response is 1 + Σ α exp(−t/τ)
# Table S3.
QUBIT_TAILS: Tails = ((-0.0046, 858.0), (-0.0100, 104.0), (-0.0494, 10.0))
COUPLER_TAILS: Tails = ((-0.0053, 927.0), (-0.0091, 99.0), (-0.0545, 10.0))


def _impulse_response(tails: Tails, samples: int, step_ns: float) -> Floats:
    time = step_ns * np.arange(samples)
    step_response = np.ones(samples)
    for amplitude, tau_ns in tails:
        step_response += amplitude * np.exp(-time / tau_ns)
    return np.diff(step_response, prepend=0)


def distort(waveform: Floats, step_ns: float, tails: Tails) -> Floats:
    """What arrives at the chip."""
    response = _impulse_response(tails, len(waveform), step_ns)
    return np.convolve(waveform, response)[: len(waveform)]


def predistort(waveform: Floats, step_ns: float, tails: Tails) -> Floats:
    """What to send so that `waveform` arrives."""
    from scipy.signal import lfilter

    return lfilter([1.0], _impulse_response(tails, len(waveform), step_ns), waveform)

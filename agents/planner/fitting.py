"""Fitting the payoffs to measured rewards.

A reading is modelled as a Gamma variable about the sum of its payoffs, so the fit is to the mean,
which is what a plan should lower. Each gate's constant is off by a log-normal factor that the agent
cannot see. That is summed over, since it would otherwise drown what the frequencies do.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import sparse, stats

from snake_env.agents.planner.axes import FLOOR, KEYS, PER_ROLE, ROLES
from snake_env.agents.planner.payoffs import Payoffs
from snake_env.rounds.learning.kernels import Entries
from snake_env.support.numerics.arrays import Bools, Floats

FLOOR_KEYS = [PER_ROLE * role + FLOOR for role in ROLES]
# The unseen factor is summed over these values of a standard normal.
NODES = np.linspace(-3, 3, 21, dtype=np.float32)[:, None]
LOG_NODE_WEIGHTS = -(NODES**2) / 2 - np.log(np.exp(-(NODES**2) / 2).sum())
# Each fit takes the likeliest of these, for qubits and for couplers, on the latest few readings.
GAMMA_SHAPES = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 100.0)
FLOOR_SPREADS = (0.0, 0.25, 0.5, 0.8, 1.1, 1.5)
LATEST = 1000
LEAST_READING = 1e-9
LEAST_LOG_CHANCE = -30  # of a node beside the likeliest; it keeps float32 from underflowing
LBFGS_HISTORY = 20


class Readings(NamedTuple):
    """Benchmarks, with what the payoffs need to predict them."""

    amplitudes: sparse.csr_array  # [reading, key]: times the table, it gives the predictions
    measured: Floats
    of_coupler: Bools

    @classmethod
    def of(cls, entries: Entries, measured: Floats, of_coupler: Bools) -> "Readings":
        """A gate that the circuit never runs reads 0, and is left out."""
        shared = entries.key < KEYS
        places = entries.row[shared], entries.key[shared]
        amplitudes = sparse.csr_array((entries.amplitude[shared], places), (len(measured), KEYS))
        readings = cls(amplitudes, measured.astype(np.float32), of_coupler)
        return readings.only(measured > LEAST_READING)

    @classmethod
    def joined(cls, parts: Sequence["Readings"]) -> "Readings":
        amplitudes, measured, of_coupler = zip(*parts, strict=True)
        return cls(
            sparse.vstack(amplitudes, format="csr"),
            np.concatenate(measured),
            np.concatenate(of_coupler),
        )

    def only(self, kept: Bools) -> "Readings":
        return self if kept.all() else Readings._make(part[kept] for part in self)


class _Likelihood(NamedTuple):
    """Of each reading."""

    log: Floats
    by_total: Floats  # the derivative of `log` by the prediction
    by_floor: Floats  # the same by the part of the prediction that is the constant


def _likelihood(
    measured: Floats, total: Floats, floor: Floats, shape: Any, spread: Any
) -> _Likelihood:
    """`total` is the prediction and `floor` its constant part, whose unseen factor has the
    log-normal `spread`. A term that depends on the Gamma `shape` alone is left out."""
    excess = np.expm1(spread * NODES - spread**2 / 2)  # [node, reading]; its mean is 0
    means = np.maximum(total + floor * excess, LEAST_READING)
    ratios = measured / means
    logs = LOG_NODE_WEIGHTS + shape * (np.log(ratios) - ratios + 1)
    peaks = logs.max(axis=0)
    chances = np.exp(np.maximum(logs - peaks, LEAST_LOG_CHANCE))
    sums = chances.sum(axis=0)
    slopes = chances * (ratios - 1) / means
    by_total = shape * slopes.sum(axis=0) / sums
    by_floor = shape * (slopes * excess).sum(axis=0) / sums
    return _Likelihood(peaks + np.log(sums), by_total, by_floor)


def _likeliest_noise(readings: Readings, total: Floats, floor: Floats) -> Floats:
    """Each reading's Gamma shape, and the spread of its gate's constant."""
    noise = np.zeros((2, len(total)), np.float32)
    for kind in (readings.of_coupler, ~readings.of_coupler):
        latest = np.flatnonzero(kind)[-LATEST:]
        known = readings.measured[latest], total[latest], floor[latest]
        scores = {}
        for shape, spread in product(GAMMA_SHAPES, FLOOR_SPREADS):
            at_peak = stats.gamma.logpdf(1, shape, scale=1 / shape)
            logs = _likelihood(*known, np.float32(shape), np.float32(spread)).log
            scores[shape, spread] = logs.sum() + len(logs) * at_peak
        likeliest = max(scores, key=lambda pair: scores[pair])
        noise[:, kind] = np.array(likeliest)[:, None]
    return noise


def fit(
    payoffs: Payoffs, anchors: Sequence[torch.Tensor], readings: Readings, iterations: int
) -> float:
    """Minimize half the squared distance of the parameters from their anchors, less the readings'
    log-likelihood, by L-BFGS.

    Returns the root mean square of the logarithm of each reading over its prediction.
    """
    totals = readings.amplitudes
    floors = readings.amplitudes[:, FLOOR_KEYS]
    start = payoffs.table().detach().numpy()
    shape, spread = _likeliest_noise(readings, totals @ start, floors @ start[FLOOR_KEYS])
    optimizer = torch.optim.LBFGS(
        payoffs.parameters(),
        max_iter=iterations,
        history_size=LBFGS_HISTORY,
        line_search_fn="strong_wolfe",
    )

    def loss() -> float:
        optimizer.zero_grad()
        table = payoffs.table()
        pairs = zip(payoffs.parameters(), anchors, strict=True)
        moves = [(parameter - anchor).ravel() for parameter, anchor in pairs]
        penalty = torch.cat(moves).square().sum() / 2
        values = table.detach().numpy()
        total = totals @ values
        floor = floors @ values[FLOOR_KEYS]
        likelihood = _likelihood(readings.measured, total, floor, shape, spread)
        # NumPy gives the likelihood's gradient by the table, and torch takes it on from there.
        slopes = totals.T @ likelihood.by_total
        slopes[FLOOR_KEYS] += floors.T @ likelihood.by_floor
        (penalty - table @ torch.from_numpy(slopes)).backward()
        return penalty.item() - float(likelihood.log.sum(dtype=float))

    optimizer.step(loss)
    misses = np.log(readings.measured / (totals @ payoffs.table().detach().numpy()))
    return float(np.sqrt(np.mean(misses**2)))

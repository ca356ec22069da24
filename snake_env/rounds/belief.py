"""The belief: the estimator, corrected by benchmarks and scans. It never sees the truth."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from snake_env.engines.propagation import propagate
from snake_env.engines.propagation_kernels import settle
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.problem import Problem
from snake_env.rounds import belief_kernels
from snake_env.rounds.belief_kernels import TINY
from snake_env.rounds.kernels import benchmarks
from snake_env.rounds.protocol import Reading
from snake_env.rounds.scans import KnownSpectra
from snake_env.support.numerics.arrays import Bools, Floats, Ints


class BeliefSettings(NamedTuple):
    tolerance: float  # a benchmark is news only past this multiple of what is expected
    width: float  # in options: how far a surprise is taken to reach
    fading: float = 0.0  # the share of suspicion that goes in a round
    clearing: float = 0.0  # the share that goes when one of the gate's qubits is scanned
    memory: float = 0.0  # these two as in `KnownSpectra.cost`
    caution: float = 0.0


def _scales(problem: Problem, predicted: Floats, measured: Floats, counted: Bools) -> Floats:
    """For each gate, the median of measured over predicted among its kind. Weights that are off
    scale the whole chip so, which no move can mend."""
    qubits = len(problem.layout.qubits)
    scales = np.ones(len(measured))
    ratios = measured / np.maximum(predicted, TINY)
    for kind in (slice(qubits), slice(qubits, None)):
        if counted[kind].any():
            scales[kind] = max(np.median(ratios[kind][counted[kind]]), TINY)
    return scales


def scaled_to(problem: Problem, predicted: Floats, measured: Floats) -> Floats:
    """Predictions with the chip's median error of scale taken out."""
    return np.maximum(predicted, TINY) * _scales(problem, predicted, measured, problem.circuit.used)


class Belief:
    """`cost` is what the chip is believed to cost, suspected defects included.

    It learns from whole rounds by `learn`, or else from one `survey` and then by `learn_gate`.
    """

    def __init__(self, problem: Problem, settings: BeliefSettings, hours: float = 0.0) -> None:
        """`hours` is as for `KnownSpectra`."""
        self.problem = problem
        self.settings = settings
        self.hours = hours
        self.cost = problem.cost
        self.weights = problem.circuit.gate_weights
        self.excess = np.zeros(len(self.weights))  # of each gate's latest benchmark

    @cached_property
    def spectra(self) -> KnownSpectra:
        return KnownSpectra(self.problem, self.hours)

    @cached_property
    def suspicion(self) -> Floats:
        """What rounds have added to each option's cost."""
        return np.zeros(self.cost.tables.unary.shape, np.float32)

    def learn(self, reading: Reading) -> None:
        settings = self.settings
        spectra = self.spectra
        options = np.array(reading.options)
        spectra.learn(reading)
        if reading.scans or not reading.number:
            self.scanned = self.pessimistic = spectra.cost()
            if settings.memory or settings.caution:
                self.pessimistic = spectra.cost(settings.memory, settings.caution)
        tables = self.pessimistic.tables
        self.predicted = benchmarks(self.scanned.tables, self.weights, options)
        just_scanned = spectra.scanned == reading.number
        on_scanned = just_scanned[self.problem.layout.ends].any(axis=1)
        cleared = settings.clearing * np.concatenate([just_scanned, on_scanned])
        belief_kernels.learn_round(
            tables,
            self.weights,
            options,
            np.array(reading.errors),
            scaled_to(self.problem, self.predicted, reading.errors),
            float(settings.tolerance),
            float(settings.width),
            (1.0 - settings.fading) * (1.0 - cleared),
            self.excess,
            self.suspicion,
        )
        self.cost = PairwiseCost(tables._replace(unary=tables.unary + self.suspicion))

    def survey(self, options: Ints, measured: Floats) -> Floats:
        """Begin with one benchmark of every gate, which sets the scale for all later ones.
        Returns what `learn_gate` does, for each."""
        tables = self.problem.cost.tables
        predicted = benchmarks(tables, self.weights, options)
        self.scales = _scales(self.problem, predicted, measured, self.weights > 0)
        self.cost = PairwiseCost(tables._replace(unary=tables.unary.copy()))
        return np.array([self.learn_gate(options, gate, x) for gate, x in enumerate(measured)])

    def learn_gate(self, options: Ints, gate: int, measured: float) -> float:
        """Correct `cost` in place. Returns the logarithm of measured over expected."""
        return belief_kernels.learn_gate(
            self.problem.cost.tables,
            self.weights,
            options,
            gate,
            measured,
            self.scales[gate],
            self.settings.tolerance,
            self.settings.width,
            self.excess,
            self.cost.tables.unary,
        )


def with_move_price(cost: PairwiseCost, options: Ints, price: float | Floats) -> PairwiseCost:
    """The price is one for all gates, or one for each."""
    gates = np.arange(len(cost))
    unary = cost.tables.unary + np.asarray(price, np.float32)[..., None]
    unary[gates, options] = cost.tables.unary[gates, options]
    return PairwiseCost(cost.tables._replace(unary=unary))


def best_moves(
    cost: PairwiseCost, options: Ints, price: float | Floats, afresh: bool = False
) -> Ints:
    """Descend from `options`, with this price on leaving them. `afresh` also tries a new start."""
    priced = with_move_price(cost, options, price)
    gates = np.arange(len(cost))
    found = np.array(options)
    stale = np.ones(len(cost), bool)
    while stale.any():
        settle(priced.tables, found, stale, 0, gates)
    if not afresh:
        return found
    return min(found, propagate(priced).options, key=priced.total)

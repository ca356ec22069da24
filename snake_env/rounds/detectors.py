"""Rounds that measure by detectors: from a code's events to what benchmarks would have said."""

from functools import lru_cache
from math import ceil
from typing import Any

import numpy as np

from snake_env.circuits.catalog import load_circuit
from snake_env.circuits.circuit import Circuit
from snake_env.circuits.noise import for_memory, gate_of, memory_experiment
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.qec.diagnosis import counts
from snake_env.qec.diagnosis.checks import checked_fit
from snake_env.qec.diagnosis.design import design_of
from snake_env.qec.diagnosis.events import pieces_of
from snake_env.qec.diagnosis.inference import USUAL, Fit
from snake_env.rounds.protocol import CodeDevice, Plan
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats

LEAST_ERROR = 1e-5
TINY = 1e-12
# The estimator knows nothing of these, so only what stands out from the other qubits' is counted.
_BACKGROUND = ("readout", "reset", "other idle")


class UnfitEvents(InputError):
    """The device answered, but not with this circuit's events."""


@lru_cache(maxsize=8)
def _as_memory(circuit: Circuit, program: object) -> Circuit:
    return for_memory(circuit if program else load_circuit("standard", circuit.layout))


def as_planned(problem: Problem, plan: Plan) -> Problem:
    """With `cycles`, the circuit is a code under `objective=memory`; by default the standard
    one."""
    if not plan.cycles or problem.circuit.waits:
        return problem
    circuit = _as_memory(problem.circuit, problem.circuit.program)
    return Problem(
        problem.processor, circuit, weights=problem.weights, mechanisms=problem.mechanisms
    )


class GateInference:
    """What one circuit's detectors say of its chip's gates."""

    def __init__(self, circuit: Circuit) -> None:
        self.layout = circuit.layout
        self.qubits = len(self.layout.qubits)
        self.design = design_of(str(memory_experiment(circuit)))
        sources = self.design.sources
        self.gate = np.array([gate_of(self.layout, source.qubits) for source in sources])
        channels = np.array([source.channel for source in sources])
        # The sources of each channel.
        self.members = {name: np.flatnonzero(channels == name) for name in set(channels.tolist())}
        self.detectors = counts.detectors_by_qubit(self.design, self.qubits)
        self.flips_per_error = np.array(circuit.importance) * self.design.program.num_detectors
        events = self._usual_events(channels)
        self.usual_rates = events.sum(axis=0) / self.detectors.clip(1)  # up to a factor
        # [gate, qubit]: the share of a gate's events that falls to each qubit's detectors.
        self.shares = events / events.sum(axis=1, keepdims=True).clip(TINY)

    def _usual_events(self, channels: np.ndarray) -> Floats:
        """[gate, qubit]: the events that a gate's usual errors give each qubit's detectors."""
        design = self.design
        single = np.flatnonzero(design.owner >= 0)  # the sets that are one detector
        hits = design.sums[single].tocoo()
        usual = np.array([USUAL[name] for name in channels])
        amounts = hits.data * design.places[single][hits.row] * usual[hits.col]
        events = np.zeros((len(self.layout.gates), self.qubits))
        np.add.at(events, (self.gate[hits.col], design.owner[single][hits.row]), amounts)
        return events

    def shots(self, cycles: int) -> int:
        return ceil(cycles / self.design.cycles)

    def answer(self, fit: Fit) -> Floats:
        """Each gate's benchmark, and then each qubit's detection rate. A qubit's benchmark is the
        SQ error that would flip as many detectors as all its errors do, its wait included."""
        strength = fit.strength.copy()
        for name in self.members.keys() & _BACKGROUND:
            strength[self.members[name]] -= np.median(strength[self.members[name]])
        per_error = np.where(self.flips_per_error, self.flips_per_error, np.inf)
        flips = np.bincount(self.gate, self.design.flips * strength, len(per_error))
        errors = (flips / per_error).clip(LEAST_ERROR)
        errors[self.qubits :] += errors[self.layout.ends].sum(axis=1)
        events = counts.events_by_qubit(self.design, fit.counts.parities, self.qubits)
        rates = (events / self.detectors.clip(1)).clip(0, 1)
        return np.concatenate([errors, rates])

    def mean_rate(self, rates: Floats) -> float:
        return float(np.average(rates, weights=self.detectors))

    def rates_around(self, rates: Floats) -> tuple[Floats, Floats]:
        """For each gate: the mean rate of the detectors that it flips, and that as a multiple of
        what is usual for such detectors on this chip."""
        near = self.shares @ rates
        usual = self.shares @ self.usual_rates
        flips_some = usual > 0
        ratios = np.divide(near, usual, out=np.zeros(len(near)), where=flips_some)
        typical = max(np.median(ratios[flips_some]), TINY)
        return near, np.where(flips_some, ratios / typical, 1)


@lru_cache(maxsize=8)
def _inference(circuit: Circuit, program: object) -> GateInference:
    return GateInference(circuit)


def inference_for(problem: Problem) -> GateInference:
    """Circuits that are equal may still differ in their programs."""
    return _inference(problem.circuit, problem.circuit.program)


class DetectorDevice:
    """A lab's `CodeDevice`, as a device whose rounds give inferred benchmarks."""

    def __init__(self, device: CodeDevice, problem: Problem, cycles: int) -> None:
        for method in ("tune", "detect"):
            if not hasattr(device, method):
                raise InputError(f"the device has no method {method!r}, which cycles need")
        self.device = device
        self.inference = inference_for(problem)
        self.shots = self.inference.shots(cycles)

    def tune(self, configuration: Configuration) -> None:
        self.device.tune(configuration)

    def measure_round(self, number: int) -> Floats:
        design = self.inference.design
        events: Any = self.device.detect(number, design.program.copy(), self.shots)
        try:
            fit = checked_fit(design, pieces_of(events, design.program))
            if not counts.mean_rate(design, fit.counts.parities):
                raise InputError("no detector ever fired")
        except InputError as error:
            raise UnfitEvents(f"no chip could give this round: {error}") from None
        return self.inference.answer(fit)

    def scan(self, number: int, qubit: int, frequency_mhz: Floats) -> Floats:
        raise InputError("a scan would stop the code")

"""A device that measures the hidden truth."""

import numpy as np

from snake_env.estimator.channels import FixedErrors, channel_errors
from snake_env.estimator.measurements import measure
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ
from snake_env.qec.diagnosis.counts import draw_counts, expected_parities, mean_rate
from snake_env.qec.diagnosis.inference import Fit
from snake_env.rounds import kernels
from snake_env.rounds.detectors import inference_for
from snake_env.rounds.protocol import Plan
from snake_env.rounds.truth import Truth
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints

# The streams of a truth's random numbers.
BENCHMARK_NOISE, DETECTOR_NOISE = 5, 6


class SimulatedChip:
    """A RoundDevice. Each benchmark, and each point of a scan, has log-normal noise of this
    relative spread."""

    def __init__(self, truth: Truth, noise: float) -> None:
        self.truth = truth
        self.noise = noise
        self.options: Ints = np.zeros(len(truth.first.layout.gates), np.int64)

    def tune(self, configuration: Configuration) -> None:
        chip = self.truth.first
        if (configuration.frequency_mhz % GRID_MHZ).any():
            configuration = chip.grid.snapped(configuration)
        self.options = chip.options(configuration)

    def measure_round(self, number: int) -> Floats:
        now = self.truth[number]
        errors = kernels.benchmarks(now.cost.tables, now.circuit.gate_weights, self.options)
        return self._noisy(errors, number, 0)

    def scan(self, number: int, qubit: int, frequency_mhz: Floats) -> Floats:
        spectra = self.truth[number].spectra
        rate = spectra.relaxation_per_us[qubit, spectra.cell(frequency_mhz)]
        return self._noisy(1 / rate, number, 1 + qubit)

    def error(self, number: int, options: Ints) -> float:
        """What the score counts, without noise."""
        return self.truth.error(number, options)

    def _noisy(self, values: Floats, number: int, stream: int) -> Floats:
        rng = np.random.default_rng([self.truth.seed, BENCHMARK_NOISE, number, stream])
        return measure(values, self.noise, rng)


class SimulatedCode(SimulatedChip):
    """One that measures by detectors. Its noise is that of `noisy_circuit`."""

    def __init__(self, truth: Truth, cycles: int) -> None:
        super().__init__(truth, 0.0)
        self.shots = inference_for(truth.first).shots(cycles)

    def measure_round(self, number: int) -> Floats:
        now = self.truth[number]
        rng = np.random.default_rng([self.truth.seed, DETECTOR_NOISE, number])
        inference = inference_for(now)
        counts = draw_counts(inference.design, strengths(now, self.options), self.shots, rng)
        return inference.answer(Fit(inference.design, counts))

    def error(self, number: int, options: Ints) -> float:
        return detection_rate(self.truth[number], options)


class BenchmarkedCode(SimulatedCode):
    """For comparison: the same, but that its errors come from benchmarks, waits included."""

    def __init__(self, truth: Truth, plan: Plan) -> None:
        super().__init__(truth, plan.cycles or 1)
        self.noise = plan.noise

    def measure_round(self, number: int) -> Floats:
        rates = super().measure_round(number)[len(self.options) :]
        return np.concatenate([SimulatedChip.measure_round(self, number), rates])


def strengths(problem: Problem, options: Ints) -> Floats:
    """The strength of each source of error in the problem's code, at these options."""
    inference = inference_for(problem)
    circuit = problem.circuit
    qubits = len(problem.layout.qubits)
    idle_mhz = problem.configuration(options).idle_mhz
    errors = kernels.benchmarks(problem.cost.tables, circuit.gate_weights, np.array(options))
    errors[qubits:] -= errors[problem.layout.ends].sum(axis=1)
    errors[:qubits] -= circuit.waits_per_gate * problem.wait_errors(idle_mhz)
    cphase = np.concatenate([np.zeros(qubits), problem.grid.trajectories.cphase_error])
    by_channel = channel_errors(problem, idle_mhz, errors, cphase, FixedErrors(), wait=True)
    pauli = np.empty(len(inference.gate))
    for channel, members in inference.members.items():
        pauli[members] = by_channel[channel][inference.gate[members]]
    return inference.design.strength(pauli.clip(0))


def detection_rate(problem: Problem, options: Ints) -> float:
    design = inference_for(problem).design
    return mean_rate(design, expected_parities(design, strengths(problem, options)))


def simulated(truth: Truth, plan: Plan) -> SimulatedChip:
    return SimulatedCode(truth, plan.cycles) if plan.cycles else SimulatedChip(truth, plan.noise)


class GateByGate:
    """A simulated chip in its first round, as a Device. `seed` is that of the noise."""

    def __init__(self, chip: SimulatedChip, seed: int) -> None:
        self.chip = chip
        self.rng = np.random.default_rng(seed)

    def tune(self, gate: int, frequency_mhz: float, upper: int) -> None:
        grid = self.chip.truth.first.grid
        self.chip.options[gate] = grid.option(self._checked(gate), frequency_mhz, upper)

    def measure(self, gate: int) -> float:
        now = self.chip.truth.first
        weights = now.circuit.gate_weights
        error = kernels.benchmark(now.cost.tables, weights, self.chip.options, self._checked(gate))
        return error * self.rng.lognormal(0, self.chip.noise)

    def _checked(self, gate: int) -> int:
        if not 0 <= gate < len(self.chip.options):
            raise InputError(f"gates are numbered 0 to {len(self.chip.options) - 1}, not {gate}")
        return int(gate)

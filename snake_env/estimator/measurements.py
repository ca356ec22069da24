"""Benchmarks: what SQRB and CZXEB measure, isolated and in parallel, and their simulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.estimator.report import cycle_errors
from snake_env.processor.configuration import Configuration
from snake_env.processor.weights import mechanism_of, weight_names
from snake_env.support.inputs.errors import require_number
from snake_env.support.numerics.arrays import Bools, Floats, Ints

DEFAULT_NOISE = 0.1  # chosen: the paper shows its uncertainty only in a figure


@dataclass(frozen=True, eq=False)
class Benchmarks:
    """One measurement per entry. On a qubit's gate it is SQRB, and on a coupler's it is CZXEB.

    Attributes:
        configurations: Those that were measured.
        configuration: Per entry, an index into `configurations`.
        gate: Per entry, an index into `Layout.gates`.
        parallel: Per entry, whether the other gates ran too.
        error: Per entry, the average error, as a probability.
        uncertainty: Per entry, one standard deviation, or NaN.
        notes: What was left out of their table, and why.
    """

    configurations: Sequence[Configuration]
    configuration: Ints
    gate: Ints
    parallel: Bools
    error: Floats
    uncertainty: Floats
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.error)


def measure(errors: Floats, noise: float, rng: np.random.Generator) -> Floats:
    """Log-normal noise with this relative spread, whose median is the truth."""
    return errors * np.exp(noise * rng.standard_normal(np.shape(errors)))


def benchmark_features(problem: Problem, configuration: Configuration) -> Floats:
    """What each weight multiplies in each benchmark, indexed [parallel, gate, weight]. One more
    column holds the errors that no weight scales."""
    components, names = problem.components(configuration), weight_names()
    rest = sum(
        problem.unweighted_errors(configuration).values(), np.zeros(len(problem.layout.gates))
    )
    per_gate = np.column_stack([*(components[name] for name in names), rest])
    qubits = len(problem.layout.qubits)
    parallel = np.concatenate([per_gate[:qubits], cycle_errors(problem.layout, per_gate)])
    return np.stack([parallel * [*(mechanism_of(name) != "stray" for name in names), 1], parallel])


def simulate_benchmarks(
    problem: Problem,
    configurations: Sequence[Configuration],
    seed: int = 0,
    noise: float = DEFAULT_NOISE,
) -> Benchmarks:
    """Measure every gate in use, in every configuration, isolated and in parallel.

    Args:
        problem: The processor and circuit, with their estimator.
        configurations: Those to measure in.
        seed: Seeds whatever is random.
        noise: The relative spread of the log-normal noise.

    Returns:
        Two entries for each gate and configuration.
    """
    weights = np.array([*(getattr(problem.weights, name) for name in weight_names()), 1])
    truth = np.stack([benchmark_features(problem, c) @ weights for c in configurations])
    configuration, parallel, gate = np.nonzero(np.broadcast_to(problem.circuit.used, truth.shape))
    error = measure(
        truth[configuration, parallel, gate],
        require_number("noise", noise),
        np.random.default_rng(seed),
    )
    return Benchmarks(
        tuple(configurations), configuration, gate, parallel == 1, error, noise * error
    )

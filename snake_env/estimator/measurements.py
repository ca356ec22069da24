"""Benchmarks: the table of them, what the estimator makes of each, and their simulation."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from snake_env.estimator.mechanisms import error_components, places_of
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import cycle_errors
from snake_env.estimator.shape_errors import shape_errors
from snake_env.processor.configuration import UNSAID, Configuration
from snake_env.processor.processor import Processor
from snake_env.processor.shapes import MEETINGS
from snake_env.processor.spectra import Spectra
from snake_env.processor.weights import Weights, mechanism_of, weight_names
from snake_env.support.inputs.errors import require_number
from snake_env.support.numerics.arrays import Bools, Floats, Ints

DEFAULT_NOISE = 0.1  # chosen: the paper shows its uncertainty only in a figure
# Per feature: whether a gate suffers it when no other gate runs.
_FELT_IN_ISOLATION = np.array([*(mechanism_of(name) != "stray" for name in weight_names()), True])


class Sweep(NamedTuple):
    """One measurement of the chip, in one configuration and one mode."""

    name: str  # of its configuration, which may have several sweeps
    setting: Configuration  # as it was recorded, so perhaps off the grid
    errors: Floats  # per gate, with NaN for a gap
    parallel: bool = True

    @property
    def frequency_mhz(self) -> Floats:
        return self.setting.frequency_mhz

    def configuration(self, problem: Problem) -> Configuration:
        """The setting, in the form that this problem's estimator can score."""
        return within_band(problem, self.setting)


@dataclass(frozen=True, eq=False)
class Benchmarks:
    """One measurement per entry. On a qubit's gate it is SQRB, and on a coupler's it is CZXEB.

    Attributes:
        configurations: Those that were measured. Their frequencies need not lie on the grid.
        configuration: Per entry, an index into `configurations`.
        gate: Per entry, an index into `Layout.gates`.
        parallel: Per entry, whether the other gates ran too.
        error: Per entry, the average error, as a probability.
        uncertainty: Per entry, one standard deviation, or NaN.
        notes: What was left out of their table, and why.
        configuration_names: One for each of `configurations`. By default they are numbered.
    """

    configurations: Sequence[Configuration]
    configuration: Ints
    gate: Ints
    parallel: Bools
    error: Floats
    uncertainty: Floats
    notes: tuple[str, ...] = ()
    configuration_names: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.error)

    @classmethod
    def of(cls, sweeps: Sequence[Sweep]) -> "Benchmarks":
        """The table with an entry for each error in these sweeps."""
        errors = np.array([sweep.errors for sweep in sweeps])
        number, gate = np.nonzero(np.isfinite(errors))
        return cls(
            configurations=[sweep.setting for sweep in sweeps],
            configuration=number,
            gate=gate,
            parallel=np.array([sweep.parallel for sweep in sweeps])[number],
            error=errors[number, gate],
            uncertainty=np.full(len(gate), np.nan),
            configuration_names=[sweep.name for sweep in sweeps],
        )

    @property
    def names(self) -> list[str]:
        """The names of the configurations that have an entry, each once."""
        return list(dict.fromkeys(sweep.name for sweep in self.sweeps))

    @cached_property
    def sweeps(self) -> list[Sweep]:
        """The entries, gathered by configuration and mode. A gate that was measured again goes
        into a further sweep."""
        sweeps = []
        for entries in self.entries_by_sweep:
            number = self.configuration[entries[0]]
            setting = self.configurations[number]
            errors = np.full(len(setting.frequency_mhz), np.nan)
            errors[self.gate[entries]] = self.error[entries]
            name = self.configuration_names[number] if self.configuration_names else str(number)
            sweeps.append(Sweep(name, setting, errors, bool(self.parallel[entries[0]])))
        return sweeps

    @cached_property
    def entries_by_sweep(self) -> list[Ints]:
        """For each of `sweeps`, the indices of its entries."""
        group = 2 * self.configuration + self.parallel
        order = np.argsort(group, kind="stable")
        group_starts = np.flatnonzero(np.diff(group[order])) + 1
        by_sweep: list[Ints] = []
        for left in np.split(order, group_starts):
            while len(left):
                _, firsts = np.unique(self.gate[left], return_index=True)
                by_sweep.append(left[firsts])
                left = np.delete(left, firsts)
        return by_sweep

    def where(self, kept: Bools) -> "Benchmarks":
        """Only the entries that `kept` marks."""
        return replace(
            self,
            configuration=self.configuration[kept],
            gate=self.gate[kept],
            parallel=self.parallel[kept],
            error=self.error[kept],
            uncertainty=self.uncertainty[kept],
        )

    def only(self, names: Collection[str]) -> "Benchmarks":
        """Only the entries of the configurations with these names."""
        kept = np.zeros(len(self), bool)
        for sweep, entries in zip(self.sweeps, self.entries_by_sweep, strict=True):
            kept[entries] = sweep.name in names
        return self.where(kept)


def within_band(problem: Problem, configuration: Configuration) -> Configuration:
    """Moved into the chip's band, and with `upper` stated. Where it was not, the qubit with the
    higher idle is on top, unless only the other can reach."""
    processor = problem.processor
    ends = problem.layout.ends
    has_upper = problem.grid.trajectories.branches > 1
    # The two qubits of a CZ sit half an anharmonicity above and below its interaction.
    offset_mhz = np.where(has_upper, processor.anharmonicity_mhz[ends].max(axis=1) / 2, 0)

    top_mhz = configuration.interaction_mhz + offset_mhz
    reaches = top_mhz[:, None] <= processor.plateau_bounds_mhz[ends, 1]
    idles = configuration.idle_mhz[ends]
    second_is_higher = idles[:, 1] > idles[:, 0]
    second_on_top = np.where(reaches[:, 0] == reaches[:, 1], second_is_higher, reaches[:, 1])
    stated = configuration.stated_upper

    low, high = processor.band_mhz
    return Configuration(
        configuration.idle_mhz.clip(low, high),
        configuration.interaction_mhz.clip(low + offset_mhz, high - offset_mhz),
        np.where(stated == UNSAID, second_on_top & has_upper, stated),
    )


def in_isolation(processor: Processor) -> Processor:
    """Less its shapes over two gates' detuning, which a gate does not suffer if it runs alone."""
    shapes = tuple(shape for shape in processor.shapes if shape.axis not in MEETINGS)
    return processor if len(shapes) == len(processor.shapes) else replace(processor, shapes=shapes)


def weight_vector(weights: Weights) -> Floats:
    """What multiplies the features: each weight, and then 1 for the errors that none scales."""
    return np.array([*(getattr(weights, name) for name in weight_names()), 1.0])


def _parallel_features(
    problem: Problem, processor: Processor, spectra: Spectra, configuration: Configuration
) -> Floats:
    """What each entry of `weight_vector` multiplies in each benchmark, indexed [gate, feature]."""
    circuit = problem.circuit
    components = error_components(processor, spectra, circuit, configuration)
    places = places_of(processor, circuit, configuration)
    shapes = shape_errors(processor, spectra, circuit, places, configuration.stated_upper)
    own = problem.own_errors(configuration)
    unweighted = sum([*shapes.values(), *own.values()], np.zeros(len(places)))
    per_gate = np.column_stack([*(components[name] for name in weight_names()), unweighted])
    qubits = len(problem.layout.qubits)
    return np.concatenate([per_gate[:qubits], cycle_errors(problem.layout, per_gate)])


def benchmark_features(problem: Problem, configuration: Configuration) -> Floats:
    """The features of both modes, indexed [parallel, gate, feature], from the float64 spectra that
    reports use. Both modes have all the processor's shapes. The configuration must state `upper`.
    """
    parallel = _parallel_features(problem, problem.processor, problem.plain_spectra, configuration)
    return np.stack([parallel * _FELT_IN_ISOLATION, parallel])


def weighted_parts(problem: Problem, sweep: Sweep) -> Floats:
    """The features of one sweep, indexed [gate, feature], from the float32 spectra that solvers
    use."""
    processor = problem.processor if sweep.parallel else in_isolation(problem.processor)
    features = _parallel_features(problem, processor, problem.spectra, sweep.configuration(problem))
    return features if sweep.parallel else features * _FELT_IN_ISOLATION


def measure(errors: Floats, noise: float, rng: np.random.Generator) -> Floats:
    """Log-normal noise with this relative spread, whose median is the truth."""
    return errors * np.exp(noise * rng.standard_normal(np.shape(errors)))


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
    weights = weight_vector(problem.weights)
    checked = [problem.configuration(problem.options(each)) for each in configurations]
    truth = np.stack([benchmark_features(problem, each) @ weights for each in checked])
    configuration, parallel, gate = np.nonzero(np.broadcast_to(problem.circuit.used, truth.shape))
    error = measure(
        truth[configuration, parallel, gate],
        require_number("noise", noise),
        np.random.default_rng(seed),
    )
    return Benchmarks(
        tuple(configurations), configuration, gate, parallel == 1, error, noise * error
    )

"""A problem: a processor and a circuit, with the estimator that scores configurations."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snake_env.circuits.catalog import CircuitLike, load_circuit
from snake_env.circuits.circuit import Circuit
from snake_env.estimator.build import build_tables
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.mechanisms import error_components, places_of, wait_errors
from snake_env.estimator.one_sided import aligned, held_errors
from snake_env.estimator.options import OptionGrid
from snake_env.estimator.report import Report
from snake_env.estimator.shape_errors import shape_errors
from snake_env.estimator.sources import ProcessorLike, load_processor
from snake_env.estimator.terms import Mechanism, OptionCosts, Term
from snake_env.processor.configuration import Configuration
from snake_env.processor.layout import Layout
from snake_env.processor.processor import Processor
from snake_env.processor.spectra import Spectra
from snake_env.processor.weights import MECHANISMS, Weights, load_weights, mechanism_of
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Minimize the mean cycle error over one variable per gate: qubits first, then couplers.

    Args:
        processor: A `Processor`, a file, or `"layout@seed"`.
        circuit: A `Circuit`, a spec or a Stim file. The default is the layout's own.
        weights: `Weights` or a TOML file. The default is the processor's own, or else the shipped
            ones.
        mechanisms: Error mechanisms of your own, by name. Each takes the processor and yields
            `Term`s.
    """

    processor: Processor
    circuit: Circuit
    weights: Weights
    mechanisms: Mapping[str, Mechanism]

    def __init__(
        self,
        processor: ProcessorLike,
        circuit: CircuitLike = None,
        *,
        weights: Weights | PathLike | None = None,
        mechanisms: Mapping[str, Mechanism] | None = None,
    ) -> None:
        processor = load_processor(processor)
        object.__setattr__(self, "processor", processor)
        circuit = load_circuit(circuit, processor.layout)
        if circuit.unstructured and processor.extra_terms.sq_meets_cz:
            circuit = circuit.overlapping
        object.__setattr__(self, "circuit", circuit)
        chosen = processor.weights if weights is None else weights
        object.__setattr__(self, "weights", load_weights(chosen))
        object.__setattr__(self, "mechanisms", dict(mechanisms or {}))

    def __repr__(self) -> str:
        return f"Problem({self.processor.name!r}, {self.circuit.name!r})"

    @property
    def layout(self) -> Layout:
        return self.processor.layout

    @cached_property
    def cost(self) -> PairwiseCost:
        """The objective as a compiled pairwise cost over options."""
        return self.cost_with(self.spectra)

    def cost_with(self, spectra: Spectra) -> PairwiseCost:
        """The same, had these spectra been measured."""
        terms = [term for terms in self._terms.values() for term in terms]
        tables = build_tables(self.processor, spectra, self.grid, self.circuit, self.weights, terms)
        for mechanism in self.mechanisms.values():
            if isinstance(mechanism, OptionCosts):
                tables = tables._replace(unary=tables.unary + mechanism.costs)
        return PairwiseCost(tables)

    def on(self, processor: Processor) -> "Problem":
        """The same problem on another processor with this layout, such as this one after drift."""
        return Problem(processor, self.circuit, weights=self.weights, mechanisms=self.mechanisms)

    def with_spectra(self, spectra: Spectra) -> "Problem":
        """The same, with a `cost` as if these spectra had been measured."""
        problem = self.on(self.processor)
        problem.__dict__.update(grid=self.grid, spectra=spectra)
        return problem

    def refitted(self, processor: Processor) -> "Problem":
        """The same on a processor that has this one's spectra and bounds, but its own weights."""
        problem = Problem(processor, self.circuit, mechanisms=self.mechanisms)
        problem.__dict__.update(grid=self.grid, spectra=self.spectra)
        return problem

    @cached_property
    def grid(self) -> OptionGrid:
        return OptionGrid.of(self.processor, self.circuit)

    @cached_property
    def spectra(self) -> Spectra:
        """In float32, as solvers read them."""
        return Spectra.compiled(self.processor)

    @cached_property
    def plain_spectra(self) -> Spectra:
        """In float64, as reports read them."""
        return Spectra.plain(self.processor)

    @cached_property
    def _terms(self) -> dict[str, list[Term]]:
        terms = {name: list(make(self.processor)) for name, make in self.mechanisms.items()}
        for name in terms:
            for term in terms[name]:
                term.check(name, len(self.layout.gates))
        return terms

    def configuration(self, options: Ints) -> Configuration:
        """The frequencies that one option per variable stands for."""
        return self.grid.decode(options)

    def options(self, configuration: Configuration) -> Ints:
        """The inverse of `configuration`. A frequency off the grid or out of bounds is an error."""
        return self.grid.encode(configuration)

    def aligned(self, options: Ints) -> Ints:
        """The same, but that a qubit which stays at its idle during a gate does so exactly."""
        if not self.processor.one_sided:
            return options
        return aligned(self.grid, self.processor.held, options)

    def components(self, configuration: Configuration) -> dict[str, Floats]:
        """The unweighted error component that each weight multiplies, per gate."""
        checked = self.configuration(self.options(configuration))
        return error_components(self.processor, self.plain_spectra, self.circuit, checked)

    def unweighted_errors(self, configuration: Configuration) -> dict[str, Floats]:
        """Per gate, the mechanisms that no weight scales: an iSWAP's c-phase, the processor's
        shapes, and your own."""
        processor = self.processor
        if processor.shapes or processor.one_sided:  # these need `upper` to be stated
            configuration = self.configuration(self.options(configuration))
        errors = self.own_errors(configuration)
        if processor.shapes:
            places = places_of(processor, self.circuit, configuration)
            upper = configuration.stated_upper
            by_shapes = shape_errors(processor, self.plain_spectra, self.circuit, places, upper)
            for name, values in by_shapes.items():
                errors[name] = errors.get(name, 0) + values
        return errors

    def own_errors(self, configuration: Configuration) -> dict[str, Floats]:
        """Those of `unweighted_errors` that are not the processor's shapes."""
        errors: dict[str, Floats] = {name: np.zeros(len(self.layout.gates)) for name in self._terms}
        frequency = configuration.frequency_mhz
        for name, terms in self._terms.items():
            for term in terms:
                errors[name][term.gate] += term(*frequency[list(term.variables)])
        if self.processor.one_sided:
            places = places_of(self.processor, self.circuit, configuration)
            errors["held qubit"] = held_errors(self.processor, places)
        cphase = self.grid.trajectories.cphase_error
        if cphase.any():
            per_gate = np.pad(cphase, (len(self.layout.qubits), 0))
            errors["cphase"] = errors.get("cphase", 0) + per_gate
        return errors

    def evaluate(self, configuration: Configuration) -> Report:
        """Check a configuration and estimate its errors, in float64."""
        errors: dict[str, Floats] = {name: np.zeros(len(self.layout.gates)) for name in MECHANISMS}
        for name, component in self.components(configuration).items():
            errors[mechanism_of(name)] += getattr(self.weights, name) * component
        for name, values in self.unweighted_errors(configuration).items():
            errors[name] = errors.get(name, 0) + values
        waits = self.wait_errors(configuration.idle_mhz) if self.circuit.waits else None
        return Report(self.circuit, errors, waits)

    def wait_errors(self, idle_mhz: Floats) -> Floats:
        """Each qubit's average error in one wait for a readout, whether or not it ever waits."""
        return wait_errors(self.spectra, self.weights, np.arange(len(idle_mhz)), idle_mhz)

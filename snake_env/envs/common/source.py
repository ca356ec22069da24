"""Where an environment's problems come from."""

from typing import Any

import numpy as np

from snake_env.circuits.catalog import CircuitLike, load_circuit
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import ProcessorLike, resolve
from snake_env.inputs.errors import InputError
from snake_env.inputs.storage import PathLike
from snake_env.numerics import seeds
from snake_env.processor.family import Family, load_family
from snake_env.processor.generator import draw_processor
from snake_env.processor.layout import Layout
from snake_env.processor.weights import Weights, load_weights


class ProblemSource:
    """One fixed problem, or a new training processor on a layout for every episode."""

    def __init__(
        self,
        processor: ProcessorLike | Problem,
        circuit: CircuitLike,
        family: Family | PathLike,
        weights: Weights | PathLike | None,
    ) -> None:
        self.circuit, self.family, self.weights = (
            circuit,
            load_family(family),
            None if weights is None else load_weights(weights),
        )
        self.default = self._resolve(processor)
        self.layout = self.default if isinstance(self.default, Layout) else self.default.layout
        self.is_fixed = isinstance(self.default, Problem)
        load_circuit(circuit, self.layout)

    def draw(self, rng: np.random.Generator, options: dict[str, Any] | None) -> Problem:
        """`options` are those of `reset`: a "processor" there holds for this episode alone."""
        source = self.default
        if options:
            if unknown := set(options) - {"processor"}:
                raise InputError(f"unknown reset option {unknown.pop()!r}; there is 'processor'")
            source = self._resolve(options["processor"])
        if isinstance(source, Problem):
            return source
        return self._drawn(source, seeds.draw_training_seed(rng))

    def problem_for(self, seed: int) -> Problem:
        """The problem on the processor with this seed, unless the processor is fixed."""
        return (
            self.default if isinstance(self.default, Problem) else self._drawn(self.default, seed)
        )

    def _drawn(self, layout: Layout, seed: int) -> Problem:
        return Problem(
            draw_processor(layout, self.family, seed), self.circuit, weights=self.weights
        )

    def _resolve(self, processor: ProcessorLike | Problem) -> Problem | Layout:
        found = processor if isinstance(processor, Problem) else resolve(processor, self.family)
        if isinstance(found, Problem | Layout):
            return found
        return Problem(found, self.circuit, weights=self.weights)

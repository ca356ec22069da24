"""Where an environment's problems come from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from snake_env.circuits.catalog import CircuitLike, load_circuit
from snake_env.envs.observations.chart import Chart, chart_of
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import ProcessorLike, resolve
from snake_env.processor.family import Family, load_family
from snake_env.processor.generator import draw_processor
from snake_env.processor.layout import Layout
from snake_env.processor.weights import Weights, load_weights
from snake_env.rounds.truth import Truth
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics import seeds

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Chip:
    """A problem with its family, and what all the episodes on it can share."""

    problem: Problem
    family: Family
    hidden_seed: int | None = None  # the default follows from the processor's own seed
    # On the rewards track: what counts the gates of each step, in any environment on this chip.
    meter: Callable[[int], None] | None = None
    outlooks: dict[int, Any] = field(default_factory=dict)  # at the start of a walk, by foresight

    @cached_property
    def chart(self) -> Chart:
        return chart_of(self.problem)

    @cached_property
    def judge(self) -> Problem:
        """What a walk's rewards come from: the hidden truth if the family has unknown mechanisms,
        and otherwise the estimator."""
        if not self.family.unknown:
            return self.problem
        return Truth(self.problem, self.truth_seed, self.family).first

    @property
    def truth_seed(self) -> int:
        own = seeds.derived_seed("walk", self.problem.processor.provenance.seed)
        return own if self.hidden_seed is None else self.hidden_seed


Processors = ProcessorLike | Problem | Chip | Sequence[ProcessorLike | Problem]
Families = Family | PathLike | Sequence[Family | PathLike]
Origin = Chip | tuple[Layout, Family]  # a fixed chip, or what new ones are drawn from


def _listed(name: str, given: object) -> list[Any]:
    found = list(given) if isinstance(given, list | tuple) else [given]
    if not 1 <= len(found) <= limits.POOL:
        raise InputError(f"{name} must list from 1 to {limits.POOL} entries, not {len(found)}")
    return found


def _pick(origins: Sequence[T], rng: np.random.Generator) -> T:
    return origins[int(rng.integers(len(origins))) if len(origins) > 1 else 0]


class ProblemSource:
    """Each episode takes one of the processors with one of the families. A layout then draws a
    new training processor, unless a pool of them is reused."""

    def __init__(
        self,
        processor: Processors,
        circuit: CircuitLike,
        family: Families,
        weights: Weights | PathLike | None,
        pool: int | None = None,
    ) -> None:
        self.circuit, self.weights = circuit, None if weights is None else load_weights(weights)
        self.families = [load_family(each) for each in _listed("family", family)]
        self.origins = self._resolve(processor)
        layouts = (x.problem.layout if isinstance(x, Chip) else x[0] for x in self.origins)
        self.layouts = list(dict.fromkeys(layouts))
        self.layout = max(self.layouts, key=lambda layout: len(layout.gates))
        self.is_fixed = len(self.origins) == 1 and isinstance(self.origins[0], Chip)
        self.pool = pool if pool is None else require_integer("pool", pool, 1, limits.POOL)
        self.is_blind = False  # whether its environment shows nothing of the estimator
        self._pooled: dict[int, Chip] = {}
        for layout in self.layouts:
            load_circuit(circuit, layout)

    @property
    def hides_mechanisms(self) -> bool:
        return any((x.family if isinstance(x, Chip) else x[1]).unknown for x in self.origins)

    def draw(self, rng: np.random.Generator, options: dict[str, Any] | None) -> Chip:
        """`options` are those of `reset`: a "processor" there holds for this episode alone."""
        if not options:
            return self._from_pool(rng) if self.pool else self._new(_pick(self.origins, rng), rng)
        if unknown := set(options) - {"processor"}:
            raise InputError(f"unknown reset option {unknown.pop()!r}; there is 'processor'")
        return self._new(_pick(self._resolve(options["processor"]), rng), rng)

    def chip_for(self, seed: int) -> Chip:
        """The processor with this seed, unless it is fixed. Seeds take the origins in turn."""
        origin = self.origins[seed % len(self.origins)]
        return self._allowed(origin) if isinstance(origin, Chip) else self._drawn(*origin, seed)

    def _allowed(self, chip: Chip) -> Chip:
        if chip.meter and not self.is_blind:
            raise InputError("these settings show the estimator, so the rewards track refuses them")
        return chip

    def _from_pool(self, rng: np.random.Generator) -> Chip:
        """Each is drawn when first used, and is the same in every process."""
        if (number := int(rng.integers(self.pool or 1))) not in self._pooled:
            origin = self.origins[number % len(self.origins)]
            self._pooled.setdefault(number, self._new(origin, np.random.default_rng([number, 7])))
        return self._pooled[number]

    def _new(self, origin: Origin, rng: np.random.Generator) -> Chip:
        if isinstance(origin, Chip):
            return self._allowed(origin)
        return self._drawn(*origin, seeds.draw_training_seed(rng))

    def _drawn(self, layout: Layout, family: Family, seed: int) -> Chip:
        processor = draw_processor(layout, family, seed)
        return Chip(Problem(processor, self.circuit, weights=self.weights), family)

    def _resolve(self, processors: Processors) -> list[Origin]:
        if isinstance(processors, Chip):
            return [processors]
        listed = _listed("processor", processors)
        return [self._origin(each, family) for each in listed for family in self.families]

    def _origin(self, processor: ProcessorLike | Problem, family: Family) -> Origin:
        found = processor if isinstance(processor, Problem) else resolve(processor, family)
        if isinstance(found, Layout):
            return found, family
        if not isinstance(found, Problem):
            found = Problem(found, self.circuit, weights=self.weights)
        return Chip(found, family)

"""Where an environment's problems come from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from snake_env.circuits.catalog import CircuitLike, load_circuit
from snake_env.envs.observations.chip_data import ChipData, chip_data_of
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
POOL_STREAM = 7  # keeps a pool's draws apart from others of the same seed


@dataclass(frozen=True, eq=False)
class Chip:
    """A problem with its family, and what all the episodes on it can share."""

    problem: Problem
    family: Family
    hidden_seed: int | None = None  # the default follows from the processor's own seed
    # On the rewards track: what counts the gates of each step, in any environment on this chip.
    meter: Callable[[int], None] | None = None
    # The `Lookahead` at the start of a walk, for each foresight that has been asked for.
    lookaheads: dict[int, Any] = field(default_factory=dict)

    @cached_property
    def chip_data(self) -> ChipData:
        return chip_data_of(self.problem)

    @cached_property
    def true_problem(self) -> Problem:
        """What a walk's rewards come from: the hidden truth if the family has unknown mechanisms,
        and otherwise the estimator."""
        if not self.family.unknown:
            return self.problem
        return Truth(self.problem, self.truth_seed, self.family).first

    @property
    def truth_seed(self) -> int:
        if self.hidden_seed is not None:
            return self.hidden_seed
        return seeds.derived_seed("walk", self.problem.processor.provenance.seed)

    @property
    def layout(self) -> Layout:
        return self.problem.layout


class ChipDistribution(NamedTuple):
    """What new chips are drawn from."""

    layout: Layout
    family: Family


Processors = ProcessorLike | Problem | Chip | Sequence[ProcessorLike | Problem]
Families = Family | PathLike | Sequence[Family | PathLike]
Origin = Chip | ChipDistribution


def _listed(name: str, given: object) -> list[Any]:
    found = list(given) if isinstance(given, list | tuple) else [given]
    if not 1 <= len(found) <= limits.POOL:
        raise InputError(f"{name} must list from 1 to {limits.POOL} entries, not {len(found)}")
    return found


def _pick(origins: Sequence[T], rng: np.random.Generator) -> T:
    if len(origins) == 1:
        return origins[0]
    return origins[int(rng.integers(len(origins)))]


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
        self.circuit = circuit
        self.weights = None if weights is None else load_weights(weights)
        self.families = [load_family(each) for each in _listed("family", family)]
        self.origins = self._resolve(processor)
        self.layouts = list(dict.fromkeys(origin.layout for origin in self.origins))
        self.layout = max(self.layouts, key=lambda layout: len(layout.gates))  # the largest
        self.is_fixed = len(self.origins) == 1 and isinstance(self.origins[0], Chip)
        self.pool = None if pool is None else require_integer("pool", pool, 1, limits.POOL)
        self.is_blind = False  # whether its environment shows nothing of the estimator
        self._pooled: dict[int, Chip] = {}
        for layout in self.layouts:
            load_circuit(circuit, layout)  # so that a bad circuit is refused now, not at a reset

    @property
    def hides_mechanisms(self) -> bool:
        return any(origin.family.unknown for origin in self.origins)

    def draw(self, rng: np.random.Generator, options: dict[str, Any] | None) -> Chip:
        """`options` are those of `reset`: a "processor" there holds for this episode alone."""
        if options:
            if unknown := set(options) - {"processor"}:
                raise InputError(f"unknown reset option {unknown.pop()!r}; there is 'processor'")
            origins = self._resolve(options["processor"])
            return self._new(_pick(origins, rng), rng)
        if self.pool:
            return self._from_pool(int(rng.integers(self.pool)))
        return self._new(_pick(self.origins, rng), rng)

    def chip_for(self, seed: int) -> Chip:
        """The processor with this seed, unless it is fixed. Seeds take the origins in turn."""
        origin = self.origins[seed % len(self.origins)]
        if isinstance(origin, Chip):
            return self._allowed(origin)
        return self._drawn(origin, seed)

    def _allowed(self, chip: Chip) -> Chip:
        if chip.meter and not self.is_blind:
            raise InputError("these settings show the estimator, so the rewards track refuses them")
        return chip

    def _from_pool(self, number: int) -> Chip:
        """Each is drawn when first used, and is the same in every process."""
        if number not in self._pooled:
            origin = self.origins[number % len(self.origins)]
            chip = self._new(origin, np.random.default_rng([number, POOL_STREAM]))
            self._pooled.setdefault(number, chip)  # another thread may have drawn it meanwhile
        return self._pooled[number]

    def _new(self, origin: Origin, rng: np.random.Generator) -> Chip:
        if isinstance(origin, Chip):
            return self._allowed(origin)
        return self._drawn(origin, seeds.draw_training_seed(rng))

    def _drawn(self, origin: ChipDistribution, seed: int) -> Chip:
        processor = draw_processor(origin.layout, origin.family, seed)
        return Chip(Problem(processor, self.circuit, weights=self.weights), origin.family)

    def _resolve(self, processors: Processors) -> list[Origin]:
        if isinstance(processors, Chip):
            return [processors]
        listed = _listed("processor", processors)
        return [self._origin(each, family) for each in listed for family in self.families]

    def _origin(self, processor: ProcessorLike | Problem, family: Family) -> Origin:
        found = processor if isinstance(processor, Problem) else resolve(processor, family)
        if isinstance(found, Layout):
            return ChipDistribution(found, family)
        if not isinstance(found, Problem):
            found = Problem(found, self.circuit, weights=self.weights)
        return Chip(found, family)

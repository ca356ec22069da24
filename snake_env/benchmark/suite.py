"""A suite: the processors on which solvers are compared."""

import json
import secrets
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from snake_env.benchmark.entrants import Job
from snake_env.circuits.catalog import load_circuit
from snake_env.circuits.layouts import named_layout
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.processor.family import DEFAULT_FAMILY, Family, load_family
from snake_env.processor.processor import COUPLER_FIELDS, DEFECT_FIELDS, QUBIT_FIELDS
from snake_env.processor.weights import Weights, load_weights
from snake_env.rounds.detectors import as_planned
from snake_env.rounds.protocol import Plan
from snake_env.rounds.session import DEFAULT_BUDGET
from snake_env.rounds.truth import Truth, without_seed
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.inputs.storage import PathLike, Record
from snake_env.support.numerics import seeds

FINGERPRINT_TOLERANCE = 1e-8  # far above rounding, and far below any change that matters
FINGERPRINTS_VERSION = 1
FRESH = "-fresh-"  # in the name of a suite that was drawn afresh
Fingerprint = tuple[float, ...]


class Refinement(Record):
    budget: float = Field(DEFAULT_BUDGET, ge=1, le=limits.BUDGET)
    noise: float = Field(DEFAULT_NOISE, ge=0, le=1)


class Instance(Record):
    """All that it takes to make one problem again, on any machine."""

    group: str
    layout: str
    seed: NonNegativeInt
    circuit: str | None
    family: Family
    weights: Weights
    refinement: Refinement | None
    plan: Plan | None = None
    secret: NonNegativeInt | None = None
    added_later = ("plan", "secret")

    @property
    def name(self) -> str:
        return f"{self.group}@{self.seed}"

    @property
    def job(self) -> Job:
        if self.plan and self.plan.cycles:
            return "steer"
        if self.plan:
            return "discover" if self.plan.is_free else "maintain"
        return "refine" if self.refinement else "solve"

    @property
    def is_hidden(self) -> bool:
        """Whether a hidden truth scores it."""
        return self.job != "solve" or self.family.unknown is not None

    @property
    def earlier_seed(self) -> int:
        """What entrants were given in results that store no seed."""
        return seeds.derived_seed(self.name) % 2**31 if self.is_hidden else self.seed

    @property
    def hidden_seed(self) -> int:
        """That of the truth and the noise."""
        if self.secret is None and self.refinement:
            return self.seed
        return seeds.derived_seed(self.name, self.secret)

    def problem(self) -> Problem:
        """What a solver is given."""
        processor = generate(self.layout, self.seed, family=self.family)
        weights = processor.weights if self.family.varies else self.weights
        problem = Problem(processor, self.circuit, weights=weights)
        problem = as_planned(problem, self.plan) if self.plan else problem
        return without_seed(problem) if self.is_hidden else problem

    def true_problem(self) -> Problem:
        """What scores its answer: the same, or the hidden truth, as it is in the end."""
        if not self.is_hidden:
            return self.problem()
        return truth_of(self)[self.plan.rounds if self.plan else 0]


@lru_cache(maxsize=3)
def truth_of(instance: Instance) -> Truth:
    hours = instance.plan.hours if instance.plan else 0.0
    return Truth(instance.problem(), instance.hidden_seed, instance.family, hours)


def fingerprint(truth: Problem) -> Fingerprint:
    """Numbers, not a hash, so that machines that differ in the last digit still agree: a
    weighted sum of all the processor's values, and the errors of two fixed configurations."""
    processor = truth.processor
    sizes = truth.grid.sizes
    fields = [getattr(processor, name) for name in (*QUBIT_FIELDS, *COUPLER_FIELDS, "stray_mhz")]
    fields += [getattr(processor.defects, name) for name in DEFECT_FIELDS]
    values = np.log1p(np.abs(np.concatenate(fields)))
    probes = [np.arange(len(sizes)) * stride % sizes for stride in (37, 101)]
    errors = [truth.evaluate(truth.configuration(options)).mean_cycle_error for options in probes]
    weighted_sum = values @ (2 + np.cos(np.arange(len(values))))
    return tuple(float(f"{x:.11g}") for x in (weighted_sum, *errors))


def same_fingerprint(a: Fingerprint, b: Fingerprint) -> bool:
    return len(a) == len(b) and np.allclose(a, b, rtol=FINGERPRINT_TOLERANCE, atol=0)


class _Group(Record):
    layout: str
    count: int = Field(ge=1, le=10_000)
    family: str = DEFAULT_FAMILY
    circuit: str | None = None
    rounds: int | None = Field(None, ge=1, le=limits.ROUNDS)  # in place of the plan's


class _SuiteFile(Record):
    version: PositiveInt
    split: Literal["test", "validation"] = "test"
    time_limit_s: float = Field(300.0, gt=0, le=limits.SECONDS)
    refinement: Refinement | None = None
    plan: Plan | None = None
    secret: NonNegativeInt | None = None
    groups: list[_Group] = Field(min_length=1)


class Suite(Record):
    name: str
    version: PositiveInt
    time_limit_s: PositiveFloat
    instances: list[Instance] = Field(min_length=1)
    fingerprints: dict[str, Fingerprint]  # by instance

    @property
    def job(self) -> Job:
        return self.instances[0].job

    @property
    def drifts(self) -> bool:
        plan = self.instances[0].plan
        return plan is not None and plan.drifts

    def matches(self, other: "Suite") -> bool:
        rest = {"fingerprints"}
        return self.model_dump(exclude=rest) == other.model_dump(exclude=rest) and all(
            same_fingerprint(mine, other.fingerprints.get(name, ()))
            for name, mine in self.fingerprints.items()
        )


def _instances(file: _SuiteFile, path: PathLike) -> list[Instance]:
    pool = seeds.TEST if file.split == "test" else seeds.VALIDATION
    instances: list[Instance] = []
    if file.plan and file.refinement:
        raise InputError(f"{path}: give a plan or a refinement, not both")
    for i, group in enumerate(file.groups):
        with blame(f"{path}: groups[{i}]"):
            family = load_family(group.family)
            load_circuit(group.circuit, named_layout(group.layout))
            extras = [x for x in (family.name, group.circuit) if x and x != DEFAULT_FAMILY]
            plan = file.plan
            if group.rounds:
                if plan is None:
                    raise InputError("rounds needs a plan")
                plan = plan.model_copy(update={"rounds": group.rounds})
                extras.append(f"{group.rounds} rounds")
            name = " ".join([group.layout, *extras])
            if any(instance.group == name for instance in instances):
                raise InputError(f"{name} is listed twice")
        instances += [
            Instance(
                group=name,
                layout=group.layout,
                seed=seed,
                circuit=group.circuit,
                family=family,
                weights=load_weights(family.weights),
                refinement=file.refinement,
                plan=plan,
                secret=file.secret,
            )
            for seed in pool[: group.count]
        ]
    return instances


def load_suite(name: PathLike) -> Suite:
    """A shipped suite by name, or a TOML file. Fingerprints are pinned in the JSON file beside
    it; without one, they are whatever this machine generates."""
    path = storage.find_config("suites", name)
    file = storage.validate(_SuiteFile, storage.read_toml(path), path)
    instances = _instances(file, path)
    pins = path.with_suffix(".fingerprints.json")
    if pins.exists():
        prints = storage.unstamp(
            storage.read_json(pins), "fingerprints", FINGERPRINTS_VERSION, pins
        )
        if set(prints) != {instance.name for instance in instances}:
            raise InputError(f"{pins}: its instances are not those of {path.name}")
    else:
        prints = {instance.name: fingerprint(instance.true_problem()) for instance in instances}
    settings = {"name": path.stem, "version": file.version, "time_limit_s": file.time_limit_s}
    return storage.validate(
        Suite, {**settings, "instances": instances, "fingerprints": prints}, pins
    )


def drawn_afresh(suite: Suite) -> Suite:
    """The same groups, on processors and truths that nobody has seen."""
    first_seed = seeds.FRESH.start + secrets.randbelow(2**61)
    secret = secrets.randbits(62)
    instances = [
        instance.model_copy(update={"seed": seed, "secret": secret})
        for seed, instance in enumerate(suite.instances, first_seed)
    ]
    return with_instances(suite, f"{suite.name}{FRESH}{secrets.token_hex(3)}", instances)


def with_instances(suite: Suite, name: str, instances: list[Instance]) -> Suite:
    prints = {instance.name: fingerprint(instance.true_problem()) for instance in instances}
    return suite.model_copy(update={"name": name, "instances": instances, "fingerprints": prints})


def pin_fingerprints(path: PathLike) -> None:
    """Record what a suite file generates today, so that any later change is caught.

    Args:
        path: The suite's TOML file. The pins go beside it.
    """
    pins = storage.find_config("suites", path).with_suffix(".fingerprints.json")
    if pins.exists():
        raise InputError(
            f"{pins}: already exists; a changed suite needs a new version and new pins"
        )
    document = storage.stamp("fingerprints", FINGERPRINTS_VERSION, load_suite(path).fingerprints)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    storage.write_bytes(pins, ("{\n" + ",\n".join(lines) + "\n}\n").encode())

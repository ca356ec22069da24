"""A suite: the processors on which solvers are compared."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field, PositiveInt

from snake_env import seeds, storage
from snake_env.circuits.catalog import load_circuit
from snake_env.errors import InputError, blame
from snake_env.estimator.problem import Problem
from snake_env.processor.catalog import named_layout
from snake_env.processor.family import DEFAULT_FAMILY, load_family
from snake_env.processor.source import generate
from snake_env.storage import PathLike, Record


class Group(Record):
    layout: str
    count: int = Field(ge=1, le=len(seeds.TEST))
    family: str = DEFAULT_FAMILY
    circuit: str = "xeb"

    @property
    def name(self) -> str:
        extras = [
            value for value in (self.family, self.circuit) if value not in (DEFAULT_FAMILY, "xeb")
        ]
        return " ".join([self.layout, *extras])


@dataclass(frozen=True)
class Instance:
    group: Group
    seed: int

    def problem(self) -> Problem:
        group = self.group
        return Problem(generate(group.layout, self.seed, family=group.family), group.circuit)


class Suite(Record):
    name: str
    version: PositiveInt
    split: Literal["test", "validation"] = "test"
    groups: list[Group] = Field(min_length=1)

    def instances(self) -> list[Instance]:
        pool = seeds.TEST if self.split == "test" else seeds.VALIDATION
        return [Instance(group, seed) for group in self.groups for seed in pool[: group.count]]


def load_suite(name: PathLike) -> Suite:
    """A shipped suite by name, or a TOML file."""
    path = storage.find_config("suites", name)
    suite = storage.validate(Suite, {"name": path.stem, **storage.read_toml(path)}, path)
    for i, group in enumerate(suite.groups):
        with blame(f"{path}: groups[{i}]"):
            load_family(group.family)
            load_circuit(group.circuit, named_layout(group.layout))
            if group.name in [other.name for other in suite.groups[:i]]:
                raise InputError(f"{group.name} is listed twice")
    return suite

"""What a study works with: a pool of workers, and a choice between a full and a quick run."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

from snake_env.processor.family import MEASURED_FAMILY, Family, load_family
from snake_env.support.inputs.storage import PathLike

Task = TypeVar("Task")
Value = TypeVar("Value")


@dataclass
class Lab:
    """The settings of one run of a study, and its progress."""

    pool: Executor
    quick: bool = False
    progress: Callable[[int, int], None] | None = None
    family: str | None = None  # in place of the study's own
    data: PathLike | None = None  # measurements
    done: int = 0  # tasks, as is `planned`
    planned: int = 0

    @property
    def physical(self) -> Family:
        """The family of a study that is held against a real chip."""
        return load_family(self.family or MEASURED_FAMILY)

    def pick(self, full: Value, quick: Value) -> Value:
        """A size or a setting, for the full run and for the quick one."""
        return quick if self.quick else full

    def map(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> list[Value]:
        """Run the tasks on the workers and report progress. Results are in the tasks' order."""
        tasks = list(tasks)
        self.planned = max(self.planned, self.done + len(tasks))
        results = []
        for result in self.pool.map(function, tasks):
            results.append(result)
            self.done += 1
            if self.progress:
                self.progress(self.done, self.planned)
        return results

"""What a study works with: a pool of workers, and a choice between a full and a quick run."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

Task = TypeVar("Task")
Value = TypeVar("Value")


@dataclass
class Lab:
    pool: Executor
    quick: bool = False
    progress: Callable[[int, int], None] | None = None
    done: int = 0
    planned: int = 0

    def pick(self, full: Value, quick: Value) -> Value:
        return quick if self.quick else full

    def map(self, function: Callable[[Task], Value], tasks: Iterable[Task]) -> list[Value]:
        tasks, results = list(tasks), []
        self.planned = max(self.planned, self.done + len(tasks))
        for result in self.pool.map(function, tasks):
            results.append(result)
            self.done += 1
            if self.progress:
                self.progress(self.done, self.planned)
        return results

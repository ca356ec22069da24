"""Reinforced message passing on the whole chip."""

from dataclasses import dataclass

from snake_env.engines.propagation import DEFAULT_ITERATIONS, LEAST_TEMPERATURE, propagate
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import require_number, whole_fields
from snake_env.support.numerics.parallel import available_cores


@dataclass(frozen=True)
class Propagate:
    """Message passing that is driven to a decision, then descent. It uses no random number.

    Attributes:
        rounds: Iterations of messages. More are slower and a little better.
        temperature: How soft the messages are, in summed cycle error. The default follows
            the scale of the costs.
        workers: How many threads to use. The result does not depend on it.
    """

    kinds = ("solver",)
    rounds: int = DEFAULT_ITERATIONS
    temperature: float | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        whole_fields(self, rounds=(1, limits.ITERATIONS), workers=(1, limits.WORKERS))
        if self.temperature is not None:
            require_number("temperature", self.temperature, LEAST_TEMPERATURE, 1)

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        threads = self.workers or available_cores()
        found = propagate(problem.cost, self.rounds, self.temperature, threads)
        return problem.configuration(found.options)

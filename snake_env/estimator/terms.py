"""Error mechanisms that users add."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from snake_env.processor.processor import Processor
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats


@dataclass(frozen=True)
class Term:
    """An error that depends on the frequencies of one or two gates.

    Attributes:
        gate: The gate that suffers it, as an index into `Layout.gates`.
        variables: The gates whose frequencies it depends on.
        error: Takes one array of MHz for each of those, broadcasts them, and returns probabilities.
    """

    gate: int
    variables: tuple[int] | tuple[int, int]
    error: Callable[..., Floats]

    def check(self, mechanism: str, gates: int) -> None:
        distinct = len(set(self.variables))
        if distinct != len(self.variables) or distinct not in (1, 2):
            raise InputError(f"mechanism {mechanism!r}: a term needs one or two distinct variables")
        if not all(0 <= gate < gates for gate in (self.gate, *self.variables)):
            raise InputError(f"mechanism {mechanism!r}: gates are numbered 0 to {gates - 1}")

    def __call__(self, *frequency_mhz: Floats) -> Floats:
        shape = np.broadcast_shapes(*(np.shape(f) for f in frequency_mhz))
        errors = np.broadcast_to(self.error(*frequency_mhz), shape)
        if not (np.isfinite(errors) & (errors >= 0)).all():
            raise InputError(f"a term on gate {self.gate} gave a negative or non-finite error")
        return errors


@dataclass(frozen=True, eq=False)
class OptionCosts:
    """A mechanism that steers solvers, and is in no report. `costs` is indexed [gate, option]."""

    costs: Floats

    def __call__(self, processor: Processor) -> Iterable[Term]:
        return ()


Mechanism = Callable[[Processor], Iterable[Term]]

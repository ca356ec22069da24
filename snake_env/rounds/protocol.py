"""The interfaces between a method and a chip: in rounds, and gate by gate."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

from pydantic import Field

from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits
from snake_env.support.inputs.storage import Record
from snake_env.support.numerics.arrays import Floats, Ints

MOVE_PRICE, SCAN_PRICE = 2e-4, 1e-3  # chosen


class Plan(Record):
    """The terms of a run.

    Attributes:
        rounds: How many.
        hours: Between rounds. The chip then drifts, and the score is the mean error over the
            rounds. With 0 it holds still, and the score is the final error.
        noise: The relative spread of a benchmark.
        move_price: A move costs as much as one coupler's cycle error being this much worse for one
            round.
        scan_price: The same for a scan of one qubit.
        cycles: If given, a round runs the circuit's code for this many cycles, and measures by its
            detectors and not by benchmarks. The error in the score is then the mean detection
            rate, and no scan is made.
    """

    rounds: int = Field(28, ge=1, le=limits.ROUNDS)
    hours: float = Field(6.0, ge=0, le=1e4)
    noise: float = Field(DEFAULT_NOISE, ge=0, le=1)
    move_price: float = Field(MOVE_PRICE, ge=0, le=1)
    scan_price: float = Field(SCAN_PRICE, ge=0, le=1)
    cycles: int | None = Field(None, ge=1, le=limits.CYCLES)
    added_later = ("cycles",)

    @property
    def drifts(self) -> bool:
        """Whether the chip changes between rounds."""
        return self.hours > 0

    @property
    def is_free(self) -> bool:
        """Whether only the last configuration counts, and it costs nothing to try others."""
        return not (self.drifts or self.move_price)

    def may_scan(self, number: int) -> bool:
        """Whether scans can come with the reading of this round."""
        return number < self.rounds and not self.cycles

    def score(self, errors: Sequence[float], moves: int, scans: int, couplers: int) -> float:
        """`errors` are the mean cycle errors after each round so far."""
        paid = (self.move_price * moves + self.scan_price * scans) / couplers
        if self.drifts:
            return (sum(errors) + paid) / len(errors)
        return errors[-1] + paid


MAINTAIN = Plan()
REFINE = Plan(rounds=6, hours=0)
DISCOVER = Plan(rounds=8, hours=0, move_price=0)
STEER = Plan(move_price=0, cycles=4_000_000)  # the cycles of one update in Sivak et al.


class Reading(NamedTuple):
    """One round's measurements.

    Attributes:
        number: Round 0 is that of the starting configuration.
        options: Shape (gates,): each gate's option, as it was measured.
        errors: Shape (gates,): each qubit's SQ error, then each coupler's cycle error.
        scans: By qubit: frequencies in MHz, and T1 in µs.
    """

    number: int
    options: Ints
    errors: Floats
    scans: Mapping[int, tuple[Floats, Floats]]


class CodeReading(Reading):
    """The reading of a round that measures by detectors. Its errors are inferred from them.

    Attributes:
        detection_rates: Shape (qubits,): the mean rate of the detectors that begin with a
            measurement of that qubit, or 0 if none does.
    """

    detection_rates: Floats


class Decision(NamedTuple):
    """What a maintainer does next.

    Attributes:
        options: Shape (gates,): each gate's option for the next round.
        scans: The qubits whose scans come with its reading.
    """

    options: Ints
    scans: Sequence[int] | Ints = ()


Controller = Callable[[Reading], Decision]


@runtime_checkable
class Maintainer(Protocol):
    """`problem` is the characterization. The same seed and readings give the same decisions."""

    def maintain(self, problem: Problem, plan: Plan, seed: int, /) -> Controller: ...


class RoundDevice(Protocol):
    """All that a run knows of a chip. `number` is the round's: if a run is killed during a call,
    it makes that call again, and a device that has kept the answer need not measure."""

    def tune(self, configuration: Configuration) -> None:
        """Set every frequency. Those that are already so need no work."""

    def measure_round(self, number: int) -> Floats:
        """Parallel benchmarks: each qubit's SQRB error, then each coupler's CZXEB cycle error."""

    def scan(self, number: int, qubit: int, frequency_mhz: Floats) -> Floats:
        """One qubit's T1 in µs at each of these frequencies."""


class CodeDevice(Protocol):
    """What takes the place of a `RoundDevice` if the plan has `cycles`."""

    def tune(self, configuration: Configuration) -> None:
        """Set every frequency. Those that are already so need no work."""

    def detect(self, number: int, circuit: Any, shots: int) -> Any:
        """Run this `stim.Circuit`, whose qubits are numbered as in the layout. Returns its
        detection events, in any form that `qec.diagnose` takes."""


class Device(Protocol):
    """All that refinement knows of a chip. Gates are numbered as in `Layout.gates`."""

    def tune(self, gate: int, frequency_mhz: float, upper: int) -> None:
        """Set an idle or an interaction. `upper` is a coupler's qubit on top; for a qubit, 0."""

    def measure(self, gate: int) -> float:
        """A parallel benchmark: a qubit's SQRB error, or a coupler's CZXEB cycle error."""


@runtime_checkable
class Refiner(Protocol):
    """`problem` is the characterization. The device allows `measurements` calls of `measure`."""

    def refine(
        self,
        problem: Problem,
        start: Configuration,
        device: Device,
        measurements: int,
        seed: int,
        /,
    ) -> Configuration: ...

"""A whole run, on a lab's device or on a simulated chip."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import Family, load_family
from snake_env.rounds.answers import require_no_waits
from snake_env.rounds.journal import JOURNAL_FILE, Journal
from snake_env.rounds.journalled import JournalledDevice
from snake_env.rounds.listening import Listening, as_planned
from snake_env.rounds.operation import Operation, measured_error
from snake_env.rounds.protocol import MAINTAIN, Maintainer, Plan
from snake_env.rounds.regimes import usual_family
from snake_env.rounds.signals import catching_termination
from snake_env.rounds.simulation import simulated
from snake_env.rounds.truth import Truth, without_seed
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_integer, require_number
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats
from snake_env.support.numerics.seeds import derived_seed

TIMEOUT_S = 4 * 3600.0  # chosen: the 2024 paper takes 2.5 hours to calibrate and benchmark a chip


@dataclass(frozen=True, eq=False)
class Run:
    """What happened, from round 0 on. Errors are mean cycle errors; or if the plan has `cycles`,
    mean detection rates.

    Attributes:
        plan: The run's terms.
        configuration: The last one.
        moved: Shape (rounds + 1, gates).
        scanned: Shape (rounds + 1, qubits).
        measured: Shape (rounds + 1,).
        true: The same without noise, in simulation.
        left_alone: The true error had nothing moved, in simulation.
    """

    plan: Plan
    configuration: Configuration
    moved: Bools
    scanned: Bools
    measured: Floats
    true: Floats | None
    left_alone: Floats | None

    @property
    def score(self) -> float:
        """The error, final or averaged, plus the prices. On a device it is the measured error."""
        errors = self.measured if self.true is None else self.true
        couplers = self.moved.shape[1] - self.scanned.shape[1]
        return float(
            self.plan.score(list(errors[1:]), self.moved.sum(), self.scanned.sum(), couplers)
        )


def maintain(
    problem: Problem,
    start: Configuration,
    maintainer: Maintainer,
    plan: Plan = MAINTAIN,
    *,
    device: Any = None,
    out: PathLike | None = None,
    resume: bool = False,
    wait: bool = True,
    seed: int = 0,
    family: Family | PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    timeout: float = TIMEOUT_S,
    name: str | None = None,
) -> Run:
    """Benchmark the chip round after round, and let a maintainer move and scan.

    Args:
        problem: The processor and circuit, with their estimator.
        start: The configuration of round 0. A gate that does not move keeps its frequency, even
            off the grid.
        maintainer: Decides after each round.
        plan: The run's terms.
        device: The chip: a `RoundDevice`, or if the plan has `cycles`, a `CodeDevice`. The default
            is simulated.
        out: A folder for a journal, and for the last configuration that was measured.
        resume: Whether to go on from that journal.
        wait: Whether a device is measured only every `plan.hours`.
        seed: Seeds whatever is random.
        family: How a simulated chip drifts, and how it differs from `problem`.
        progress: Called with the work done and the work in all.
        timeout: The most seconds that one call of a device may take.
        name: The maintainer's, for the journal.

    Returns:
        What happened in each round.
    """
    if out is not None:
        storage.require_writable(Path(out) / JOURNAL_FILE)
    problem, timeout = as_planned(problem, plan), require_number("timeout", timeout, 1e-3, 1e8)
    rounded, chip = problem.grid.snapped(start), None
    first = problem.options(rounded)
    controller = maintainer.maintain(without_seed(problem), plan, derived_seed(seed, "policy"))
    header = _header(problem, plan, seed) | {"start": first.tolist(), "device": device is not None}
    header |= {"start_mhz": start.frequency_mhz.tolist(), "solver": name}
    if device is None:
        chosen = load_family(family or usual_family(problem.processor, plan.hours))
        truth = Truth(problem, derived_seed(seed, "truth"), chosen, plan.hours)
        device = chip = simulated(truth, plan)
        header["family"] = chosen.model_dump()
    elif out is None:
        raise InputError("a device needs a folder for its journal")
    elif plan.cycles:
        device = Listening(device, problem, plan.cycles)
    elif missing := [m for m in ("tune", "measure_round", "scan") if not hasattr(device, m)]:
        raise InputError(f"the device has no method {missing[0]!r}")
    else:
        require_no_waits(problem)
    book = None
    if out is not None:
        journal = Journal(Path(out), header, resume)
        start = start if journal.header["version"] > 1 else rounded  # as that run tuned the chip
        pace = (0.0, None) if chip else (plan.hours * wait, timeout)
        device = book = JournalledDevice(device, problem, journal, *pace)
    with _falling_back(book) if book else nullcontext():
        operation = Operation(problem, first, device, plan, exact=start)
        readings = [operation.reading]
        while not operation.finished:
            if progress:
                progress(operation.reading.number, plan.rounds)
            readings.append(operation.advance(controller(operation.reading)))
    options, qubits = np.array([r.options for r in readings]), range(len(problem.layout.qubits))
    return Run(
        plan,
        operation.configuration(options[-1]),
        np.diff(options, axis=0, prepend=options[:1]) != 0,
        np.array([[q in r.scans for q in qubits] for r in readings]),
        np.array([measured_error(problem, r) for r in readings]),
        *(
            np.array([chip.error(n, row) for n, row in enumerate(rows)]) if chip else None
            for rows in (options, [first] * len(options))
        ),
    )


@contextmanager
def _falling_back(book: JournalledDevice) -> Iterator[None]:
    """However the run ends, the chip is left at a configuration that was measured."""
    with book.journal.stream, catching_termination():
        try:
            yield
            book.finish()
        except BaseException as error:
            cause = str(error) if isinstance(error, InputError) else repr(error)
            state = book.fall_back(cause)
            if isinstance(error, InputError):
                raise InputError(f"{cause}. {state}") from error
            error.add_note(state)
            raise


def _header(problem: Problem, plan: Plan, seed: int) -> dict[str, Any]:
    """The circuit and the weights come before the digest, which covers them too, so that a refusal
    can name them."""
    c = problem.circuit
    circuit = c.layers, c.gate, c.unstructured, c.gate_weights.round(6).tolist()
    return {
        "plan": plan.model_dump(),
        "seed": require_integer("seed", seed, 0),
        "circuit": hashlib.sha256(repr(circuit).encode()).hexdigest()[:16],
        "weights": problem.weights.model_dump(),
        "processor": _digest(problem),
    }


def _digest(problem: Problem) -> str:
    """Of what was read or drawn, and so the same on any machine."""
    p = problem.processor
    parts = problem.layout.gates, problem.circuit.layers, problem.weights.model_dump()
    numbers = np.concatenate([p.max_mhz, p.t1_us, p.stray_mhz, p.defects.frequency_mhz])
    return hashlib.sha256(repr((parts, numbers.round(6).tolist())).encode()).hexdigest()[:16]

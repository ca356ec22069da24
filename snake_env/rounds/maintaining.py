"""`maintain`: a whole run in rounds, on a lab's device or on a simulated chip, with its journal."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import Family, load_family
from snake_env.rounds.answers import AnswerChecks
from snake_env.rounds.caution import Cautious, needs_caution
from snake_env.rounds.defaults import usual_family
from snake_env.rounds.detectors import as_planned
from snake_env.rounds.journal import JOURNAL_FILE, Journal, read_journal
from snake_env.rounds.journalled import JournalledDevice
from snake_env.rounds.protocol import MAINTAIN, Maintainer, Plan
from snake_env.rounds.runner import Run, Runner, connect
from snake_env.rounds.signals import catching_termination
from snake_env.rounds.truth import Truth, without_seed
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_integer, require_number
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.seeds import derived_seed

TIMEOUT_S = 4 * 3600.0  # chosen: the 2024 paper takes 2.5 hours to calibrate and benchmark a chip
CAUTIOUS_MARK = " --cautious"  # ends the policy's name in a journal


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
    cautious: bool | None = None,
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
        cautious: Whether the maintainer may act only around gates that have gone bad. By default
            our own maintainers are so held on an imported chip, unless moves are free. A run that
            is resumed goes on as it began.

    Returns:
        What happened in each round.
    """
    folder = None if out is None else Path(out)
    is_real = device is not None
    if folder:
        storage.require_writable(folder / JOURNAL_FILE)
    elif is_real:
        raise InputError("a device needs a folder for its journal")
    problem = as_planned(problem, plan)
    timeout = require_number("timeout", timeout, 1e-3, 1e8)
    if cautious is None and resume and folder:
        cautious = _began_cautious(folder)
    if cautious is None:
        cautious = needs_caution(problem, plan, maintainer)
    if cautious and not isinstance(maintainer, Cautious):
        name = f"{name or type(maintainer).__name__}{CAUTIOUS_MARK}"
        maintainer = Cautious(maintainer)

    rounded = problem.grid.snapped(start)
    first = problem.options(rounded)
    controller = maintainer.maintain(without_seed(problem), plan, derived_seed(seed, "policy"))
    header = _header(problem, plan, seed)
    header["start"] = first.tolist()
    header["device"] = is_real
    header["start_mhz"] = start.frequency_mhz.tolist()
    header["solver"] = name
    if is_real:
        _require_methods(device, plan)
    else:
        drifting = load_family(family or usual_family(problem.processor, plan.hours))
        header["family"] = drifting.model_dump()
        device = Truth(problem, derived_seed(seed, "truth"), drifting, plan.hours)
    device = connect(device, problem, plan)
    if folder is None:
        return Runner(problem, plan, device, first, start).run(controller, progress).result()

    journal = Journal(folder, header, resume)
    if journal.header["version"] == 1:  # that release tuned the chip to the grid
        start = rounded
    journalled = JournalledDevice(
        device,
        AnswerChecks(problem, plan, is_real),
        journal,
        hours=plan.hours if is_real and wait else 0.0,
        timeout=timeout if is_real else None,
    )
    with _falling_back(journalled):
        runner = Runner(problem, plan, journalled, first, start).run(controller, progress)
    return runner.result()


def _began_cautious(folder: Path) -> bool | None:
    """None if the folder has no journal."""
    path = folder / JOURNAL_FILE
    if not path.is_file():
        return None
    header, _, _ = read_journal(path)
    return str(header.get("solver")).endswith(CAUTIOUS_MARK)


def _require_methods(device: Any, plan: Plan) -> None:
    if plan.cycles:  # DetectorDevice checks for its own
        return
    for method in ("tune", "measure_round", "scan"):
        if not hasattr(device, method):
            raise InputError(f"the device has no method {method!r}")


@contextmanager
def _falling_back(device: JournalledDevice) -> Iterator[None]:
    """However the run ends, the chip is left at a configuration that was measured."""
    with device.journal.stream, catching_termination():
        try:
            yield
            device.finish()
        except BaseException as error:
            cause = str(error) if isinstance(error, InputError) else repr(error)
            state = device.fall_back(cause)
            if isinstance(error, InputError):
                raise InputError(f"{cause}. {state}") from error
            error.add_note(state)
            raise


def _header(problem: Problem, plan: Plan, seed: int) -> dict[str, Any]:
    """The circuit and the weights come before the digest, which covers them too, so that a refusal
    can name them."""
    circuit = problem.circuit
    gate_weights = circuit.gate_weights.round(6).tolist()
    return {
        "plan": plan.model_dump(),
        "seed": require_integer("seed", seed, 0),
        "circuit": _digest((circuit.layers, circuit.gate, circuit.unstructured, gate_weights)),
        "weights": problem.weights.model_dump(),
        "processor": _processor_digest(problem),
    }


def _processor_digest(problem: Problem) -> str:
    """Of what was read or drawn, and so the same on any machine."""
    chip = problem.processor
    parts = problem.layout.gates, problem.circuit.layers, problem.weights.model_dump()
    numbers = np.concatenate([chip.max_mhz, chip.t1_us, chip.stray_mhz, chip.defects.frequency_mhz])
    return _digest((parts, numbers.round(6).tolist()))


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]

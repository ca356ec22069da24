"""`maintain`: a whole run in rounds, on a lab's device or on a simulated chip, with its journal."""

import hashlib
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.estimator.reach import checked_max_move, walled, within_reach
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import Family, load_family
from snake_env.rounds.answers import AnswerChecks
from snake_env.rounds.caution import Cautious, needs_caution
from snake_env.rounds.defaults import usual_family
from snake_env.rounds.detectors import as_planned
from snake_env.rounds.journal import JOURNAL_FILE, Journal, read_journal
from snake_env.rounds.journalled import JournalledDevice
from snake_env.rounds.protocol import (
    MAINTAIN,
    Controller,
    Decision,
    Maintainer,
    Plan,
    Reading,
    RoundDevice,
)
from snake_env.rounds.runner import Run, Runner, connect
from snake_env.rounds.safeguards import Safeguards, bounded
from snake_env.rounds.signals import catching_termination
from snake_env.rounds.truth import Truth, without_seed
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_integer, require_number
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.seeds import derived_seed

TIMEOUT_S = 4 * 3600.0  # chosen: the 2024 paper takes 2.5 hours to calibrate and benchmark a chip
CAUTIOUS_MARK = " --cautious"  # ends the policy's name in a journal


class Guards(NamedTuple):
    """Each is None until it is decided."""

    cautious: bool | None = None
    max_move_mhz: float | None = None
    safeguards: bool | None = None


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
    max_move_mhz: float | None = None,
    safeguards: bool | None = None,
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
        out: A folder for a journal, and for the configuration that the chip is left at.
        resume: Whether to go on from that journal.
        wait: Whether a device is measured only every `plan.hours`.
        seed: Seeds whatever is random.
        family: How a simulated chip drifts, and how it differs from `problem`.
        progress: Called with the work done and the work in all.
        timeout: The most seconds that one call of a device may take.
        name: The maintainer's, for the journal.
        cautious: Whether the maintainer may act only around gates that have gone bad. By default
            our own maintainers are so held on an imported chip, unless moves are free.
        max_move_mhz: The farthest that a gate may get from `start`. The default is 50 on an
            imported chip, and no limit on a simulated one.
        safeguards: Whether to confirm bad readings, undo moves that measure worse, stop when the
            answers are frozen, and end on a setting that measured well. The default is to do so on
            a device. Like the two before it, it defaults in a resumed run to what that began with.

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
    guards = Guards(cautious, max_move_mhz, safeguards)
    if resume and folder:
        guards = _with_defaults(guards, _guards_in(folder / JOURNAL_FILE))
    guards = _with_defaults(guards, Guards(needs_caution(problem, plan, maintainer), None, is_real))
    max_move_mhz = checked_max_move(guards.max_move_mhz, problem.processor)
    if guards.cautious and not isinstance(maintainer, Cautious):
        name = f"{name or type(maintainer).__name__}{CAUTIOUS_MARK}"
        maintainer = Cautious(maintainer)

    rounded = problem.grid.snapped(start)
    header = _header(problem, plan, seed)
    header["start"] = problem.options(rounded).tolist()
    header["device"] = is_real
    header["start_mhz"] = start.frequency_mhz.tolist()
    header["solver"] = name
    header["max_move_mhz"] = None if max_move_mhz == math.inf else max_move_mhz
    header["safeguards"] = bool(guards.safeguards)
    controller = _controller(maintainer, problem, plan, start, max_move_mhz, seed)
    guard = Safeguards(problem, plan, controller) if guards.safeguards else None
    if is_real:
        _require_methods(device, plan)
    else:
        drifting = load_family(family or usual_family(problem.processor, plan.hours))
        header["family"] = drifting.model_dump()
        device = Truth(problem, derived_seed(seed, "truth"), drifting, plan.hours)
    device = connect(device, problem, plan)
    if folder is None:
        return _run(problem, plan, device, start, guard or controller, progress)

    journal = Journal(folder, header, resume)
    if journal.header["version"] == 1:  # that release tuned the chip to the grid
        start = rounded
    journalled = JournalledDevice(
        device,
        AnswerChecks(problem, plan, is_real),
        journal,
        hours=plan.hours if is_real and wait else 0.0,
        timeout=timeout if is_real else None,
        keeps_last=guard is None,
    )
    with _falling_back(journalled):
        return _run(problem, plan, journalled, start, guard or controller, progress)


def _controller(
    maintainer: Maintainer,
    problem: Problem,
    plan: Plan,
    start: Configuration,
    max_move_mhz: float,
    seed: int,
) -> Controller:
    """A limit is put into the problem's cost, so that a policy can plan within it. It is enforced
    too, since a policy need not read that cost."""
    seed = derived_seed(seed, "policy")
    if max_move_mhz == math.inf:
        return maintainer.maintain(without_seed(problem), plan, seed)
    allowed = within_reach(problem, start, max_move_mhz)
    controller = maintainer.maintain(walled(without_seed(problem), allowed), plan, seed)
    return bounded(controller, problem, allowed)


def _run(
    problem: Problem,
    plan: Plan,
    device: RoundDevice,
    start: Configuration,
    policy: Controller | Safeguards,
    progress: Callable[[int, int], None] | None,
) -> Run:
    runner = Runner(problem, plan, device, problem.options(problem.grid.snapped(start)), start)
    if not isinstance(policy, Safeguards):
        return runner.run(policy, progress).result()

    def observe(reading: Reading) -> None:
        policy.observe(reading)
        if isinstance(device, JournalledDevice):
            device.keep(runner.configuration(policy.best().options))

    def decide(reading: Reading) -> Decision:
        observe(reading)
        return policy.decide(reading)

    run = runner.run(decide, progress).result()
    observe(runner.reading)
    best = policy.best()
    if best.number == plan.rounds:
        return run
    return replace(run, configuration=runner.configuration(best.options), went_back_to=best.number)


def _with_defaults(given: Guards, defaults: Guards) -> Guards:
    chosen = {name: value for name, value in given._asdict().items() if value is not None}
    return defaults._replace(**chosen)


def _guards_in(journal: Path) -> Guards:
    """Those that a run began with. Before version 3 it could only be cautious."""
    if not journal.is_file():
        return Guards()
    header, _, _ = read_journal(journal)
    limit = header.get("max_move_mhz")
    return Guards(
        cautious=str(header.get("solver")).endswith(CAUTIOUS_MARK),
        max_move_mhz=math.inf if limit is None else limit,
        safeguards=bool(header.get("safeguards")),
    )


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

"""`maintain`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from snake_env import rounds as library
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, progress_bar, say, warn
from snake_env.cli.common.reading import load_problem, read_start
from snake_env.estimator.problem import Problem
from snake_env.lab.advice.caution import Cautious
from snake_env.methods.specs import is_built_in, load_maintainer
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.rounds.journal import CONFIGURATION_FILE, JOURNAL_FILE, read_journal
from snake_env.rounds.listening import as_planned
from snake_env.rounds.protocol import MAINTAIN
from snake_env.rounds.regimes import regime_of, usual_maintainer
from snake_env.rounds.running import TIMEOUT_S
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.plugins import make_device


@contextmanager
def _saying_where_it_stopped() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit) as stop:
        warn(" ".join(["Stopped.", *getattr(stop, "__notes__", ())]))
        raise


def _is_cautious(problem: Problem, plan: library.Plan, spec: str, resumed: Path | None) -> bool:
    """A user's own policy is taken at its word, and so is one whose moves are free probes. A run
    that an earlier release began goes on as it was."""
    if (
        resumed
        and (resumed / JOURNAL_FILE).is_file()
        and read_journal(resumed / JOURNAL_FILE)[0]["version"] == 1
    ):
        return False
    origin = problem.processor.provenance
    return bool(origin.files) and not origin.is_drawn and is_built_in(spec) and not plan.is_free


def maintain(
    processor: opt.ProcessorArgument,
    configuration: opt.ConfigurationArgument,
    solver: Annotated[
        str | None, Option(metavar="SPEC", help="The policy. The default suits the other flags.")
    ] = None,
    device: Annotated[
        str | None,
        Option(metavar="MODULE:CLASS", help="Makes your device from the problem. Or it simulates."),
    ] = None,
    out: Annotated[
        Path | None, Option(*opt.OUT, help="A new folder for the journal and the results.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the folder's journal.")] = False,
    rounds: Annotated[int | None, Option(help="The default is 28, or 6 with --hours 0.")] = None,
    hours: Annotated[
        float, Option(help="Between rounds. 0 refines a chip that holds still.")
    ] = MAINTAIN.hours,
    wait: Annotated[bool, Option(help="Wait those hours before measuring a device.")] = True,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    family: Annotated[
        str | None, Option(help="How a simulated chip drifts: a name or a TOML file.")
    ] = None,
    weights: opt.WeightsOption = None,
    json: opt.JsonOption = False,
    move_price: Annotated[
        float, Option(help="What a move costs, in summed cycle error. 0 makes probing free.")
    ] = MAINTAIN.move_price,
    scan_price: Annotated[float, Option(help="The same for a scan.")] = MAINTAIN.scan_price,
    timeout: Annotated[
        float, Option(help="The most seconds that one call of the device may take.")
    ] = TIMEOUT_S,
    cautious: Annotated[
        bool | None,
        Option(help="Act only around gates that go bad. By default, on an imported chip."),
    ] = None,
    cycles: Annotated[
        int | None, Option(help="Measure by a code's detectors, for this many cycles in a round.")
    ] = None,
) -> None:
    """Keep a chip healthy: benchmark it in rounds, and move what has gone bad."""
    if out is None and (device or resume):
        raise InputError("--device and --resume need --out, the folder for the journal")
    count = regime_of(hours).plan.rounds if rounds is None else rounds
    terms = {"rounds": count, "hours": hours, "move_price": move_price, "scan_price": scan_price}
    plan = storage.validate(library.Plan, terms | {"cycles": cycles}, "options")
    out = out or storage.unused_name(Path("runs/maintain"))
    problem = as_planned(load_problem(processor, circuit, family or DEFAULT_FAMILY, weights), plan)
    spec, start = solver or usual_maintainer(plan), read_start(configuration, problem)
    if device and start.filled.any():
        gate = problem.layout.gates[start.filled.argmax()]
        raise InputError(f"{configuration}: {gate} has no frequency, and a device needs them all")
    policy, chip = load_maintainer(spec), make_device(device, problem) if device else None
    if _is_cautious(problem, plan, spec, out if resume else None) if cautious is None else cautious:
        policy, spec = Cautious(policy), f"{spec} --cautious"
    with _saying_where_it_stopped(), progress_bar("Rounds") as advance:
        run = library.maintain(
            problem,
            start.configuration,
            policy,
            plan,
            device=chip,
            out=out,
            resume=resume,
            wait=wait,
            seed=seed,
            family=family,
            progress=advance,
            timeout=timeout,
            name=spec,
        )
        advance(count, count)
    from snake_env.plots import save_figure
    from snake_env.plots.timeline import timeline

    save_figure(timeline(run, f"{spec} on {problem.processor.name}"), out / "errors.png")
    counts = {"moves": int(run.moved.sum()), "scans": int(run.scanned.sum())}
    if json:
        curves = {"measured": run.measured, "true": run.true, "left_alone": run.left_alone}
        errors = {name: curve.tolist() for name, curve in curves.items() if curve is not None}
        kind = "detection_rate" if cycles else "cycle_error"
        print_json({"out": str(out), "score": run.score, **counts, kind: errors})
        return
    say(f"{count} rounds, {counts['moves']} moves and {counts['scans']} scans.")
    what = "mean detection rate" if cycles else "score"
    say(
        f"{'Measured' if device else 'Simulated'} {what}, prices included: {1e3 * run.score:.2f}e-3"
    )
    if run.left_alone is not None:
        say(f"Left alone: {1e3 * plan.score(list(run.left_alone[1:]), 0, 0, 1):.2f}e-3")
    say(f"{out} has the journal, {CONFIGURATION_FILE} and errors.png")

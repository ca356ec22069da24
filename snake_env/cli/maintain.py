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
from snake_env.methods.specs import load_method
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.rounds.defaults import defaults_for, usual_maintainer
from snake_env.rounds.detectors import as_planned
from snake_env.rounds.journal import CONFIGURATION_FILE
from snake_env.rounds.maintaining import TIMEOUT_S
from snake_env.rounds.protocol import MAINTAIN, REFINE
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


def maintain(
    processor: opt.ProcessorArgument,
    configuration: opt.ConfigurationArgument,
    solver: Annotated[
        str | None,
        Option(
            metavar="SPEC",
            help="A maintainer or agent in `snake-env list`. The default is agent:maintain; "
            "agent:steer with --cycles; and with --hours 0 agent:refine-rounds, or learn if "
            "moves are free.",
        ),
    ] = None,
    device: Annotated[
        str | None,
        Option(
            metavar="MODULE:CLASS",
            help="Your device's class, which is called with the problem. Without it, the chip is "
            "simulated.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            *opt.OUT,
            metavar="DIR",
            help="A new folder for the journal and the results. The default is runs/maintain, "
            "but --device and --resume need it named.",
        ),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the folder's journal.")] = False,
    rounds: Annotated[
        int | None,
        Option(
            metavar="N",
            help=f"How many rounds to run. The default is {MAINTAIN.rounds}, or {REFINE.rounds} "
            "with --hours 0.",
        ),
    ] = None,
    hours: Annotated[
        float,
        Option(metavar="HOURS", help="The time between rounds. 0 refines a chip that holds still."),
    ] = MAINTAIN.hours,
    wait: Annotated[bool, Option(help="Wait those hours before measuring a device.")] = True,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    family: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="How a simulated chip is drawn and drifts: a family in `snake-env list`, or a "
            "TOML file. By default it is drawn from sycamore and drifts as in switching, "
            "and an import drifts as in measured.",
        ),
    ] = None,
    weights: opt.WeightsOption = None,
    json: opt.JsonOption = False,
    move_price: Annotated[
        float,
        Option(
            metavar="ERROR", help="What a move costs, in summed cycle error. 0 makes probing free."
        ),
    ] = MAINTAIN.move_price,
    scan_price: Annotated[
        float, Option(metavar="ERROR", help="What scanning a qubit costs, in summed cycle error.")
    ] = MAINTAIN.scan_price,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="The longest that one call of the device may take.")
    ] = TIMEOUT_S,
    cautious: Annotated[
        bool | None,
        Option(
            help="Act only around gates that go bad. It is on by default for our policies on an "
            "imported chip."
        ),
    ] = None,
    cycles: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Measure by a code's detectors, for this many cycles in a round. The default is "
            "to benchmark every gate.",
        ),
    ] = None,
    max_move: opt.MaxMoveOption = None,
    safeguards: Annotated[
        bool | None,
        Option(
            help="Confirm bad readings, and undo moves that measure worse. It is on by default "
            "with --device."
        ),
    ] = None,
) -> None:
    """Benchmark a chip in rounds, and move what has gone bad."""
    if out is None and (device or resume):
        raise InputError("--device and --resume need --out, the folder for the journal")
    count = defaults_for(hours).plan.rounds if rounds is None else rounds
    terms = {"rounds": count, "hours": hours, "move_price": move_price, "scan_price": scan_price}
    plan = storage.validate(library.Plan, terms | {"cycles": cycles}, "options")
    out = out or storage.unused_name(Path("runs/maintain"))
    problem = as_planned(load_problem(processor, circuit, family or DEFAULT_FAMILY, weights), plan)
    spec = solver or usual_maintainer(plan)
    start = read_start(configuration, problem)
    if device and start.filled.any():
        gate = problem.layout.gates[start.filled.argmax()]
        raise InputError(f"{configuration}: {gate} has no frequency, and a device needs them all")
    policy = load_method(spec, "maintainer")
    chip = make_device(device, problem) if device else None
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
            cautious=cautious,
            max_move_mhz=max_move,
            safeguards=safeguards,
        )
        advance(count, count)
    from snake_env.plots import save_figure
    from snake_env.plots.timeline import timeline

    save_figure(timeline(run, f"{spec} on {problem.processor.name}"), out / "errors.png")
    if run.went_back_to is not None:
        warn(f"The last round measured worse, so the chip is as in round {run.went_back_to}.")
    if json:
        _print_as_json(run, out)
    else:
        _print(run, out)


def _print_as_json(run: library.Run, out: Path) -> None:
    curves = {"measured": run.measured, "true": run.true, "left_alone": run.left_alone}
    errors = {name: curve.tolist() for name, curve in curves.items() if curve is not None}
    counts = {"moves": int(run.moved.sum()), "scans": int(run.scanned.sum())}
    kind = "detection_rate" if run.plan.cycles else "cycle_error"
    print_json({"out": str(out), "score": run.score, **counts, kind: errors})


def _print(run: library.Run, out: Path) -> None:
    plan = run.plan
    say(f"{plan.rounds} rounds, {run.moved.sum()} moves and {run.scanned.sum()} scans.")
    how = "Measured" if run.true is None else "Simulated"
    what = "mean detection rate" if plan.cycles else "score"
    say(f"{how} {what}, prices included: {1e3 * run.score:.2f}e-3")
    if run.left_alone is not None:
        left_alone = plan.score(list(run.left_alone[1:]), moves=0, scans=0, couplers=1)
        say(f"Left alone: {1e3 * left_alone:.2f}e-3")
    say(f"{out} has the journal, {CONFIGURATION_FILE} and errors.png")

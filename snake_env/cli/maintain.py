"""`maintain`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from snake_env import rounds as library
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, progress_bar, say
from snake_env.cli.common.reading import load_problem
from snake_env.estimator.configuration_files import read_configuration
from snake_env.inputs import storage
from snake_env.inputs.errors import InputError
from snake_env.inputs.plugins import make_device
from snake_env.methods.specs import load_maintainer
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.rounds.journal import CONFIGURATION_FILE
from snake_env.rounds.protocol import MAINTAIN
from snake_env.rounds.regimes import regime_of, usual_maintainer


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
) -> None:
    """Keep a chip healthy: benchmark it in rounds, and move what has gone bad."""
    if out is None and (device or resume):
        raise InputError("--device and --resume need --out, the folder for the journal")
    count = regime_of(hours).plan.rounds if rounds is None else rounds
    terms = {"rounds": count, "hours": hours, "move_price": move_price, "scan_price": scan_price}
    plan = storage.validate(library.Plan, terms, "options")
    out = out or storage.unused_name(Path("runs/maintain"))
    problem = load_problem(processor, circuit, family or DEFAULT_FAMILY, weights)
    spec, start = solver or usual_maintainer(plan), read_configuration(configuration, problem)
    policy, chip = load_maintainer(spec), make_device(device, problem) if device else None
    with progress_bar("Rounds") as advance:
        run = library.maintain(
            problem,
            start,
            policy,
            plan,
            device=chip,
            out=out,
            resume=resume,
            wait=wait,
            seed=seed,
            family=family,
            progress=advance,
        )
        advance(count, count)
    from snake_env.plots import save_figure
    from snake_env.plots.timeline import timeline

    save_figure(timeline(run, f"{spec} on {problem.processor.name}"), out / "errors.png")
    counts = {"moves": int(run.moved.sum()), "scans": int(run.scanned.sum())}
    if json:
        curves = {"measured": run.measured, "true": run.true, "left_alone": run.left_alone}
        errors = {name: curve.tolist() for name, curve in curves.items() if curve is not None}
        print_json({"out": str(out), "score": run.score, **counts, "cycle_error": errors})
        return
    say(f"{count} rounds, {counts['moves']} moves and {counts['scans']} scans.")
    say(f"{'Measured' if device else 'Simulated'} score, prices included: {1e3 * run.score:.2f}e-3")
    if run.left_alone is not None:
        say(f"Left alone: {1e3 * plan.score(list(run.left_alone[1:]), 0, 0, 1):.2f}e-3")
    say(f"{out} has the journal, {CONFIGURATION_FILE} and errors.png")

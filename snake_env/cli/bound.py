"""`bound`."""

from typing import Annotated

from typer import Option

from snake_env import baselines
from snake_env.baselines.bound import BINS, SWEEPS
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, progress_bar, say
from snake_env.cli.common.reading import load_problem
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.support.compiled.jit import timed


def bound(
    processor: opt.ProcessorArgument,
    sweeps: Annotated[
        int,
        Option(
            metavar="N",
            min=0,
            help="Sweeps of dual ascent. More give a tighter bound, and take longer.",
        ),
    ] = SWEEPS,
    bins: Annotated[
        int,
        Option(
            metavar="N",
            min=1,
            max=128,
            help="How many bins a gate's options are grouped in. More give a tighter bound, and "
            "take more time and memory.",
        ),
    ] = BINS,
    circuit: opt.CircuitOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    json: opt.JsonOption = False,
) -> None:
    """Prove a lower bound on a processor's mean cycle error."""
    problem = load_problem(processor, circuit, family, weights)
    with progress_bar("Bounding") as advance:
        value, seconds = timed(lambda: baselines.lower_bound(problem, sweeps, bins, advance))
    if json:
        print_json({"lower_bound": value, "seconds": seconds})
    else:
        shown = int(value * 1e6) / 1e3  # It is rounded down, so that it stays a bound.
        say(f"No configuration of {problem.processor.name} is estimated below {shown:.3f}e-3.")

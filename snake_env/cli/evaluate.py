"""`evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from snake_env.cli.common import options as opt
from snake_env.cli.common.reading import filled_in, load_problem, read_start
from snake_env.cli.common.reports import check_outputs, present
from snake_env.processor.family import DEFAULT_FAMILY


def evaluate(
    processor: opt.ProcessorArgument,
    configuration: Annotated[
        Path | None,
        Argument(
            metavar="[CONFIGURATION]",
            help="The chip's frequencies, as a JSON or CSV file, which may hold the idles alone. "
            "The default is those of the import.",
        ),
    ] = None,
    circuit: opt.CircuitOption = None,
    plot: opt.PlotOption = None,
    explain: opt.ExplainOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Check a configuration and estimate its errors."""
    check_outputs(None, plot, force)
    problem = load_problem(processor, circuit, family, weights)
    start = read_start(configuration, problem)
    extra = {"filled_in": filled_in(problem, start)} if start.filled.any() else {}
    present(problem, start.configuration, plot, json, explain, None, **extra)

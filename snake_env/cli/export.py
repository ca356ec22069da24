"""`export`."""

from typing import Annotated

from typer import Option

from snake_env import baselines
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, say
from snake_env.cli.common.reading import load_problem
from snake_env.processor.family import DEFAULT_FAMILY


def export(
    processor: opt.ProcessorArgument,
    output: opt.Output,
    options: Annotated[int | None, Option(min=1, help="Keep only this many per gate.")] = None,
    circuit: opt.CircuitOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Write the problem as a .cfn file for toulbar2. Needs the `exact` extra."""
    check_writable(output, force)
    problem = load_problem(processor, circuit, family, weights)
    baselines.export_toulbar2(problem, output, options)
    couplers = len(problem.layout.couplers)
    if json:
        print_json({"variables": len(problem.cost), "couplers": couplers})
    else:
        say(f"Wrote {output}. Its cost over {couplers} couplers is the mean cycle error.")

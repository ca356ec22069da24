"""`evaluate`."""

from snake_env.cli.common import options as opt
from snake_env.cli.common.reading import load_problem, read_start
from snake_env.cli.common.reports import check_outputs, present
from snake_env.processor.family import DEFAULT_FAMILY


def evaluate(
    processor: opt.ProcessorArgument,
    configuration: opt.ConfigurationArgument,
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
    present(problem, read_start(configuration, problem)[0], plot, json, explain)

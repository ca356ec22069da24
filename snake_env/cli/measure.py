"""`measure`: a table of simulated benchmarks."""

from pathlib import Path
from typing import Annotated

from typer import Option

import snake_env
from snake_env.baselines.probe_configurations import survey_configurations
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, say
from snake_env.cli.common.reading import load_problem
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.support.inputs import storage


def measure(
    processor: opt.ProcessorArgument,
    out: Annotated[
        Path,
        Option(*opt.OUT, metavar="DIR", help="A new folder for the table and its configurations."),
    ],
    configurations: opt.ConfigurationsOption = 20,
    noise: opt.NoiseOption = DEFAULT_NOISE,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    json: opt.JsonOption = False,
) -> None:
    """Simulate noisy benchmarks, as a table for `fit` and `learn`."""
    storage.require_new_folder(out)
    problem = load_problem(processor, circuit, family, weights)
    survey = survey_configurations(problem, configurations, seed)
    benchmarks = snake_env.simulate_benchmarks(problem, survey, seed, noise)
    table = snake_env.save_benchmarks(benchmarks, problem, out)
    if json:
        print_json({"table": str(table)})
    else:
        say(f"Wrote simulated benchmarks of {configurations} configurations to {table}")

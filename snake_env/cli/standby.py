"""`standby`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import snake_env
from snake_env import baselines
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, say
from snake_env.cli.common.reading import load_problem
from snake_env.cli.common.reports import print_warnings
from snake_env.estimator.configuration_files import read_configuration
from snake_env.lab.advice.assumptions import warnings_for
from snake_env.lab.advice.start import to_apply
from snake_env.methods.specs import load_solver
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.support.inputs import storage


def standby(
    processor: opt.ProcessorArgument,
    configuration: opt.ConfigurationArgument,
    out: Annotated[
        Path, Option(*opt.OUT, metavar="DIR", help="A new folder for the configurations.")
    ],
    count: Annotated[
        int, Option(metavar="N", min=1, max=100, help="How many configurations to find.")
    ] = 2,
    solver: opt.SolverOption = "snake:scope=2",
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    json: opt.JsonOption = False,
) -> None:
    """Find spare configurations for `heal --standby`."""
    storage.require_new_folder(out)
    problem = load_problem(processor, circuit, family, weights)
    current = read_configuration(configuration, problem)
    spares = baselines.standby_configurations(problem, current, count, load_solver(solver), seed)
    errors = {}
    warnings = {}
    for number, spare in enumerate(spares, 1):
        path = out / f"standby-{number}.json"
        snake_env.save_configuration(to_apply(problem, spare), problem.processor, path)
        warnings[str(path)] = warnings_for(problem, spare)
        errors[str(path)] = problem.evaluate(spare).mean_cycle_error
    if json:
        print_json({"cycle_error": errors, "warnings": warnings})
        return
    for name, error in errors.items():
        say(f"Wrote {name}: simulated mean cycle error {1e3 * error:.2f}e-3")
        print_warnings(problem, warnings[name])

"""`refine`."""

from typing import Annotated

from typer import Option

import snake_env
from snake_env import rounds
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, say
from snake_env.cli.common.reading import load_problem
from snake_env.cli.common.reports import present
from snake_env.estimator.configuration_files import as_scored, on_grid
from snake_env.methods.specs import load_method
from snake_env.processor.configuration_files import load_configuration
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.rounds.session import DEFAULT_BUDGET
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.plugins import make_device


def refine(
    processor: opt.ProcessorArgument,
    configuration: opt.ConfigurationArgument,
    solver: Annotated[
        str, Option(metavar="SPEC", help="A refiner in `snake-env list`, or an agent of Refine-v0.")
    ] = "agent:refine",
    device: Annotated[
        str | None,
        Option(
            metavar="MODULE:CLASS",
            help="Your device's class, which is called with the problem. Without it, the chip is "
            "simulated.",
        ),
    ] = None,
    budget: Annotated[
        float,
        Option(
            metavar="N",
            min=1,
            max=limits.BUDGET,
            help="The measurements for each gate, which may be a fraction. The first survey "
            "takes 1.",
        ),
    ] = DEFAULT_BUDGET,
    output: opt.ConfigurationOutput = None,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Improve a configuration by measuring one gate at a time."""
    check_writable(output, force)
    if device and not output:
        raise InputError("--device needs --output, or the measurements would be spent for nothing")
    problem = load_problem(processor, circuit, family, weights)
    refiner = load_method(solver, "refiner")
    start = load_configuration(configuration, problem.processor)
    rounded = on_grid(start, problem, configuration)
    chip = make_device(device, problem) if device else None
    refined, measurements, truth = rounds.refine(
        problem, start, refiner, device=chip, budget=budget, seed=seed, family=family
    )
    if output:
        snake_env.save_configuration(refined, problem.processor, output)
    if truth is None:
        if json:
            print_json({"measurements": measurements})
        else:
            say(f"Took {measurements} measurements.")
        return
    before = truth.evaluate(rounded)
    after = as_scored(refined, problem)
    present(truth, after, None, json, measurements=measurements, before=before.summary())
    if not json:
        say(f"Took {measurements} measurements. Before: {1e3 * before.mean_cycle_error:.2f}e-3")

"""`refine`."""

from typing import Annotated

from typer import Option

import snake_env
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, say
from snake_env.cli.common.reading import load_problem
from snake_env.cli.common.reports import present
from snake_env.estimator.configuration_files import kept_exact, on_grid
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.methods.specs import load_refiner
from snake_env.processor.configuration_files import load_configuration
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.rounds.answers import require_no_waits
from snake_env.rounds.session import DEFAULT_BUDGET, Exact, Meter, measurements_for, tune_all
from snake_env.rounds.simulation import GateByGate, SimulatedChip
from snake_env.rounds.truth import Truth, without_seed
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_number
from snake_env.support.inputs.plugins import make_device
from snake_env.support.numerics.seeds import derived_seed


def refine(
    processor: opt.ProcessorArgument,
    configuration: opt.ConfigurationArgument,
    solver: opt.SolverOption = "agent:refine",
    device: Annotated[
        str | None,
        Option(
            metavar="MODULE:CALLABLE",
            help="Makes your Device from the problem. The default is simulated.",
        ),
    ] = None,
    budget: Annotated[
        float, Option(min=1, max=limits.BUDGET, help="Measurements per gate.")
    ] = DEFAULT_BUDGET,
    output: opt.OptionalOutput = None,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Improve a configuration by measuring a device that differs from its characterization."""
    check_writable(output, force)
    if device and not output:
        raise InputError("--device needs --output, or the measurements would be spent for nothing")
    problem, refiner = load_problem(processor, circuit, family, weights), load_refiner(solver)
    if device:
        require_no_waits(problem)
    given = load_configuration(configuration, problem.processor)
    start, truth = on_grid(given, problem, configuration), Truth(problem, seed, family)
    simulated = GateByGate(SimulatedChip(truth, DEFAULT_NOISE), seed)
    chip = Exact(make_device(device, problem), given, start) if device else simulated
    meter = Meter(chip, measurements_for(problem, require_number("budget", budget)))
    tune_all(chip, problem, start)
    refined = refiner(
        without_seed(problem), start, meter, meter.allowed, derived_seed(seed) % 2**31
    )
    if output:
        snake_env.save_configuration(
            kept_exact(problem, problem.options(refined), given), problem.processor, output
        )
    if device:
        print_json({"measurements": meter.used}) if json else say(
            f"Took {meter.used} measurements."
        )
        return
    before = truth.first.evaluate(start)
    present(truth.first, refined, None, json, measurements=meter.used, before=before.summary())
    if not json:
        say(f"Took {meter.used} measurements. Before: {1e3 * before.mean_cycle_error:.2f}e-3")

"""`heal`."""

from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

import snake_env
from snake_env import baselines
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import say
from snake_env.cli.common.reading import load_problem, read_start
from snake_env.cli.common.reports import check_outputs, present
from snake_env.estimator.configuration_files import kept_exact, read_configuration
from snake_env.methods.specs import load_solver
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.support.compiled.jit import timed
from snake_env.support.inputs.errors import InputError


def heal(
    processor: opt.ProcessorArgument,
    configuration: opt.ConfigurationArgument,
    output: opt.OptionalOutput = None,
    solver: Annotated[
        str, Option(metavar="SPEC", help="The Snake to heal with.")
    ] = "snake:scope=2",
    radius: Annotated[int, Option(min=0, help="Widen each target by this many steps.")] = 0,
    standby: Annotated[
        list[Path] | None, Option(help="Switch to these configurations instead. Repeatable.")
    ] = None,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    plot: opt.PlotOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Optimize a configuration's outliers again, on the processor as it is now."""
    check_outputs(output, plot, force)
    problem = load_problem(processor, circuit, family, weights)
    snake = load_solver(solver)
    if not isinstance(snake, baselines.Snake):
        raise InputError(f"--solver: healing walks with Snake, so it cannot use {solver!r}")
    start = read_start(configuration, problem)
    old = problem.configuration(start.options)
    spares = [read_configuration(path, problem) for path in standby or []]
    before = problem.evaluate(old)
    if spares:
        new, seconds = timed(lambda: baselines.switch(problem, old, spares))
    else:
        healed, seconds = timed(
            lambda: baselines.heal(problem, old, snake=snake, radius=radius, seed=seed)
        )
        new = healed.configuration
    options = problem.aligned(problem.options(new))
    new = kept_exact(problem, options, start.configuration)
    moved = options != start.options
    if output:
        snake_env.save_configuration(new, problem.processor, output)
    changed = [problem.layout.gates[g] for g in np.flatnonzero(moved)]
    present(problem, new, plot, json, seconds=seconds, before=before.summary(), changed=changed)
    if not json:
        say(
            f"Changed {len(changed)} frequencies. Before: mean cycle error "
            f"{1e3 * before.mean_cycle_error:.2f}e-3, outliers {before.outlier_fraction:.1%}"
        )

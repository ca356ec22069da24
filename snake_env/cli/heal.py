"""`heal`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

import snake_env
from snake_env import baselines
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import say
from snake_env.cli.common.reading import load_problem, read_start
from snake_env.cli.common.reports import check_outputs, present, print_withheld
from snake_env.estimator.configuration_files import kept_exact, read_configuration
from snake_env.estimator.reach import checked_max_move
from snake_env.lab.advice.evidence import Withheld
from snake_env.methods.specs import load_solver
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.support.compiled.jit import timed
from snake_env.support.inputs.errors import InputError


def heal(
    processor: opt.ProcessorArgument,
    configuration: opt.ConfigurationArgument,
    output: opt.ConfigurationOutput = None,
    solver: Annotated[
        str,
        Option(
            metavar="SPEC",
            help="The Snake to heal with, as snake:KEY=VALUE. `snake-env list` has its settings.",
        ),
    ] = "snake:scope=2",
    radius: Annotated[
        int,
        Option(
            metavar="N",
            min=0,
            help="Also heal the gates within this many steps of an outlier. A qubit is one step "
            "from its couplers.",
        ),
    ] = 0,
    standby: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Use only the frequencies of this JSON or CSV configuration, such as `standby` "
            "writes. Repeatable.",
        ),
    ] = None,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    plot: opt.PlotOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
    max_move: opt.MaxMoveOption = None,
    on_assumed: opt.OnAssumedOption = False,
) -> None:
    """Optimize only the gates that have gone bad."""
    check_outputs(output, plot, force)
    problem = load_problem(processor, circuit, family, weights)
    snake = load_solver(solver)
    if not isinstance(snake, baselines.Snake):
        raise InputError(f"--solver: healing walks with Snake, so it cannot use {solver!r}")
    start = read_start(configuration, problem)
    old = problem.configuration(start.options)
    spares = [read_configuration(path, problem) for path in standby or []]
    before = problem.evaluate(old)
    withheld: Sequence[Withheld] = ()
    if spares:
        found, seconds = timed(lambda: baselines.switch(problem, old, spares, max_move))
        new = kept_exact(problem, problem.aligned(problem.options(found)), start.configuration)
    else:
        healed, seconds = timed(
            lambda: baselines.heal(
                problem,
                start.configuration,
                snake=snake,
                radius=radius,
                seed=seed,
                max_move_mhz=max_move,
                on_assumed=on_assumed,
            )
        )
        new = healed.configuration
        withheld = healed.withheld
    if output:
        snake_env.save_configuration(new, problem.processor, output)
    moved = problem.options(problem.grid.snapped(new)) != start.options
    changed = [problem.layout.gates[gate] for gate in np.flatnonzero(moved)]
    extra: dict[str, Any] = {"before": before.summary(), "changed": changed}
    extra["withheld"] = [move._asdict() for move in withheld]
    present(problem, new, plot, json, start=start, seconds=seconds, **extra)
    if json:
        return
    say(
        f"Changed {len(changed)} frequencies. Before: mean cycle error "
        f"{1e3 * before.mean_cycle_error:.2f}e-3, outliers {before.outlier_fraction:.1%}"
    )
    limit_mhz = checked_max_move(max_move, problem.processor)
    if limit_mhz < math.inf:
        say(f"No gate may move more than {limit_mhz:g} MHz; --max-move changes that.")
    print_withheld(withheld)

"""`optimize`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_table, say
from snake_env.cli.common.reading import filled_in, load_problem, read_start
from snake_env.cli.common.reports import check_outputs, present, print_withheld
from snake_env.estimator.reach import MAX_MOVE_MHZ
from snake_env.lab.advice.moves import MIN_GAIN, Advice, stay_near
from snake_env.lab.advice.start import to_apply
from snake_env.methods.specs import load_solver
from snake_env.methods.timing import timed_solve
from snake_env.processor.configuration_files import save_configuration
from snake_env.processor.configuration_tables import find_gate
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.support.compiled.jit import timed
from snake_env.support.inputs.errors import blame
from snake_env.support.tabular.names import Names


def optimize(
    processor: opt.ProcessorArgument,
    solver: opt.SolverOption = "snake:scope=2",
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    output: opt.ConfigurationOutput = None,
    plot: opt.PlotOption = None,
    explain: opt.ExplainOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
    near: Annotated[
        bool, Option("--near", help="Stay near today's frequencies, and list each move.")
    ] = False,
    start: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Today's frequencies, as JSON or CSV. It implies --near. The default is those "
            "of the import.",
        ),
    ] = None,
    min_gain: Annotated[
        float | None,
        Option(
            metavar="ERROR",
            help="The least that a move must gain, in summed cycle error. It implies --near, "
            f"whose default is {MIN_GAIN:g}.",
        ),
    ] = None,
    max_move: Annotated[
        float | None,
        Option(
            metavar="MHZ",
            help="The farthest that a gate may move, or inf. It implies --near, whose default is "
            f"{MAX_MOVE_MHZ:g}.",
        ),
    ] = None,
    on_assumed: opt.OnAssumedOption = False,
) -> None:
    """Find idle and interaction frequencies for a processor."""
    check_outputs(output, plot, force)
    problem = load_problem(processor, circuit, family, weights)
    solve = load_solver(solver)
    if explain is not None:
        find_gate(problem.layout, Names(problem.layout.qubits), explain)
    extra: dict[str, Any] = {}
    today = None
    if near or start or on_assumed or min_gain is not None or max_move is not None:
        today = read_start(start, problem)
        gain = MIN_GAIN if min_gain is None else min_gain
        reach = MAX_MOVE_MHZ if max_move is None else max_move
        advice, seconds = timed(
            lambda: stay_near(
                problem,
                today,
                solve,
                min_gain=gain,
                max_move_mhz=reach,
                seed=seed,
                on_assumed=on_assumed,
            )
        )
        configuration = advice.configuration
        before = problem.evaluate(problem.configuration(today.options))
        extra = {"before": before.summary(), "moves": [move._asdict() for move in advice.moves]}
        extra["withheld"] = [move._asdict() for move in advice.withheld]
        extra["filled_in"] = filled_in(problem, today)
    else:
        with blame(f"solver {solver!r}"):
            found, seconds = timed_solve(solve, problem, seed)
            configuration = to_apply(problem, found)
    if output:
        save_configuration(configuration, problem.processor, output)
    present(problem, configuration, plot, json, explain, today, seconds=seconds, **extra)
    if extra and not json:
        _print_moves(advice, before.mean_cycle_error, gain, reach)
        print_withheld(advice.withheld)


def _print_moves(advice: Advice, before: float, gain: float, reach: float) -> None:
    say(f"\nToday's mean cycle error is {1e3 * before:.2f}e-3.")
    if not advice.moves:
        gains = "is known to gain" if advice.withheld else "gains"
        say(f"No move of up to {reach:g} MHz {gains} {1e3 * gain:g}e-3, so every gate stays.")
        return
    print_table(
        f"The moves of up to {reach:g} MHz that each gain at least {1e3 * gain:g}e-3:",
        ["gate", "reason", "from, MHz", "to, MHz", "gain ×1e-3"],
        (
            [m.gate, m.reason, f"{m.from_mhz:.1f}", f"{m.to_mhz:.0f}", f"{1e3 * m.gain:.2f}"]
            for m in advice.moves
        ),
        text=2,
    )

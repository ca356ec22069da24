"""`optimize`."""

from snake_env.cli.common import options as opt
from snake_env.cli.common.reading import load_problem
from snake_env.cli.common.reports import check_outputs, present
from snake_env.inputs.errors import blame
from snake_env.methods.specs import load_solver
from snake_env.methods.timing import timed_solve
from snake_env.processor.configuration_tables import find_gate
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.files import save_configuration
from snake_env.tabular.names import Names


def optimize(
    processor: opt.ProcessorArgument,
    solver: opt.SolverOption = "snake:scope=2",
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    output: opt.OptionalOutput = None,
    plot: opt.PlotOption = None,
    explain: opt.ExplainOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Find idle and interaction frequencies for a processor."""
    check_outputs(output, plot, force)
    problem, solve = load_problem(processor, circuit, family, weights), load_solver(solver)
    if explain is not None:
        find_gate(problem.layout, Names(problem.layout.qubits), explain)
    with blame(f"solver {solver!r}"):
        configuration, seconds = timed_solve(solve, problem, seed)
        problem.options(configuration)
    if output:
        save_configuration(configuration, problem.processor, output)
    present(problem, configuration, plot, json, explain, seconds=seconds)

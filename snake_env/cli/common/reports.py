"""Showing a configuration's errors."""

from pathlib import Path
from typing import Any

from snake_env.cli.common.explanations import print_explanation
from snake_env.cli.common.output import check_writable, print_json, print_table, say
from snake_env.estimator import explanation
from snake_env.estimator.problem import Problem
from snake_env.lab.advice.assumptions import assumed_for, warnings_for
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs.errors import InputError


def check_outputs(output: Path | None, plot: Path | None, force: bool) -> None:
    check_writable(output, force)
    check_writable(plot, force)
    if plot:
        from snake_env.plots.saving import figure_format

        figure_format(plot)
        if output and output.resolve() == plot.resolve():
            raise InputError(f"{plot}: --plot and --output name the same file")


def present(
    problem: Problem,
    configuration: Configuration,
    plot: Path | None,
    json: bool,
    gate: str | None = None,
    **extra: Any,
) -> None:
    warnings = warnings_for(problem, configuration)
    configuration = problem.grid.snapped(configuration)
    summary = problem.evaluate(configuration).summary()
    found = None if gate is None else explanation.explain(problem, configuration, gate)
    if found:
        assumed = assumed_for(problem, found)
        summary["explanation"] = found.summary() | {"assumed": assumed}
    if plot:
        from snake_env.plots import chip_heatmap, gate_plot, save_figure

        save_figure(
            gate_plot(problem, found) if found else chip_heatmap(problem, configuration), plot
        )
    if json:
        print_json({**summary, **extra, **({"warnings": warnings} if warnings else {})})
        return
    print_table(
        f"{problem.processor.name}: {summary['qubits']} qubits, {summary['couplers']} couplers, "
        f"running {summary['circuit']}. "
        "Simulated errors ×1e-3:",
        ["", *summary["cycle_error"]],
        (
            [label, *(f"{1e3 * value:.2f}" for value in summary[key].values())]
            for label, key in (("cycle", "cycle_error"), ("single-qubit", "sq_error"))
        ),
    )
    parts = (f"{name} {1e3 * value:.2f}" for name, value in summary["budget"].items())
    say(f"Mean cycle error by mechanism: {', '.join(parts)}")
    say(f"Outliers: {summary['outlier_fraction']:.1%} of couplers")
    if "seconds" in extra:
        say(f"Solved in {extra['seconds']:.3g} s")
    if found:
        print_explanation(found, assumed)
    print_warnings(problem, warnings)


def print_warnings(problem: Problem, warnings: list[str]) -> None:
    """That of a drawn chip came when it was read."""
    if warnings and not problem.processor.provenance.is_drawn:
        say(
            "\nWarning: these frequencies lie far from anything measured, so their errors rest on "
            "assumed values. Scan there first, or stay near today's with `optimize --near`."
        )
        for warning in warnings:
            say(f"  {warning}")

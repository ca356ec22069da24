"""Showing a configuration's errors."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from snake_env.cli.common.explanations import print_explanation
from snake_env.cli.common.output import check_writable, print_json, print_table, say
from snake_env.estimator.explanation import Explanation, explain
from snake_env.estimator.problem import Problem
from snake_env.lab.advice.assumptions import assumed_for, warnings_for
from snake_env.lab.advice.evidence import Withheld
from snake_env.lab.advice.start import WorkingPoint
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
    start: WorkingPoint | None = None,
    **extra: Any,
) -> None:
    """Print a configuration's errors, and explain `gate` if one is named. `extra` goes into the
    JSON, and its `seconds` into the text too. What stays at the lab's `start` gets no warning."""
    warnings = warnings_for(problem, configuration, start)
    configuration = problem.grid.snapped(configuration)
    summary = problem.evaluate(configuration).summary()
    explained = None
    if gate is not None:
        explained = explain(problem, configuration, gate)
        assumed = assumed_for(problem, explained)
        summary["explanation"] = explained.summary() | {"assumed": assumed}
    if plot:
        _save_plot(problem, configuration, explained, plot)

    if json:
        record = summary | extra
        if warnings:
            record["warnings"] = warnings
        print_json(record)
        return
    _print_errors(problem.processor.name, summary)
    if "seconds" in extra:
        say(f"Solved in {extra['seconds']:.3g} s")
    if explained:
        print_explanation(explained, assumed)
    print_warnings(problem, warnings)


def _save_plot(
    problem: Problem, configuration: Configuration, explained: Explanation | None, path: Path
) -> None:
    from snake_env.plots import chip_heatmap, gate_plot, save_figure

    figure = gate_plot(problem, explained) if explained else chip_heatmap(problem, configuration)
    save_figure(figure, path)


def _print_errors(name: str, summary: dict[str, Any]) -> None:
    def row(label: str, key: str) -> list[str]:
        return [label] + [f"{1e3 * error:.2f}" for error in summary[key].values()]

    print_table(
        f"{name}: {summary['qubits']} qubits, {summary['couplers']} couplers, "
        f"running {summary['circuit']}. Simulated errors ×1e-3:",
        ["", *summary["cycle_error"]],
        [row("cycle", "cycle_error"), row("single-qubit", "sq_error")],
    )
    parts = [f"{mechanism} {1e3 * error:.2f}" for mechanism, error in summary["budget"].items()]
    say(f"Mean cycle error by mechanism: {', '.join(parts)}")
    say(f"Outliers: {summary['outlier_fraction']:.1%} of couplers")


def print_warnings(problem: Problem, warnings: list[str]) -> None:
    """A chip whose frequencies were drawn at random got its warning when it was read."""
    if warnings and not problem.processor.provenance.is_drawn:
        say(
            "\nWarning: these frequencies lie far from anything measured, so their errors rest on "
            "assumed values. Scan there first. `optimize --near` stays near today's."
        )
        for warning in warnings:
            say(f"  {warning}")


def print_withheld(withheld: Sequence[Withheld]) -> None:
    if not withheld:
        return
    say("\nThese moves would rest on assumed values, so only --on-assumed makes them.")
    for move in withheld:
        say(f"  {move.gate}, {move.from_mhz:.0f} to {move.to_mhz:.0f} MHz: {move.advice}.")

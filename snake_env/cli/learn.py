"""`learn`: a chip's own estimator, from benchmarks."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import snake_env
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, print_table, progress_bar, say
from snake_env.cli.common.reading import load_problem
from snake_env.cli.common.reports import check_outputs
from snake_env.estimator.problem import Problem
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.rounds.learning.training import Learned


def learn(
    processor: opt.ProcessorArgument,
    logs: Annotated[
        list[Path],
        Argument(metavar="LOG...", help="Tables of benchmarks, or journals of `maintain`."),
    ],
    output: opt.OptionalOutput = None,
    plot: Annotated[
        Path | None, Option(help="Where to draw the shapes. The default is beside the output.")
    ] = None,
    estimator: Annotated[bool, Option(help="Start from the estimator, or from nothing.")] = True,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Learn a chip's own estimator from its benchmarks."""
    check_outputs(output, plot, force)
    problem = load_problem(processor, circuit, family, weights)
    with progress_bar("Learning") as advance:
        learned = snake_env.learn_estimator(
            problem, *logs, estimator=estimator, seed=seed, progress=advance
        )
    if output:
        snake_env.save_processor(learned.processor, output)
    if output and not plot:
        from snake_env.plots.saving import own_or_unused

        plot = own_or_unused(output.with_suffix(".png"))
    if plot:
        _draw_shapes(Problem(learned.processor, problem.circuit), plot)
    if json:
        print_json(_summary(learned, plot))
        return
    _print_accuracy(learned)
    for note in learned.notes:
        say(note)
    if written := [str(path) for path in (output, plot) if path]:
        say(f"Wrote {' and '.join(written)}")


def _draw_shapes(problem: Problem, path: Path) -> None:
    from snake_env.plots.saving import save_figure
    from snake_env.plots.shapes import shape_plots

    save_figure(shape_plots(problem, f"Shapes learned on {problem.processor.name}"), path)


def _summary(learned: Learned, plot: Path | None) -> dict[str, Any]:
    return {
        "configurations": learned.configurations,
        "benchmarks": learned.benchmarks,
        "accuracy": {
            method: {kind: accuracy._asdict() for kind, accuracy in by_kind.items()}
            for method, by_kind in learned.accuracy.items()
        },
        "notes": learned.notes,
        "plot": str(plot) if plot else None,
    }


def _print_accuracy(learned: Learned) -> None:
    rows = []
    for kind in learned.accuracy["learned"]:
        for method, by_kind in learned.accuracy.items():
            accuracy = by_kind[kind]
            rank = "–" if accuracy.rank is None else f"{accuracy.rank:.2f}"
            rows.append([kind, method, rank, f"{accuracy.miss:.0%}"])
    print_table(
        f"{learned.benchmarks} benchmarks of {learned.configurations} configurations. "
        "Accuracy on those that were held out:",
        ["benchmark", "estimator", "rank correlation", "median miss"],
        rows,
        text=2,
    )

"""`learn`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import snake_env
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, print_table, progress_bar, say
from snake_env.cli.common.reading import load_problem
from snake_env.cli.common.reports import check_outputs
from snake_env.processor.family import DEFAULT_FAMILY


def learn(
    processor: opt.ProcessorArgument,
    logs: Annotated[
        list[Path],
        Argument(metavar="LOG...", help="Logs, tables of `fit`, or journals of `maintain`."),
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
        found = snake_env.learn_estimator(
            problem, *logs, estimator=estimator, seed=seed, progress=advance
        )
    if output:
        snake_env.save_processor(found.processor, output)
    if drawn := plot or output:
        from snake_env.plots.saving import own_or_unused, save_figure
        from snake_env.plots.shapes import shape_plots

        plot = plot or own_or_unused(drawn.with_suffix(".png"))
        title = f"Shapes learned on {found.processor.name}"
        save_figure(shape_plots(snake_env.Problem(found.processor, problem.circuit), title), plot)
    if json:
        scores = {m: {k: a._asdict() for k, a in by.items()} for m, by in found.accuracy.items()}
        counts = {"configurations": found.configurations, "benchmarks": found.benchmarks}
        print_json({**counts, "accuracy": scores, "notes": found.notes, "plot": plot and str(plot)})
        return
    print_table(
        f"{found.benchmarks} benchmarks of {found.configurations} configurations. "
        "Accuracy on those that were held out:",
        ["benchmark", "estimator", "rank correlation", "median miss"],
        (
            [
                kind,
                method,
                "–" if (a := by[kind]).rank is None else f"{a.rank:.2f}",
                f"{a.miss:.0%}",
            ]
            for kind in found.accuracy["learned"]
            for method, by in found.accuracy.items()
        ),
        text=2,
    )
    for note in found.notes:
        say(note)
    if written := [str(path) for path in (output, plot) if path]:
        say(f"Wrote {' and '.join(written)}")

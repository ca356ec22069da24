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
from snake_env.rounds.learning.by_configuration import ByConfiguration
from snake_env.rounds.learning.training import Learned


def learn(
    processor: opt.ProcessorArgument,
    logs: Annotated[
        list[Path],
        Argument(
            metavar="LOG...", help="CSV tables of benchmarks, or the folders of `maintain` runs."
        ),
    ],
    output: opt.OptionalOutput = None,
    plot: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Draw the shapes, as PNG, SVG or PDF. The default is beside the output.",
        ),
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
    _print_means(learned)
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
        "rank_of_medians": learned.rank_of_medians,
        "by_configuration": {
            method: {kind: _fields(found) for kind, found in by_kind.items()}
            for method, by_kind in learned.by_configuration.items()
        },
        "notes": learned.notes,
        "plot": str(plot) if plot else None,
    }


def _fields(found: ByConfiguration) -> dict[str, Any]:
    return found._asdict() | {
        "worst_mean": found.worst_mean._asdict(),
        "worst_scaled_mean": found.worst_scaled_mean._asdict(),
    }


def _rank(rank: float | None) -> str:
    return "–" if rank is None else f"{rank:.2f}"


def _print_accuracy(learned: Learned) -> None:
    rows = []
    for kind, of_medians in learned.rank_of_medians.items():
        rows.append([kind, "each configuration's median", _rank(of_medians), "–", "–"])
        for method, by_kind in learned.accuracy.items():
            accuracy = by_kind[kind]
            within = learned.by_configuration[method][kind].rank_within
            rows.append([kind, method, _rank(accuracy.rank), _rank(within), f"{accuracy.miss:.0%}"])
    print_table(
        f"{learned.benchmarks} benchmarks of {learned.configurations} configurations. "
        "Accuracy on those that were held out:",
        ["benchmark", "estimator", "rank correlation", "within a configuration", "median miss"],
        rows,
        text=2,
    )


def _print_means(learned: Learned) -> None:
    rows = []
    for kind in learned.rank_of_medians:
        for method, by_kind in learned.by_configuration.items():
            found = by_kind[kind]
            rank = f"{_rank(found.rank_of_good)} of {found.good}"
            factor = f"{found.mean_factor:.2f}"
            rows.append(
                [kind, method, rank, str(found.worst_mean), factor, str(found.worst_scaled_mean)]
            )
    print_table(
        "Their mean errors ×1e-3, as predicted for measured. The good ones are the better half, "
        "and the factor is measured over predicted:",
        ["benchmark", "estimator", "rank of the good", "worst mean", "factor", "worst, so scaled"],
        rows,
        text=2,
    )

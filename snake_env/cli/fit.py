"""`fit`: the estimator's weights, from benchmarks."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import snake_env
from snake_env.baselines.probe_configurations import survey_configurations
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, print_table, say
from snake_env.cli.common.reading import load_problem
from snake_env.estimator.fitting import TRAINING_SHARE, Fit
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.weights import Weights
from snake_env.support.inputs.errors import blame


def fit(
    processor: opt.ProcessorArgument,
    table: Annotated[
        Path | None,
        Argument(
            metavar="[TABLE]",
            help="A CSV table of benchmarks, or the folder of a `maintain` run. Without it they "
            "are simulated.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option(*opt.OUT, metavar="FILE", help="Save the weights, as TOML.")
    ] = None,
    configurations: opt.ConfigurationsOption = 20,
    noise: opt.NoiseOption = DEFAULT_NOISE,
    circuit: opt.CircuitOption = None,
    seed: opt.SeedOption = 0,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Train the estimator's weights on benchmarks."""
    check_writable(output, force)
    problem = load_problem(processor, circuit, family, weights)
    if table:
        benchmarks = snake_env.load_benchmarks(table, problem)
    else:
        survey = survey_configurations(problem, configurations, seed)
        benchmarks = snake_env.simulate_benchmarks(problem, survey, seed, noise)
    with blame(table or processor):
        result = snake_env.fit_weights(problem, benchmarks, seed)
    if output:
        result.weights.save(output)
    if json:
        print_json(
            {
                **asdict(result),
                "weights": result.weights.model_dump(),
                "simulated": not table,
                "notes": benchmarks.notes,
            }
        )
        return
    for note in benchmarks.notes:
        say(note)
    _print_weights(result, problem.weights, len(benchmarks), simulated=not table)
    _print_accuracy(result)


def _print_weights(result: Fit, before: Weights, count: int, simulated: bool) -> None:
    rows = []
    for name, value in result.weights:
        fitted = "not determined" if name in result.untrained else f"{value:.3g}"
        rows.append([name, fitted, f"{getattr(before, name):.3g}"])
    print_table(
        f"Weights from {count} {'simulated' if simulated else 'measured'} benchmarks",
        ["weight", "fitted", "planted" if simulated else "before"],
        rows,
    )


def _print_accuracy(result: Fit) -> None:
    rows = [
        [
            stage,
            str(accuracy.held_out),
            _shown(accuracy.inaccuracy, ".1e"),
            _shown(accuracy.relative_inaccuracy, ".0%"),
            _shown(accuracy.uncertainty, ".1e"),
        ]
        for stage, accuracy in result.accuracy.items()
    ]
    print_table(
        f"Medians on the held-out {1 - TRAINING_SHARE:.0%}",
        ["stage", "benchmarks", "inaccuracy", "relative", "uncertainty"],
        rows,
    )
    if result.trust_region:
        low, high = result.trust_region
        say(f"Trust region: cycle errors from {low:.1e} to {high:.1e}")
    else:
        say("Trust region: none")


def _shown(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)

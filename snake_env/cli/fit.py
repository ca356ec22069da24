"""`fit`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

import snake_env
from snake_env.baselines.probe_configurations import survey_configurations
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, print_table, say
from snake_env.cli.common.reading import load_problem
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.support.inputs.errors import blame


def fit(
    processor: opt.ProcessorArgument,
    table: Annotated[
        Path | None,
        Argument(metavar="[TABLE]", help="Benchmarks, as CSV. Without it they are simulated."),
    ] = None,
    output: opt.OptionalOutput = None,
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
        found = {**asdict(result), "weights": result.weights.model_dump()}
        print_json({**found, "simulated": not table, "notes": benchmarks.notes})
        return
    for note in benchmarks.notes:
        say(note)
    print_table(
        f"Weights from {len(benchmarks)} {'measured' if table else 'simulated'} benchmarks",
        ["weight", "fitted", "before" if table else "planted"],
        (
            [
                name,
                "not determined" if name in result.untrained else f"{value:.3g}",
                f"{getattr(problem.weights, name):.3g}",
            ]
            for name, value in result.weights
        ),
    )
    print_table(
        "Medians on the held-out 40%",
        ["stage", "benchmarks", "inaccuracy", "relative", "uncertainty"],
        (
            [
                stage,
                str(a.held_out),
                _shown(a.inaccuracy, ".1e"),
                _shown(a.relative_inaccuracy, ".0%"),
                _shown(a.uncertainty, ".1e"),
            ]
            for stage, a in result.accuracy.items()
        ),
    )
    region = result.trust_region
    say(
        "Trust region: "
        + ("cycle errors from {:.1e} to {:.1e}".format(*region) if region else "none")
    )


def _shown(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)

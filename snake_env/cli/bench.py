"""`bench`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from snake_env import benchmark
from snake_env.benchmark.calibrate.runner import OFFICIAL_SEEDS
from snake_env.benchmark.entrants import REFERENCES
from snake_env.benchmark.runner import drawn_in, entrants_for
from snake_env.benchmark.standings import Standing, board
from snake_env.benchmark.suite import Suite, drawn_afresh, load_suite
from snake_env.cli.bench_calibrate import bench_calibrate
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import (
    print_json,
    print_table,
    progress_bar,
    say,
    warn,
)
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

CALIBRATE = "calibrate"
DEFAULT_SOLVERS = {
    "solve": ["random", "snake:scope=2", "lookahead", "anneal", "agent:assign"],
    "refine": ["leave-alone", "threshold-healing", "local-search", "agent:refine", "ceiling"],
    "maintain": ["leave-alone", "heal-outliers", "belief", "agent:maintain", "ceiling"],
    "discover": ["snake", "propagate", "belief", "refit", "learn", "agent:discover", "ceiling"],
    "steer": ["leave-alone", "belief", "policy-gradient", "agent:steer", "ceiling"],
}


def _drawn_in(out: Path, suite: Suite) -> Suite | None:
    """The draw that this folder began, so that a rerun resumes it."""
    drawn = drawn_in(out, suite)
    if drawn:
        warn(f"Going on with the processors that were drawn for {out}. A new folder gets new ones.")
    return drawn


def _for_calibrate(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=CALIBRATE)


def _refuse(flags: dict[str, object], cause: str) -> None:
    for flag, given in flags.items():
        if given:
            raise InputError(f"{flag} {cause}")


def bench(
    suite: Annotated[
        str, Argument(metavar="SUITE", help="calibrate, another shipped suite, or a TOML file.")
    ],
    solver: Annotated[list[str] | None, Option(metavar="SPEC", help="Repeatable.")] = None,
    out: Annotated[
        Path | None, Option(*opt.OUT, help="The results' folder. A rerun resumes it.")
    ] = None,
    workers: opt.WorkersOption = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    bounds: Annotated[
        int, Option(min=0, help="Also bound this many processors of each group.")
    ] = 0,
    against: Annotated[
        str | None, Option(metavar="SPEC", help="Compare with this, not Snake.")
    ] = None,
    figures: Annotated[bool, Option(help="Save a heatmap and a box plot.")] = True,
    json: opt.JsonOption = False,
    fresh: Annotated[
        bool, Option("--fresh", help="Draw processors and truths that nobody has seen.")
    ] = False,
    level: Annotated[
        list[str] | None, _for_calibrate("LEVEL", "easy, medium or hard. Repeatable.")
    ] = None,
    budget: Annotated[
        list[int] | None, _for_calibrate("N", "The rewards that training may take. Repeatable.")
    ] = None,
    learner: Annotated[
        list[str] | None,
        _for_calibrate("SPEC", "module:train, or a training config's name or file. Repeatable."),
    ] = None,
    seeds: Annotated[
        int | None, _for_calibrate("N", f"Training seeds; {OFFICIAL_SEEDS} by default.")
    ] = None,
    validation: Annotated[
        bool, Option("--validation", help="Test on validation chips.", rich_help_panel=CALIBRATE)
    ] = False,
) -> None:
    """Train entries on Calibrate-v0 and test them, or compare solvers with Snake on a suite."""
    if suite == CALIBRATE:
        _refuse({"--bounds": bounds, "--against": against}, "does not apply to `bench calibrate`")
        _refuse({"--fresh": fresh and validation}, "and --validation exclude each other")
        usual_out = Path("runs/bench-calibrate")
        chips = "validation" if validation else "test"
        if fresh:
            usual_out = storage.unused_name(Path("runs/bench-calibrate-fresh"))
            chips = "fresh"
        bench_calibrate(
            level,
            learner,
            budget,
            out or usual_out,
            figures,
            json,
            seeds=OFFICIAL_SEEDS if seeds is None else seeds,
            chips=chips,
            solvers=solver or (),
            workers=workers,
            scheduler=scheduler,
        )
        return
    own = {"--level": level, "--budget": budget, "--learner": learner, "--validation": validation}
    _refuse({**own, "--seeds": seeds is not None}, "applies only to `bench calibrate`")
    chosen = load_suite(suite)
    if fresh:
        out = out or storage.unused_name(Path("runs") / f"bench-{chosen.name}-fresh")
        chosen = _drawn_in(out, chosen) or drawn_afresh(chosen)
    usual = DEFAULT_SOLVERS[chosen.job]
    if (plan := chosen.instances[0].plan) and not plan.hours:
        usual = [spec.replace("agent:maintain", "agent:refine-rounds") for spec in usual]
    specs = [*(solver or usual), *([against] if against else [])]
    entrants, out = entrants_for(chosen, specs), out or Path("runs") / f"bench-{chosen.name}"
    with progress_bar("Solving") as advance:
        results = benchmark.run_suite(
            chosen,
            specs,
            out,
            workers=workers,
            scheduler=scheduler,
            bounds=bounds,
            progress=advance,
        )
    order = [who.identity for who in entrants]
    groups = {
        group: sorted(
            (s for s in board(results, chosen, group, against).standings if s.identity in order),
            key=lambda s: order.index(s.identity),
        )
        for group in dict.fromkeys(instance.group for instance in chosen.instances)
    }
    failed = [r for r in results.of(chosen.name) if r.failure and r.entrant.identity in order]
    for result in {r.entrant.identity: r for r in failed}.values():
        warn(f"failed, for example: {result.label} {result.failure}")
    saved = []
    if figures:
        from snake_env.benchmark.figures import save_figures

        saved = save_figures(results, chosen, entrants, out)
    hopeless = {
        s.identity
        for s in board(results, chosen, None, against).standings
        if s.failed == s.processors
    }
    if json:
        rows = [{"group": group, **_record(s)} for group, rows in groups.items() for s in rows]
        print_json({"suite": chosen.name, "suite_version": chosen.version, "rows": rows})
    else:
        for group, standings in groups.items():
            _print_group(group, standings, against or REFERENCES[chosen.job], bool(failed))
        say(
            f"Results are in {out}"
            + "".join(f", {path.name}" for path in saved).replace(",", ", with", 1)
        )
    if names := [who.name for who in entrants if who.identity in hopeless]:
        warn(f"error: every task failed for {', '.join(names)}")
        raise Exit(1)


def _record(standing: Standing) -> dict[str, Any]:
    intervals = {
        name: getattr(standing, name)._asdict() for name in ("change_from_snake", "ratio_to_snake")
    }
    training = standing.training.model_dump() if standing.training else None
    return {**asdict(standing), **intervals, "training": training}


def _print_group(group: str, standings: list[Standing], reference: str, failures: bool) -> None:
    print_table(
        f"{group}: {standings[0].processors} simulated processors. "
        f"Error ×1e-3, against {reference}:",
        ["solver", "error", "change [95%]", "outliers", "seconds", *["failed"] * failures],
        (
            [
                s.solver,
                f"{1e3 * s.cycle_error:.2f}",
                str(s.change_from_snake),
                f"{s.outlier_fraction:.1%}",
                f"{s.seconds:.3f}",
                *[str(s.failed)] * failures,
            ]
            for s in standings
        ),
    )

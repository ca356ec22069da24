"""`bench`: its flags, and which of its two kinds they ask for."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from snake_env.benchmark.calibrate.runner import OFFICIAL_SEEDS
from snake_env.cli.bench_calibrate import (
    DEFAULT_BUDGET,
    DEFAULT_LEARNER,
    DEFAULT_LEVEL,
    bench_calibrate,
)
from snake_env.cli.bench_suite import bench_suite
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import warn
from snake_env.support.inputs.errors import InputError

CALIBRATE = "calibrate"


def _for_calibrate(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=f"For calibrate: {text}")


def _refuse_if_given(flags: dict[str, object], cause: str) -> None:
    for flag, given in flags.items():
        if given:
            raise InputError(f"{flag} {cause}")


def bench(
    suite: Annotated[
        str,
        Argument(
            metavar="SUITE",
            help="calibrate, to train on Calibrate-v0; or a suite in `snake-env list`, or a TOML "
            "file.",
        ),
    ],
    solver: Annotated[
        list[str] | None,
        Option(
            metavar="SPEC",
            help="A method in `snake-env list`, or module:callable. Repeatable. The default on a "
            "suite is some rules and an agent.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            *opt.OUT,
            metavar="DIR",
            help="The results' folder, which a rerun resumes. The default is runs/bench-SUITE.",
        ),
    ] = None,
    workers: opt.WorkersOption = None,
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="A Dask scheduler, such as tcp://HOST:8786. The default is this machine.",
        ),
    ] = None,
    bounds: Annotated[
        int,
        Option(
            metavar="N",
            min=0,
            help="Also prove a lower bound for this many processors of each group.",
        ),
    ] = 0,
    against: Annotated[
        str | None,
        Option(
            metavar="SPEC",
            help="The method in `snake-env list` to compare with. The default is Snake, or "
            "leave-alone where a chip is measured.",
        ),
    ] = None,
    figures: Annotated[
        bool, Option(help="Save learning curves, or a heatmap and a box plot.")
    ] = True,
    json: opt.JsonOption = False,
    fresh: Annotated[
        bool, Option("--fresh", help="Draw processors and truths that nobody has seen.")
    ] = False,
    level: Annotated[
        list[str] | None,
        _for_calibrate(
            "LEVEL", f"easy, medium or hard. Repeatable. The default is {DEFAULT_LEVEL}."
        ),
    ] = None,
    budget: Annotated[
        list[int] | None,
        _for_calibrate(
            "N", f"the rewards that training may take. Repeatable. The default is {DEFAULT_BUDGET}."
        ),
    ] = None,
    learner: Annotated[
        list[str] | None,
        _for_calibrate(
            "SPEC",
            "module:train, a training config in `snake-env list` or a TOML file, or agent:NAME. "
            f"Repeatable. The default is {DEFAULT_LEARNER}.",
        ),
    ] = None,
    seeds: Annotated[
        int | None,
        _for_calibrate("N", f"how many training seeds. The default is {OFFICIAL_SEEDS}."),
    ] = None,
    validation: Annotated[
        bool, Option("--validation", help="For calibrate: test on validation chips.")
    ] = False,
    recheck: Annotated[
        bool, Option(help="Before reusing your own method's results, run one task again.")
    ] = True,
) -> None:
    """Score against Snake, on Calibrate-v0 or on a suite."""
    if suite == CALIBRATE:
        suite_flags: dict[str, object] = {"--bounds": bounds, "--against": against}
        _refuse_if_given(suite_flags, "does not apply to `bench calibrate`")
        bench_calibrate(
            levels=level,
            learners=learner,
            budgets=budget,
            out=out,
            chips=_test_chips(fresh, validation),
            figures=figures,
            json=json,
            seeds=OFFICIAL_SEEDS if seeds is None else seeds,
            solvers=solver or (),
            workers=workers,
            scheduler=scheduler,
            recheck=recheck,
            notify=warn,
        )
    else:
        calibrate_flags: dict[str, object] = {
            "--level": level,
            "--budget": budget,
            "--learner": learner,
            "--validation": validation,
            "--seeds": seeds is not None,
        }
        _refuse_if_given(calibrate_flags, "applies only to `bench calibrate`")
        bench_suite(
            suite,
            solvers=solver,
            against=against,
            out=out,
            fresh=fresh,
            figures=figures,
            json=json,
            bounds=bounds,
            workers=workers,
            scheduler=scheduler,
            recheck=recheck,
            notify=warn,
        )


def _test_chips(fresh: bool, validation: bool) -> str:
    if fresh and validation:
        raise InputError("--fresh and --validation exclude each other")
    if fresh:
        return "fresh"
    return "validation" if validation else "test"

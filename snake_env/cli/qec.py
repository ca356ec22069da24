"""`snake-env qec`: a code's detection rates, logical errors and Λ at a configuration."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from snake_env.circuits.catalog import at_distance
from snake_env.circuits.cycles import cycles_of
from snake_env.circuits.stim_files import is_from_a_file
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, errors, print_json, print_table, say, warn
from snake_env.cli.common.reading import load_problem
from snake_env.estimator.configuration_files import read_configuration
from snake_env.estimator.problem import Problem
from snake_env.methods.specs import load_solver
from snake_env.methods.timing import timed_solve
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.qec import (
    FixedErrors,
    detection_rates,
    logical_errors,
    noisy_circuit,
    suppression,
    suppression_budget,
)
from snake_env.qec.logical import Undecodable, beats_a_guess
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

_DEFAULTS = FixedErrors()
_OWN_DISTANCE = 0  # stands for the circuit as it is given, when there is no --distance
_WITH_INTERVAL = "{value:.3f} [{low:.3f}, {high:.3f}]"


def qec(
    processor: opt.ProcessorArgument,
    configuration: Annotated[
        Path | None,
        Argument(
            metavar="[CONFIGURATION]",
            help="The chip's frequencies, as a JSON or CSV file. Without it, --solver finds them.",
        ),
    ] = None,
    circuit: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="A code among the circuits in `snake-env list`, or a Stim file. The default is "
            "the processor's own, or standard.",
        ),
    ] = None,
    solver: opt.SolverOption = "snake:scope=2",
    distance: Annotated[
        list[int] | None,
        Option(
            metavar="N",
            help="The code distance of a patch of this chip. Repeat it to get Λ. The default is "
            "the circuit's own.",
        ),
    ] = None,
    budget: Annotated[bool, Option("--budget", help="Also split 1/Λ by channel. Slow.")] = False,
    rounds: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            max=1000,
            help="The code's cycles in one shot. The default is twice the distance. Of a Stim "
            "file, it says how many that has.",
        ),
    ] = None,
    basis: Annotated[str, Option(metavar="Z|X", help="The basis of the memory experiment.")] = "Z",
    shots: Annotated[
        int,
        Option(
            metavar="N",
            min=0,
            max=10**12,
            help="The most shots of each circuit. With 0, nothing is decoded.",
        ),
    ] = 100_000,
    max_errors: Annotated[
        int,
        Option(metavar="N", min=1, max=10**12, help="Stop a circuit at this many logical errors."),
    ] = 2000,
    readout_error: Annotated[
        float, Option(metavar="ERROR", help="The probability that a measurement is wrong.")
    ] = _DEFAULTS.readout,
    reset_error: Annotated[
        float, Option(metavar="ERROR", help="The probability that a reset fails.")
    ] = _DEFAULTS.reset,
    data_idle_error: Annotated[
        float,
        Option(
            metavar="ERROR",
            help="The probability of a Pauli error while a data qubit waits. --wait replaces it.",
        ),
    ] = _DEFAULTS.data_idle,
    output: Annotated[
        Path | None,
        Option(*opt.OUT, metavar="FILE", help="Save the noisy circuit, as a Stim file."),
    ] = None,
    seed: opt.SeedOption = 0,
    workers: opt.WorkersOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
    wait: Annotated[
        bool | None,
        Option(
            help="Take the error of a data qubit's wait from its idle. It is on by default with "
            "objective=memory."
        ),
    ] = None,
) -> None:
    """Simulate a code's detection rates, logical errors and Λ."""
    check_writable(output, force)
    distances = sorted(set(distance or []))
    fixed = FixedErrors(readout_error, reset_error, data_idle_error)
    if budget and (len(distances) < 2 or not shots):
        raise InputError("--budget needs shots, and --distance at least twice")
    if output and len(distances) > 1:
        raise InputError("--output saves one circuit; give one --distance")

    given = load_problem(processor, circuit, family, weights)
    spec = circuit
    if not circuit and not given.circuit.program:
        spec = "standard"  # The chip's own circuit has no detectors.
    if wait is None:
        wait = bool(given.circuit.waits)

    problems = {}
    makers: dict[int, Callable[..., Any]] = {}  # for each distance, what makes its noisy circuit
    for d in distances or [_OWN_DISTANCE]:
        patch = spec if d == _OWN_DISTANCE else at_distance(spec, d, given.layout)
        problem = Problem(given.processor, patch, weights=given.weights)
        if configuration:
            chosen = read_configuration(configuration, problem)
        else:
            chosen = timed_solve(load_solver(solver), problem, seed)[0]
        # For a Stim file, --rounds only says how many it has.
        rounds_to_build = None if is_from_a_file(problem.circuit) else rounds
        problems[d] = problem
        makers[d] = partial(
            noisy_circuit,
            problem,
            chosen,
            rounds=rounds_to_build,
            basis=basis,
            fixed=fixed,
            wait=wait,
        )
    circuits = {d: make() for d, make in makers.items()}
    runs = [_detections(problems[d], noisy, rounds) for d, noisy in circuits.items()]
    if output:
        (only_circuit,) = circuits.values()
        storage.write_bytes(output, f"{only_circuit}\n".encode())

    summary: dict[str, Any] = {"circuits": runs, "wait": wait}
    if shots:
        sampling = {"shots": shots, "errors": max_errors, "workers": workers, "rounds": rounds}
        try:
            with errors.status("Sampling and decoding"):
                _add_logical_errors(summary, circuits, sampling)
                if budget:
                    _add_budget(summary, makers, sampling)
        except Undecodable as cause:
            summary["undecodable"] = str(cause)
    if json:
        print_json(summary)
    else:
        _show(summary)


def _detections(problem: Problem, noisy: Any, rounds: int | None) -> dict[str, Any]:
    """One circuit's entry in the summary, before any decoding."""
    detection = detection_rates(noisy)
    cycles = cycles_of(noisy)
    run: dict[str, Any] = {
        "circuit": problem.circuit.name,
        "rounds": rounds or cycles.rounds,
        "detectors": len(detection.rates),
    }
    if is_from_a_file(problem.circuit) and cycles.others and not rounds:
        run["rounds_could_be"] = cycles.others
        warn(
            f"warning: the number of rounds is in doubt. It is taken to be {cycles.rounds}, but "
            f"could be {' or '.join(map(str, cycles.others))}. Pass --rounds, as the error per "
            "cycle depends on it."
        )
    run["detection_rate"] = detection.mean
    run["linear_budget"] = detection.linear_budget
    run["exact_budget"] = detection.exact_budget
    return run


def _add_logical_errors(
    summary: dict[str, Any], circuits: dict[int, Any], sampling: dict[str, Any]
) -> None:
    """Add them to each circuit's entry; and with several distances, add Λ."""
    results = logical_errors(list(circuits.values()), **sampling)
    for run, result in zip(summary["circuits"], results, strict=True):
        run.update(asdict(result))
        run["logical_error_per_cycle"] = result.per_cycle._asdict()
    if len(circuits) > 1:
        by_distance = {d: [result] for d, result in zip(circuits, results, strict=True)}
        summary["lambda"] = suppression(by_distance)._asdict()


def _add_budget(
    summary: dict[str, Any], makers: dict[int, Callable[..., Any]], sampling: dict[str, Any]
) -> None:
    """Add each channel's part of 1/Λ."""

    def scaled(distance: int, scale: Mapping[str, float]) -> Any:
        return makers[distance](scale=scale)

    channels = list(summary["circuits"][0]["exact_budget"])
    parts = suppression_budget({d: partial(scaled, d) for d in makers}, channels, **sampling)
    summary["inverse_lambda_budget"] = {name: part._asdict() for name, part in parts.items()}


def _may_be_guessing(run: dict[str, Any]) -> bool:
    return "shots" in run and not beats_a_guess(run["errors"], run["shots"])


def _show_run(run: dict[str, Any]) -> None:
    exact = run["exact_budget"]
    rows = []
    for channel, linear in run["linear_budget"].items():
        rows.append([channel, f"{linear:.2%}", f"{exact[channel]:.2%}" if channel in exact else ""])
    unit = "rounds" if run["rounds"] > 1 else "round"
    title = (
        f"{run['circuit']}, {run['rounds']} {unit}: "
        f"simulated mean detection rate {run['detection_rate']:.2%}"
    )
    print_table(title, ["channel", "linear", "exact"], rows)

    if _may_be_guessing(run):
        say(
            f"With {run['errors']} errors in {run['shots']} shots, decoding may be no better "
            "than a guess, so no error per cycle can be told. Try fewer rounds, smaller "
            "errors, or a higher --shots and --max-errors.\n"
        )
    elif "shots" in run:
        interval = "{value:.2e} [{low:.2e}, {high:.2e}]".format(**run["logical_error_per_cycle"])
        say(f"Logical error per cycle: {interval}, {run['errors']} in {run['shots']} shots\n")


def _show(summary: dict[str, Any]) -> None:
    for run in summary["circuits"]:
        _show_run(run)
    if summary["wait"]:
        say("A data qubit's wait follows its idle here. To compare another objective, pass --wait.")
    if "undecodable" in summary:
        say(f"No logical error rate, as {summary['undecodable']}")
    if any(_may_be_guessing(run) for run in summary["circuits"]):
        return  # Λ and its budget are made from the errors per cycle.
    if "lambda" in summary:
        say("Λ = " + _WITH_INTERVAL.format(**summary["lambda"]))
    if parts := summary.get("inverse_lambda_budget"):
        rows = [[channel, _WITH_INTERVAL.format(**part)] for channel, part in parts.items()]
        print_table("Budget of 1/Λ", ["channel", "part [95%]"], rows)

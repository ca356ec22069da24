"""`qec`."""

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


def qec(
    processor: opt.ProcessorArgument,
    configuration: Annotated[
        Path | None, Argument(metavar="[CONFIGURATION]", help="Without one, --solver finds it.")
    ] = None,
    circuit: opt.CircuitOption = None,
    solver: opt.SolverOption = "snake:scope=2",
    distance: Annotated[
        list[int] | None, Option(help="Repeat it to get Λ from patches of this chip.")
    ] = None,
    budget: Annotated[bool, Option("--budget", help="Also split 1/Λ by channel. Slow.")] = False,
    rounds: Annotated[
        int | None,
        Option(
            min=1, max=1000, help="By default twice the distance. Of a Stim file, how many it has."
        ),
    ] = None,
    basis: Annotated[str, Option(help="The memory's basis, Z or X.")] = "Z",
    shots: Annotated[
        int, Option(min=0, max=10**12, help="The most per circuit. With 0, nothing is decoded.")
    ] = 100_000,
    max_errors: Annotated[
        int, Option(min=1, max=10**12, help="Stop a circuit at this many logical errors.")
    ] = 2000,
    readout_error: float = _DEFAULTS.readout,
    reset_error: float = _DEFAULTS.reset,
    data_idle_error: float = _DEFAULTS.data_idle,
    output: Annotated[Path | None, Option(*opt.OUT, help="Save the noisy Stim circuit.")] = None,
    seed: opt.SeedOption = 0,
    workers: opt.WorkersOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
    wait: Annotated[
        bool | None,
        Option(help="Let a data qubit's wait follow its idle. By default, with objective=memory."),
    ] = None,
) -> None:
    """Simulate a code at a configuration's errors: detection rates, logical errors and Λ."""
    check_writable(output, force)
    distances, fixed = (
        sorted(set(distance or [])),
        FixedErrors(readout_error, reset_error, data_idle_error),
    )
    if budget and (len(distances) < 2 or not shots):
        raise InputError("--budget needs shots, and --distance at least twice")
    if output and len(distances) > 1:
        raise InputError("--output saves one circuit; give one --distance")
    first = load_problem(processor, circuit, family, weights)
    spec = circuit if first.circuit.program or circuit else "standard"
    makers, wait = {}, bool(first.circuit.waits) if wait is None else wait
    for d in distances or [0]:
        problem = Problem(
            first.processor,
            at_distance(spec, d, first.layout) if d else spec,
            weights=first.weights,
        )
        chosen = (
            read_configuration(configuration, problem)
            if configuration
            else timed_solve(load_solver(solver), problem, seed)[0]
        )
        built = None if is_from_a_file(problem.circuit) else rounds
        makers[d] = (
            problem.circuit.name,
            partial(
                noisy_circuit, problem, chosen, rounds=built, basis=basis, fixed=fixed, wait=wait
            ),
        )
    circuits = [make() for _, make in makers.values()]
    runs = [
        _detections(name, noisy, rounds, is_from_a_file(problem.circuit))
        for (name, _), noisy in zip(makers.values(), circuits, strict=True)
    ]
    if output:
        storage.write_bytes(output, f"{circuits[0]}\n".encode())

    summary: dict[str, Any] = {"circuits": runs, "wait": wait}
    sampling = {"shots": shots, "errors": max_errors, "workers": workers, "rounds": rounds}
    try:
        if shots:
            with errors.status("Sampling and decoding"):
                by_distance = {d: make for d, (_, make) in makers.items()}
                _decode(summary, by_distance, circuits, sampling, budget)
    except Undecodable as cause:
        summary["undecodable"] = str(cause)
    print_json(summary) if json else _show(summary)


def _decode(
    summary: dict[str, Any],
    makers: dict[int, Any],
    circuits: list[Any],
    sampling: Any,
    budget: bool,
) -> None:
    """Add logical errors to the summary; and with several distances, Λ."""
    found, runs = logical_errors(circuits, **sampling), summary["circuits"]
    for run, logical in zip(runs, found, strict=True):
        run |= {**asdict(logical), "logical_error_per_cycle": logical.per_cycle._asdict()}
    if len(makers) > 1:
        summary["lambda"] = suppression(
            {d: [x] for d, x in zip(makers, found, strict=True)}
        )._asdict()
    if budget:
        scaled = {d: lambda scale, make=make: make(scale=scale) for d, make in makers.items()}
        parts = suppression_budget(scaled, list(runs[0]["exact_budget"]), **sampling)
        summary["inverse_lambda_budget"] = {name: part._asdict() for name, part in parts.items()}


def _detections(name: str, noisy: Any, rounds: int | None, is_a_file: bool) -> dict[str, Any]:
    found, cycles = detection_rates(noisy), cycles_of(noisy)
    budgets = {"linear_budget": found.linear_budget, "exact_budget": found.exact_budget}
    counts: dict[str, Any] = {"rounds": rounds or cycles.rounds, "detectors": len(found.rates)}
    if is_a_file and cycles.others and not rounds:
        counts["rounds_could_be"] = cycles.others
        warn(
            f"warning: the number of rounds is in doubt. It is taken to be {cycles.rounds}, but "
            f"could be {' or '.join(map(str, cycles.others))}. Pass --rounds, as the error per "
            "cycle depends on it."
        )
    return {"circuit": name, **counts, "detection_rate": found.mean, **budgets}


def _show(summary: dict[str, Any]) -> None:
    in_doubt = False
    for run in summary["circuits"]:
        exact = run["exact_budget"]
        print_table(
            f"{run['circuit']}, {run['rounds']} round{'s' * (run['rounds'] > 1)}: "
            f"simulated mean detection rate {run['detection_rate']:.2%}",
            ["channel", "linear", "exact"],
            (
                [name, f"{x:.2%}", f"{exact[name]:.2%}" if name in exact else ""]
                for name, x in run["linear_budget"].items()
            ),
        )
        if "shots" in run and not beats_a_guess(run["errors"], run["shots"]):
            in_doubt = True
            say(
                f"With {run['errors']} errors in {run['shots']} shots, decoding may be no better "
                "than a guess, so no error per cycle can be told. Try fewer rounds, smaller "
                "errors, or a higher --shots and --max-errors.\n"
            )
        elif "shots" in run:
            interval = "{value:.2e} [{low:.2e}, {high:.2e}]".format(
                **run["logical_error_per_cycle"]
            )
            say(f"Logical error per cycle: {interval}, {run['errors']} in {run['shots']} shots\n")
    if summary["wait"]:
        say("A data qubit's wait follows its idle here. To compare another objective, pass --wait.")
    if "undecodable" in summary:
        say(f"No logical error rate, as {summary['undecodable']}")
    if in_doubt:  # Λ and its budget are made from the errors per cycle
        return
    style = "{value:.3f} [{low:.3f}, {high:.3f}]"
    if "lambda" in summary:
        say("Λ = " + style.format(**summary["lambda"]))
    if parts := summary.get("inverse_lambda_budget"):
        print_table(
            "Budget of 1/Λ",
            ["channel", "part [95%]"],
            ([n, style.format(**x)] for n, x in parts.items()),
        )

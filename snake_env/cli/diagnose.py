"""`snake-env diagnose`: each gate's error, from a code's detection events."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env import qec
from snake_env.circuits.layouts import named_layout
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, print_table, say, warn
from snake_env.cli.common.reading import load_problem
from snake_env.cli.common.reports import check_outputs
from snake_env.estimator.configuration_files import as_scored, read_configuration
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.qec.diagnosis.design import Source
from snake_env.qec.diagnosis.findings import POOR_FIT, Diagnosis, Estimate
from snake_env.qec.logs import add_to_log, earlier_rows
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

SHOWN_GATES = 10
SHOWN_OTHERS = 5


def diagnose(
    circuit: Annotated[Path, Argument(metavar="CIRCUIT", help="A Stim file.")],
    events: Annotated[
        str, Argument(metavar="EVENTS", help="Its detection events, or - for standard input.")
    ],
    format: Annotated[
        str | None, Option(help="01, b8, r8, ptb64, hits or dets, if the file's name does not say.")
    ] = None,
    plot: Annotated[
        Path | None, Option(help="Draw the errors on the chip (png, svg or pdf).")
    ] = None,
    log: Annotated[
        Path | None,
        Option(help="Add the result to this CSV log for `learn`. It needs the next two."),
    ] = None,
    processor: Annotated[str | None, Option(help="The chip that ran the circuit.")] = None,
    configuration: Annotated[Path | None, Option(help="Its frequencies at the time.")] = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Infer each gate's error from a code's detection events."""
    check_outputs(None, plot, force)
    is_given = [option is not None for option in (log, processor, configuration)]
    if any(is_given) and not all(is_given):
        raise InputError("--log, --processor and --configuration go together")
    if log and processor and configuration:
        # These can fail, so they come before the events are read, which may take long.
        storage.require_writable(log)
        earlier_rows(log)
        problem = load_problem(processor, str(circuit), family, None)
        chosen = as_scored(read_configuration(configuration, problem), problem)

    found = qec.diagnose(circuit, events, format)
    if found.chi_squared > POOR_FIT:
        warn(
            f"warning: the fit is poor, with a χ² of {found.chi_squared:.1f} for each statistic. "
            "The chip has errors that the model lacks, such as leakage, so the intervals are "
            "widened."
        )
    if plot:
        from snake_env.plots.diagnosis import diagnosis_map
        from snake_env.plots.saving import save_figure

        layout = named_layout(f"stim:{circuit}")
        save_figure(diagnosis_map(found, layout, circuit.name), plot)
    if log:
        circuit_text = storage.read_text(circuit) + "\n"
        name = add_to_log(log, found, circuit_text, problem.layout, chosen)
        warn(f"Added {name!r} to {log}")
    if json:
        gates = [estimate.as_json() for estimate in found.gates]
        others = [estimate.as_json() for estimate in found.others]
        print_json(vars(found) | {"gates": gates, "others": others})
    else:
        _show(found)


def _named(source: Source | Estimate) -> str:
    return f"{source.channel} {'-'.join(map(str, source.qubits))}"


def _print_estimates(title: str, estimates: list[Estimate]) -> None:
    rows = []
    for estimate in estimates:
        alike = ", ".join(_named(source) for source in estimate.alike)
        error, low, high = 1e3 * estimate.error, 1e3 * estimate.low, 1e3 * estimate.high
        rows.append([_named(estimate), alike, f"{error:.2f} [{low:.2f}, {high:.2f}]"])
    print_table(title, ["", "cannot be told from", "Pauli error ×1e-3 [95%]"], rows, text=2)


def _show(found: Diagnosis) -> None:
    say(f"{found.cycles:,} cycles, with a mean detection rate of {found.detection_rate:.2%}.\n")
    _print_estimates(f"The worst of {len(found.gates)} gates", found.gates[:SHOWN_GATES])
    _print_estimates("The worst waits, readouts and resets", found.others[:SHOWN_OTHERS])
    ambiguous = [gate for gate in found.gates if gate.alike]
    if ambiguous:
        say(
            f"{len(ambiguous)} of the gates cannot be told from some other error. --json lists "
            "them all."
        )

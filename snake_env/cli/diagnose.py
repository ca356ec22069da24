"""`snake-env diagnose`: each gate's error, from a code's detection events."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env.circuits.layouts import named_layout
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, print_table, say, warn
from snake_env.cli.common.reading import load_problem
from snake_env.cli.common.reports import check_outputs
from snake_env.estimator.configuration_files import as_scored, read_configuration
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.qec.diagnosis.decoding import error_model
from snake_env.qec.diagnosis.design import Source
from snake_env.qec.diagnosis.findings import Diagnosis, Estimate, diagnosis_of, fit_events
from snake_env.qec.logs import add_to_log, earlier_rows
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError

SHOWN_GATES = 10
SHOWN_OTHERS = 5


def diagnose(
    circuit: Annotated[Path, Argument(metavar="CIRCUIT", help="A Stim file.")],
    events: Annotated[
        str,
        Argument(
            metavar="EVENTS",
            help="A file of its detection events in one of Stim's formats, or - for standard "
            "input.",
        ),
    ],
    format: Annotated[
        str | None,
        Option(
            metavar="FORMAT",
            help="01, b8, r8, ptb64, hits or dets. By default the file's name says which.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the errors on the chip, as PNG, SVG or PDF.")
    ] = None,
    log: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Add the result to this CSV log for `learn`. It needs --processor and "
            "--configuration.",
        ),
    ] = None,
    processor: Annotated[
        str | None,
        Option(
            metavar="FILE|LAYOUT@SEED",
            help="The chip that ran the circuit, as a JSON file or a simulated one. --log cannot "
            "do without it.",
        ),
    ] = None,
    configuration: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Its frequencies at the time, as JSON or CSV. --log cannot do without it.",
        ),
    ] = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
    measurements: Annotated[
        bool, Option("--measurements", help="EVENTS holds raw measurements.")
    ] = False,
    sweep: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The sweep bits of the same shots, in one of Stim's formats. It implies "
            "--measurements. By default there are none.",
        ),
    ] = None,
    dem: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Write the fitted detector error model for a decoder, in Stim's format.",
        ),
    ] = None,
) -> None:
    """Infer each gate's error from a code's detection events."""
    check_outputs(None, plot, force)
    check_writable(dem, force)
    if dem:
        _require_its_own_file(dem, [circuit, Path(events), sweep, plot, log, configuration])
    is_given = [option is not None for option in (log, processor, configuration)]
    if any(is_given) and not all(is_given):
        raise InputError("--log, --processor and --configuration go together")
    if log and processor and configuration:
        # These can fail, so they come before the events are read, which may take long.
        storage.require_writable(log)
        earlier_rows(log)
        problem = load_problem(processor, str(circuit), family, None)
        chosen = as_scored(read_configuration(configuration, problem), problem)

    fit = fit_events(circuit, events, format, measurements, sweep)
    found = diagnosis_of(fit)
    if fit.misfit > 0:
        warn(
            f"warning: the fit is poor, with a χ² of {found.chi_squared:.1f} for each statistic. "
            "The chip has errors that the model lacks, so these figures may be biased. The "
            "intervals are widened."
        )
    if dem:
        storage.write_bytes(dem, f"{error_model(fit)}\n".encode())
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
        print_json(found.as_json())
    else:
        _show(found)


def _require_its_own_file(dem: Path, others: list[Path | None]) -> None:
    if dem.resolve() in [path.resolve() for path in others if path]:
        raise InputError(f"{dem}: --dem names a file that this command also reads or writes")


def _interval(estimate: Estimate) -> str:
    return f"{1e3 * estimate.error:.2f} [{1e3 * estimate.low:.2f}, {1e3 * estimate.high:.2f}]"


def _named(source: Source | Estimate) -> str:
    return f"{source.channel} {'-'.join(map(str, source.qubits))}"


def _print_estimates(title: str, estimates: list[Estimate]) -> None:
    rows = []
    for estimate in estimates:
        alike = ", ".join(_named(source) for source in estimate.alike)
        rows.append([_named(estimate), alike, _interval(estimate)])
    print_table(title, ["", "cannot be told from", "Pauli error ×1e-3 [95%]"], rows, text=2)


def _print_leakage(found: Diagnosis) -> None:
    if not found.leakage:
        say("The events show no leakage.")
        return
    rows = [[_named(leak), _interval(leak)] for leak in found.leakage[:SHOWN_OTHERS]]
    title = f"The qubits that leak most. A leak lasts about {found.leaked_cycles:.1f} cycles"
    print_table(title, ["", "chance in a cycle ×1e-3 [95%]"], rows)


def _show(found: Diagnosis) -> None:
    say(
        f"{found.cycles:,} cycles, with a mean detection rate of {found.detection_rate:.2%}. "
        f"The fitted errors give {found.fitted_detection_rate:.2%}.\n"
    )
    _print_estimates(f"The worst of {len(found.gates)} gates", found.gates[:SHOWN_GATES])
    _print_estimates("The worst waits, readouts and resets", found.others[:SHOWN_OTHERS])
    _print_leakage(found)
    ambiguous = [gate for gate in found.gates if gate.alike]
    if ambiguous:
        say(
            f"{len(ambiguous)} of the gates cannot be told from some other error. --json lists "
            "them all."
        )

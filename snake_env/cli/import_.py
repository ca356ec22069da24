"""`import`: a processor from a lab's files."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import snake_env
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, print_table, say
from snake_env.cli.common.processors import gate_counts, say_written
from snake_env.lab.importers import summary
from snake_env.processor.family import MEASURED_FAMILY
from snake_env.processor.processor import Processor
from snake_env.support.inputs.errors import InputError

MOST_ROWS = 30  # of the table of values
MARKS = {summary.READ: "", summary.DERIVED: "~", summary.ASSUMED: "?"}
# For each field, its heading and the format of its values.
COLUMNS = {
    "today_mhz": ("today", ".1f"),
    "max_mhz": ("maximum", ".1f"),
    "anharmonicity_mhz": ("anharmonicity", ".1f"),
    "t1_us": ("T1", ".1f"),
    "readout_mhz": ("readout", ".1f"),
    "stray_mhz": ("stray", ".3g"),
    "error": ("error", ".1e"),
    "scans_span_hours": ("hours of scans", ".1f"),
}


def import_(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="Tables as CSV, TSV, xlsx or JSON, or the files of qibolab, QUAM, Cirq or Braket.",
        ),
    ],
    output: opt.Output,
    spectrum: Annotated[
        list[str] | None,
        Option(
            metavar="QUBIT=FILE",
            help="One qubit's T1 against frequency, as a table or NumPy arrays. Repeatable.",
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="FIELD=HEADING",
            help="What a column holds, such as f01=Tone, or ignore=Tone to skip it. Repeatable.",
        ),
    ] = None,
    strict: Annotated[
        bool,
        Option("--strict", help="Refuse to assume a maximum frequency, anharmonicity, T1 or unit."),
    ] = False,
    family: opt.FamilyOption = MEASURED_FAMILY,
    seed: opt.SeedOption = 0,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
    forecast: Annotated[
        bool, Option(help="Store a forecast from a history of scans, and smooth a dense scan.")
    ] = True,
    keep_inactive: Annotated[
        bool, Option("--keep-inactive", help="Keep the qubits that QUAM does not list as active.")
    ] = False,
) -> None:
    """Build a processor from a lab's files, and say what was assumed."""
    check_writable(output, force)
    processor = snake_env.import_processor(
        *files,
        spectra=_parse_spectra(spectrum or []),
        columns=_parse_columns(column or []),
        strict=strict,
        family=family,
        seed=seed,
        forecast=forecast,
        keep_inactive=keep_inactive,
    )
    snake_env.save_processor(processor, output)
    if json:
        print_json({**gate_counts(processor), **_as_json(processor)})
        return
    say_written(processor, output)
    _print_values(processor)
    say(_what_was_measured(processor))
    if derivations := summary.derivations(processor):
        parts = (f"{field} from {source} ({', '.join(on)})" for field, source, on in derivations)
        say(f"Derived: {', '.join(parts)}")
    say(_what_was_assumed(processor))
    for problem in processor.provenance.problems:
        say(f"  {problem}")
    if unused := summary.unused(processor):
        say(f"Not used by the estimator: {', '.join(unused)}")


def _as_json(processor: Processor) -> dict[str, Any]:
    measured = summary.measured_fields(processor)
    return {
        "measured": {field: len(names) for field, names in measured.items()},
        "derived": [derivation._asdict() for derivation in summary.derivations(processor)],
        "assumed": summary.assumed_fields(processor),
        "problems": processor.provenance.problems,
        "unused": summary.unused(processor),
        "values": {
            gate: {field: value._asdict() for field, value in row.items()}
            for gate, row in summary.values_by_gate(processor).items()
        },
    }


def _cell(field: str, value: summary.Value | None) -> str:
    if value is None:
        return ""
    _, form = COLUMNS[field]
    return f"{MARKS[value.origin]}{value.value:{form}}"


def _print_values(processor: Processor) -> None:
    rows = summary.values_by_gate(processor)
    shown = list(rows.items())[:MOST_ROWS]
    fields = [field for field in COLUMNS if any(field in row for _, row in shown)]
    title = "Values, in MHz and µs (~ derived, ? assumed)"
    if len(shown) < len(rows):
        title += f": the first {len(shown)} of {len(rows)} rows, which --json gives in full"
    print_table(
        title,
        ["gate", *(COLUMNS[field][0] for field in fields)],
        ([gate, *(_cell(field, row.get(field)) for field in fields)] for gate, row in shown),
    )


def _parse_spectra(items: list[str]) -> dict[str, str]:
    files: dict[str, str] = {}
    for item in items:
        qubit, _, file = item.partition("=")
        if not file or qubit in files:
            raise InputError("--spectrum: write QUBIT=FILE, once for each qubit")
        files[qubit] = file
    return files


def _parse_columns(items: list[str]) -> dict[str, list[str]]:
    headings: dict[str, list[str]] = {}
    for item in items:
        if "=" not in item:
            raise InputError("--column: write FIELD=HEADING, such as f01='Qubit tone'")
        field, _, heading = item.partition("=")
        headings.setdefault(field.strip(), []).append(heading)
    return headings


def _what_was_measured(processor: Processor) -> str:
    parts = ["the layout"]
    for field, names in summary.measured_fields(processor).items():
        if field == "stray_mhz":
            total = f"{len(processor.stray_mhz)} pairs"
        else:
            total = f"{len(processor.layout.qubits)} qubits"
        parts.append(f"{field} on {len(names)} of {total}")
    return f"Measured: {', '.join(parts)}"


def _what_was_assumed(processor: Processor) -> str:
    provenance = processor.provenance
    if provenance.seed is None:
        how = "with typical values and no defects"
    else:
        how = f"drawn with seed {provenance.seed}"
    parts = [
        f"{field} ({', '.join(names)})" if names else field
        for field, names in summary.assumed_fields(processor).items()
    ]
    return f"Assumed, from the chip or family {provenance.family!r} {how}: {', '.join(parts)}"

"""`import`: a processor from a lab's files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import snake_env
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, say
from snake_env.cli.common.processors import gate_counts, say_written
from snake_env.processor.family import MEASURED_FAMILY
from snake_env.processor.processor import LOGGED, MEASURED_ERROR, TODAY, Processor
from snake_env.support.inputs.errors import InputError


def import_(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Tables, or qibolab, QUAM, Cirq or Braket files."),
    ],
    output: opt.Output,
    spectrum: Annotated[
        list[str] | None, Option(metavar="QUBIT=FILE", help="One qubit's T1 scans. Repeatable.")
    ] = None,
    column: Annotated[
        list[str] | None, Option(metavar="FIELD=HEADING", help="What a column holds. Repeatable.")
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Refuse to fill any gap in the data.")] = False,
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
    """Build a processor from a lab's data, and say what was measured and what was assumed."""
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
    provenance = processor.provenance
    unused = [
        *sorted(set(provenance.metrics) - {TODAY, LOGGED, MEASURED_ERROR}),
        *provenance.ignored,
    ]
    if json:
        found = {
            "measured": {field: len(names) for field, names in provenance.measured.items()},
            "assumed": processor.assumed_fields(),
            "problems": provenance.problems,
            "unused": unused,
        }
        print_json({**gate_counts(processor), **found})
        return
    say_written(processor, output)
    say(_what_was_measured(processor))
    say(_what_was_assumed(processor))
    for problem in provenance.problems:
        say(f"  {problem}")
    if unused:
        say(f"Not used by the estimator: {', '.join(unused)}")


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
    for field, names in processor.provenance.measured.items():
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
        for field, names in processor.assumed_fields().items()
    ]
    return f"Assumed, from the chip or family {provenance.family!r} {how}: {', '.join(parts)}"

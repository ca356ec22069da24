"""`import`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import snake_env
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, say
from snake_env.cli.common.processors import gate_counts, say_written
from snake_env.processor.family import MEASURED_FAMILY
from snake_env.processor.processor import LOGGED, TODAY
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
) -> None:
    """Build a processor from a lab's data, and say what was measured and what was assumed."""
    check_writable(output, force)
    spectra = dict(item.partition("=")[::2] for item in spectrum or [])
    if not all(spectra.values()) or len(spectra) < len(spectrum or []):
        raise InputError("--spectrum: write QUBIT=FILE, once for each qubit")
    columns: dict[str, list[str]] = {}
    for field, equals, heading in (item.partition("=") for item in column or []):
        if not equals:
            raise InputError("--column: write FIELD=HEADING, such as f01='Qubit tone'")
        columns.setdefault(field.strip(), []).append(heading)
    processor = snake_env.import_processor(
        *files,
        spectra=spectra,
        columns=columns,
        strict=strict,
        family=family,
        seed=seed,
        forecast=forecast,
    )
    snake_env.save_processor(processor, output)
    origin, assumed = processor.provenance, processor.assumed_fields()
    measured = {field: len(names) for field, names in origin.measured.items()}
    unused = [*sorted(set(origin.metrics) - {TODAY, LOGGED}), *origin.ignored]
    if json:
        found = {
            "measured": measured,
            "assumed": assumed,
            "problems": origin.problems,
            "unused": unused,
        }
        print_json({**gate_counts(processor), **found})
        return
    say_written(processor, output)
    among = {"stray_mhz": f"{len(processor.stray_mhz)} pairs"}
    counts = (
        f"{f} on {n} of {among.get(f, f'{len(processor.t1_us)} qubits')}"
        for f, n in measured.items()
    )
    say(", ".join(["Measured: the layout", *counts]))
    parts = (
        f"{field} ({', '.join(names)})" if names else field for field, names in assumed.items()
    )
    how = (
        "with typical values and no defects"
        if origin.seed is None
        else f"drawn with seed {origin.seed}"
    )
    say(f"Assumed, from the chip or family {origin.family!r} {how}: {', '.join(parts)}")
    for problem in origin.problems:
        say(f"  {problem}")
    if unused:
        say(f"Not used by the estimator: {', '.join(unused)}")

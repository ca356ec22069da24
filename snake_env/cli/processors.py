"""`generate` and `import`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import snake_env
from snake_env.cli import options as opt
from snake_env.cli.output import check_writable, print_json, say
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.processor import Processor


def _counts(processor: Processor) -> dict[str, Any]:
    return {"qubits": len(processor.layout.qubits), "couplers": len(processor.layout.couplers)}


def _say_written(processor: Processor, output: Path) -> None:
    say("Wrote {}: {qubits} qubits, {couplers} couplers.".format(output, **_counts(processor)))


def generate(
    processor: Annotated[str, Argument(metavar="PROCESSOR", help="layout@seed, as surface:5@0.")],
    output: opt.Output,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    dead: Annotated[
        list[str] | None, Option(help="A dead qubit (3_4) or coupler (3_4-3_5). Repeatable.")
    ] = None,
    hexagonal_twin: Annotated[
        float | None,
        Option(metavar="SCALE", help="Remove a coupler per qubit, and scale its stray coupling."),
    ] = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Draw a simulated processor and save it."""
    check_writable(output, force)
    drawn = snake_env.load_processor(processor, family=family)
    if dead:
        drawn = drawn.without(dead)
    if hexagonal_twin is not None:
        drawn = snake_env.hexagonal_twin(drawn, hexagonal_twin)
    snake_env.save_processor(drawn, output)
    if json:
        print_json(_counts(drawn))
    else:
        _say_written(drawn, output)


def import_(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Cirq calibration JSON.")],
    output: opt.Output,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    seed: opt.SeedOption = 0,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Build a processor from calibration data, and draw what they lack from a family."""
    check_writable(output, force)
    processor = snake_env.import_processor(*files, family=family, seed=seed)
    snake_env.save_processor(processor, output)
    measured = {field: len(names) for field, names in processor.provenance.measured.items()}
    drawn, unused = processor.drawn_fields(), sorted(processor.provenance.metrics)
    if json:
        print_json({**_counts(processor), "measured": measured, "drawn": drawn, "unused": unused})
        return
    _say_written(processor, output)
    say(", ".join(["Measured: the layout", *(f"{f} on {n} qubits" for f, n in measured.items())]))
    parts = (f"{field} ({', '.join(names)})" if names else field for field, names in drawn.items())
    say(f"Drawn from family {processor.provenance.family!r}, seed {seed}: {', '.join(parts)}")
    if unused:
        say(f"Kept in the file, but not used by the estimator: {', '.join(unused)}")

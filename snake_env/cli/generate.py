"""`generate`."""

from typing import Annotated

from typer import Argument, Option

import snake_env
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json
from snake_env.cli.common.processors import gate_counts, say_written
from snake_env.processor.family import DEFAULT_FAMILY


def generate(
    processor: Annotated[
        str,
        Argument(
            metavar="PROCESSOR", help="LAYOUT@SEED, such as surface:5@0. See `snake-env list`."
        ),
    ],
    output: opt.Output,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    dead: Annotated[
        list[str] | None,
        Option(
            metavar="GATE",
            help="Remove a qubit, such as 3_4, or a coupler, such as 3_4-3_5. Repeatable.",
        ),
    ] = None,
    hexagonal_twin: Annotated[
        float | None,
        Option(
            metavar="FACTOR",
            help="Remove one coupler of each qubit, and multiply the stray coupling across it by "
            "this. By default none is removed.",
        ),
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
        print_json(gate_counts(drawn))
    else:
        say_written(drawn, output)

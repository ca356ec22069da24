"""`drift`."""

from typing import Annotated

from typer import Option

import snake_env
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, say
from snake_env.processor.family import DEFAULT_FAMILY


def drift(
    processor: opt.ProcessorArgument,
    days: Annotated[
        float, Option(metavar="DAYS", help="How much time passes. It may be a fraction.")
    ],
    output: opt.Output,
    seed: opt.SeedOption = 0,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
) -> None:
    """Simulate a processor days later, when its defects have moved."""
    check_writable(output, force)
    now = snake_env.load_processor(processor, family=family)
    later = snake_env.drift(now, days, seed, family=family)
    snake_env.save_processor(later, output)
    if json:
        print_json({"drift_days": later.provenance.drift_days})
    else:
        say(f"Wrote {output}: {later.name} after {later.provenance.drift_days:g} simulated days.")

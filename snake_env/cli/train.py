"""`train`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, progress_bar, say


def train(
    config: Annotated[
        str,
        Argument(
            metavar="CONFIG",
            help="A training config in `snake-env list`, such as planner, or a TOML file.",
        ),
    ],
    out: Annotated[
        Path, Option(*opt.OUT, metavar="DIR", help="A new folder for the agent and its logs.")
    ],
    seed: Annotated[
        int | None,
        Option(
            metavar="N",
            min=0,
            max=2**31 - 1,
            help="Seeds the training. The default is the config's.",
        ),
    ] = None,
    steps: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            max=10**15,
            help="How many steps to train for, such as 1e5. The default is the config's.",
        ),
    ] = None,
    set_: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Replace a setting of the config, such as ppo.gamma=0.9. Repeatable.",
        ),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the folder's checkpoint.")] = False,
    json: opt.JsonOption = False,
) -> None:
    """Train an agent from a config, and save it."""
    from snake_env import agents
    from snake_env.agents.config import load_config, parse_setting

    changes = [parse_setting(setting) for setting in set_ or ()]
    if seed is not None:
        changes.append({"seed": seed})
    if steps is not None:
        changes.append({"steps": steps})
    settings = load_config(config, *changes)

    validation_error = math.inf
    with progress_bar("Training") as advance:

        def show(done: float, error: float) -> None:
            nonlocal validation_error
            validation_error = error
            note = f" (validation error {1e3 * error:.2f}e-3)" if math.isfinite(error) else ""
            advance(done, 1, note)

        agent = agents.train(settings, out, show, resume=resume)
    spec = f"agent:{out}"
    if json:
        print_json({"solver": spec, "steps": agent.steps, "validation_error": validation_error})
    else:
        say(f"Kept the agent from step {agent.steps:,}. Use it with --solver {spec}")

"""`train`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env.cli.common import options as opt
from snake_env.cli.common.output import print_json, progress_bar, say


def train(
    config: Annotated[str, Argument(metavar="CONFIG", help="A shipped config, or a TOML file.")],
    out: Annotated[Path, Option(*opt.OUT, help="A new folder for the agent and its logs.")],
    seed: Annotated[int | None, Option(min=0, max=2**31 - 1, help="Replaces the config's.")] = None,
    steps: Annotated[int | None, Option(min=1, max=10**15, help="Replaces the config's.")] = None,
    set_: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Replaces a setting, such as ppo.gamma=0.9."),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the folder's checkpoint.")] = False,
    json: opt.JsonOption = False,
) -> None:
    """Train an agent."""
    from snake_env import agents
    from snake_env.agents.config import load_config, parse_setting

    flags = [{key: x} for key, x in {"seed": seed, "steps": steps}.items() if x is not None]
    settings, errors = load_config(config, *map(parse_setting, set_ or ()), *flags), list[float]()
    with progress_bar("Training") as advance:

        def show(done: float, error: float) -> None:
            errors[:] = [error]
            advance(
                done, 1, f" (validation error {1e3 * error:.2f}e-3)" if math.isfinite(error) else ""
            )

        agent = agents.train(settings, out, show, resume=resume)
    if json:
        print_json({"solver": f"agent:{out}", "steps": agent.steps, "validation_error": errors[0]})
    else:
        say(f"Kept the agent from step {agent.steps:,}. Use it with --solver agent:{out}")

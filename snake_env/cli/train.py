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
    resume: Annotated[bool, Option("--resume", help="Go on from the folder's checkpoint.")] = False,
    json: opt.JsonOption = False,
) -> None:
    """Train an agent."""
    from snake_env import agents
    from snake_env.agents.config import load_config

    changes = {
        key: value for key, value in {"seed": seed, "steps": steps}.items() if value is not None
    }
    settings = load_config(config).model_copy(update=changes)
    with progress_bar("Training") as advance:

        def show(done: float, error: float) -> None:
            advance(
                done, 1, f" (validation error {1e3 * error:.2f}e-3)" if math.isfinite(error) else ""
            )

        agent = agents.train(settings, out, show, resume=resume)
    if json:
        print_json({"solver": f"agent:{out}", "steps": agent.steps})
    else:
        say(f"Kept the agent from step {agent.steps:,}. Use it with --solver agent:{out}")

"""How training time divides between the environment and torch: python benchmarks/training.py"""

import time
from unittest.mock import patch

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import Tensor

from snake_env.agents.config import load_config
from snake_env.agents.models import build_model
from snake_env.agents.network import MASKED, RowScorer

STEPS = 8_000
REPEATS = 3


def plain_scores(self: RowScorer, observation: Tensor) -> Tensor:
    """The network, layer by layer, as `RowScorer.forward_actor` would be written for clarity."""
    rows, context = self._split(observation)
    mixed = torch.relu(self.from_row(rows) + self.from_context(context)[:, None])
    logits = self.score(torch.relu(self.hidden(mixed))) + self.shortcut(rows)
    return torch.where(rows[..., 0] > 0, logits[..., 0], MASKED)


def time_learning(model: BaseAlgorithm) -> tuple[float, float]:
    """Microseconds a step: in the environment, and in torch and SB3."""
    step = model.env.step
    stepping = 0.0

    def timed_step(actions: object) -> object:
        nonlocal stepping
        began = time.perf_counter()
        result = step(actions)
        stepping += time.perf_counter() - began
        return result

    steps_before = model.num_timesteps
    with patch.object(model.env, "step", timed_step):
        started = time.perf_counter()
        model.learn(STEPS, reset_num_timesteps=False)
        rest = time.perf_counter() - started - stepping
    steps = model.num_timesteps - steps_before
    return 1e6 * stepping / steps, 1e6 * rest / steps


def microseconds(name: str) -> list[float]:
    """Per step: in the environment; in torch and SB3; and the same with `plain_scores`."""
    model = build_model(load_config(name), 0, lambda: 1.0)
    times = []
    for _ in range(1 + REPEATS):
        stepping, ours = time_learning(model)
        with patch.object(RowScorer, "forward_actor", plain_scores):
            _, plain = time_learning(model)
        times.append([stepping, ours, plain])
    return np.mean(times[1:], axis=0).tolist()  # The first repeat only warms up.


def main() -> None:
    torch.set_num_threads(1)
    print("| config | environment, µs a step | torch and SB3 | with the network written plainly |")
    print("| --- | --- | --- | --- |")
    for name in ("model-free", "assign", "maintain"):
        print(f"| `{name}` | {' | '.join(f'{x:.0f}' for x in microseconds(name))} |")


if __name__ == "__main__":
    main()

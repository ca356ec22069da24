"""How training time divides between the environment and torch: python benchmarks/training.py"""

import time

import torch
from torch import Tensor

from snake_env.agents.config import load_config
from snake_env.agents.models import build_model
from snake_env.agents.network import MASKED, RowScorer

STEPS, REPEATS = 8_000, 3


def plain_scores(self: RowScorer, observation: Tensor) -> Tensor:
    """The network, layer by layer, as `RowScorer.forward_actor` would be written for clarity."""
    rows, context = self._split(observation)
    mixed = torch.relu(self.from_row(rows) + self.from_context(context)[:, None])
    logits = self.score(torch.relu(self.hidden(mixed))) + self.shortcut(rows)
    return torch.where(rows[..., 0] > 0, logits[..., 0], MASKED)


def microseconds(name: str) -> list[float]:
    """Per step: in the environment; in torch and SB3; and the same with `plain_scores`."""
    model, stepping = build_model(load_config(name), 0, lambda: 1.0), [0.0]
    step, ours, found = model.env.step, RowScorer.forward_actor, []

    def timed_step(actions: object) -> object:
        stepping[0] -= time.perf_counter()
        result = step(actions)
        stepping[0] += time.perf_counter()
        return result

    model.env.step = timed_step
    for scores in [ours, plain_scores] * (1 + REPEATS):
        RowScorer.forward_actor, stepping[0] = scores, 0.0
        before, started = model.num_timesteps, time.perf_counter()
        model.learn(STEPS, reset_num_timesteps=False)
        rest = time.perf_counter() - started - stepping[0]
        found.append([1e6 * x / (model.num_timesteps - before) for x in (stepping[0], rest)])
    RowScorer.forward_actor = ours
    fast, plain = torch.tensor(found[2:]).reshape(REPEATS, 2, 2).mean(dim=0).tolist()
    return [*fast, plain[1]]


def main() -> None:
    torch.set_num_threads(1)
    print("| config | environment, µs a step | torch and SB3 | with the network written plainly |")
    print("| --- | --- | --- | --- |")
    for name in ("model-free", "assign", "maintain"):
        print(f"| `{name}` | {' | '.join(f'{x:.0f}' for x in microseconds(name))} |")


if __name__ == "__main__":
    main()

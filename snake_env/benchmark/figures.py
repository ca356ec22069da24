"""The figures that `bench` saves beside its results."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from snake_env.benchmark.entrants import Entrant
from snake_env.benchmark.results import Results
from snake_env.benchmark.rows import task_key, unpack
from snake_env.benchmark.suite import Suite
from snake_env.plots import chip_heatmap, error_boxes, save_figure
from snake_env.plots.saving import own_or_unused
from snake_env.support.numerics.arrays import Floats

MOST_PANELS, MOST_PROCESSORS = 3, 30


def save_figures(
    results: Results, suite: Suite, entrants: Sequence[Entrant], out: Path
) -> list[Path]:
    """Box plots of the last few groups, and the last entrant's chip on the last of them."""
    panels: dict[str, dict[str, Floats]] = {}
    shown = None
    for group in list(dict.fromkeys(i.group for i in suite.instances))[-MOST_PANELS:]:
        errors: dict[str, list[Floats]] = {who.name: [] for who in entrants}
        members = [i for i in suite.instances if i.group == group]
        title = group
        if len(members) > MOST_PROCESSORS:
            title += f"\nthe first {MOST_PROCESSORS} of {len(members)} processors"
        for instance in members[:MOST_PROCESSORS][::-1]:
            judge = instance.judge()
            for who in entrants:
                if packed := results.by_key[task_key(suite, instance, who)].configuration:
                    shown = (
                        judge,
                        unpack(packed, len(judge.layout.qubits)),
                        f"{who.name} on {instance.name}",
                    )
                    errors[who.name].append(judge.evaluate(shown[1]).cycle_error)
        if any(errors.values()):
            panels[title] = {name: np.concatenate(parts) for name, parts in errors.items() if parts}
    if shown is None:
        return []
    paths = [own_or_unused(out / name) for name in ("chip.png", "errors.png")]
    for figure, path in zip((chip_heatmap(*shown), error_boxes(panels)), paths, strict=True):
        save_figure(figure, path)
    return paths

"""The figures that `bench` saves beside its results."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from snake_env.benchmark.entrants import Entrant
from snake_env.benchmark.results import Results
from snake_env.benchmark.rows import task_key, unpack
from snake_env.benchmark.suite import Instance, Suite
from snake_env.estimator.problem import Problem
from snake_env.plots import chip_heatmap, error_boxes, save_figure
from snake_env.plots.saving import own_or_unused
from snake_env.processor.configuration import Configuration
from snake_env.support.numerics.arrays import Floats

MOST_PANELS = 3
MOST_PROCESSORS = 30  # in one panel


class _Answer(NamedTuple):
    solver: str
    instance: str
    true_problem: Problem
    configuration: Configuration


def _answers(
    results: Results, suite: Suite, instances: Sequence[Instance], entrants: Sequence[Entrant]
) -> Iterator[_Answer]:
    """Failed tasks are left out."""
    for instance in instances:
        true_problem = instance.true_problem()
        for who in entrants:
            packed = results.by_key[task_key(suite, instance, who)].configuration
            if packed:
                configuration = unpack(packed, len(true_problem.layout.qubits))
                yield _Answer(who.name, instance.name, true_problem, configuration)


def _panel_title(group: str, processors: int) -> str:
    if processors <= MOST_PROCESSORS:
        return group
    return f"{group}\nthe first {MOST_PROCESSORS} of {processors} processors"


def save_figures(
    results: Results, suite: Suite, entrants: Sequence[Entrant], out: Path
) -> list[Path]:
    """Box plots of the last few groups, and a heatmap of the last entrant's answer on the last
    group's first processor."""
    panels: dict[str, dict[str, Floats]] = {}
    last = None
    groups = list(dict.fromkeys(instance.group for instance in suite.instances))
    for group in groups[-MOST_PANELS:]:
        members = [instance for instance in suite.instances if instance.group == group]
        last_to_first = members[:MOST_PROCESSORS][::-1]
        errors: dict[str, list[Floats]] = {who.name: [] for who in entrants}
        for answer in _answers(results, suite, last_to_first, entrants):
            report = answer.true_problem.evaluate(answer.configuration)
            errors[answer.solver].append(report.cycle_error)
            last = answer
        panel = {name: np.concatenate(parts) for name, parts in errors.items() if parts}
        if panel:
            panels[_panel_title(group, len(members))] = panel
    if last is None:
        return []

    heatmap_path = own_or_unused(out / "chip.png")
    boxes_path = own_or_unused(out / "errors.png")
    title = f"{last.solver} on {last.instance}"
    save_figure(chip_heatmap(last.true_problem, last.configuration, title), heatmap_path)
    save_figure(error_boxes(panels), boxes_path)
    return [heatmap_path, boxes_path]

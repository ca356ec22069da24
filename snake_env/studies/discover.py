"""Learning a chip's estimator: against the strength of what is unknown, and on mechanisms for which
the learner has no shared curve.

The runs are those of the `discover` suite, with only their family varied. So at strength 1 the
figures are the leaderboard's.
"""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines.maintainers import Ceiling
from snake_env.benchmark.entrants import CEILING, load_for
from snake_env.benchmark.round_results import in_rounds
from snake_env.benchmark.scoring import ENTRANT_SEED
from snake_env.benchmark.suite import Instance, load_suite
from snake_env.processor.family import Family, MechanismName, Unknown, load_family
from snake_env.processor.unknowns import USUAL_MECHANISMS
from snake_env.processor.weights import load_weights
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import Interval, paired_change

GROUP = "surface:5 unknown 8 rounds"
STRENGTHS = (0.0, 1.0, 2.0)
PROCESSORS_PER_MECHANISM = 30  # the first of the group's
OTHER_MECHANISMS = tuple(name for name in get_args(MechanismName) if name not in USUAL_MECHANISMS)

START = "propagate:workers=1"
LEARN = "learn"
RIVALS = ("belief", "policy-gradient", "refit")  # the best of those that learn no shapes
METHODS = (START, *RIVALS, "learn:estimator=false", LEARN)

Scores = dict[str, Floats]  # by spec, with an entry for each processor


def varied(family: Family, strength: float = 1.0, only: MechanismName | None = None) -> Family:
    """With its unknown mechanisms this many times as strong, or with one in their place."""
    unknown = family.unknown or Unknown()
    changes: dict[str, Any] = {"strength": strength * unknown.strength}
    if only:
        changes["mechanisms"] = (only,)
    return family.model_copy(update={"unknown": unknown.model_copy(update=changes)})


def of_family(instance: Instance, family: Family) -> Instance:
    """It keeps its name, and so the seeds of its hidden truth and its noise."""
    return instance.model_copy(update={"family": family, "weights": load_weights(family.weights)})


def score(spec: str, instance: Instance) -> float:
    """The true error of the last configuration, as `bench` finds it."""
    method = Ceiling() if spec == CEILING else load_for("discover", spec)
    return in_rounds(method, instance, ENTRANT_SEED)().score()


def _instance_scores(instance: Instance) -> dict[str, float]:
    return {spec: score(spec, instance) for spec in (*METHODS, CEILING)}


def _scores(lab: Lab, group: list[Instance], family: Family) -> Scores:
    by_instance = lab.map(_instance_scores, [of_family(instance, family) for instance in group])
    return {spec: np.array([each[spec] for each in by_instance]) for spec in by_instance[0]}


def _above_ceiling(scores: Scores, spec: str) -> str:
    return str(paired_change(scores[spec], scores[CEILING]))


def _share_closed(scores: Scores, spec: str) -> str:
    """Of the gap between the start and the ceiling."""
    gap_left = paired_change(scores[spec] - scores[CEILING], scores[START] - scores[CEILING])
    return str(Interval(-gap_left.value, -gap_left.high, -gap_left.low)).replace("+", "")


def _strengths_table(by_strength: dict[float, Scores], where: str) -> Table:
    rows = [
        [f"{strength:g}", *(_above_ceiling(scores, spec) for spec in METHODS)]
        for strength, scores in by_strength.items()
    ]
    return Table(f"Simulated error above the ceiling, {where}", ["strength", *METHODS], rows)


def _mechanisms_table(by_mechanism: dict[str, Scores], where: str) -> Table:
    rows: list[list[Cell]] = []
    for name, scores in by_mechanism.items():
        rival = min(RIVALS, key=lambda spec: scores[spec].mean())
        gaps = [_above_ceiling(scores, spec) for spec in (START, LEARN)]
        closed = [_share_closed(scores, spec) for spec in (LEARN, rival)]
        rows.append([name, len(scores[CEILING]), *gaps, *closed, rival])
    return Table(
        f"Simulated error above the ceiling, and the share of the gap that is closed, {where}",
        [
            "mechanisms",
            "processors",
            START,
            LEARN,
            "closed by learn",
            "by the best rule",
            "that rule",
        ],
        rows,
    )


def _figure(by_strength: dict[float, Scores], by_mechanism: dict[str, Scores]) -> Figure:
    def percent_above(cases: Sequence[Scores], spec: str) -> list[float]:
        return [100 * (scores[spec].mean() / scores[CEILING].mean() - 1) for scores in cases]

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for spec in METHODS:
        errors = percent_above(list(by_strength.values()), spec)
        (line,) = left.plot(list(by_strength), errors, "o-", label=spec)
        errors = percent_above(list(by_mechanism.values()), spec)
        right.plot(errors, list(by_mechanism), "o", color=line.get_color())
    label = "Simulated error above the ceiling (%)"
    left.set(xlabel="Strength of the family's own mechanisms", xticks=list(by_strength))
    left.set(ylabel=label, ylim=(0, None))
    left.legend()
    right.set(xlabel=label, xlim=(0, None))
    right.grid(axis="y", alpha=0.3)
    right.invert_yaxis()
    return figure


def run(lab: Lab) -> Findings:
    group = [each for each in load_suite("discover").instances if each.group == GROUP]
    group = group[: lab.pick(None, 1)]
    family = load_family(lab.family or group[0].family)

    by_strength = {
        strength: _scores(lab, group, varied(family, strength)) for strength in STRENGTHS
    }
    by_mechanism = {"none": by_strength[0.0], "the family's own": by_strength[1.0]}
    for name in lab.pick(OTHER_MECHANISMS, OTHER_MECHANISMS[-1:]):
        alone = varied(family, only=name)
        by_mechanism[name] = _scores(lab, group[:PROCESSORS_PER_MECHANISM], alone)

    where = f"on the suite's group `{GROUP}`, with the family {family.name}"
    tables = [_strengths_table(by_strength, where), _mechanisms_table(by_mechanism, where)]
    return Findings(tables, _figure(by_strength, by_mechanism))

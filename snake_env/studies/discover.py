"""Learning a chip's estimator: against the strength of what is unknown, and on mechanisms that
were written after the learner's bells were fixed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines.maintainers import Ceiling, simulated_score
from snake_env.benchmark.entrants import load_for
from snake_env.engines.propagation import propagate
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.processor.family import Family, Unknown, load_family
from snake_env.processor.processor import Processor
from snake_env.processor.shapes import STEP_MHZ, Shape, everyone
from snake_env.rounds.protocol import DISCOVER
from snake_env.rounds.truth import Truth
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import Interval, paired_change

STRENGTHS = (0.0, 0.5, 1.0, 2.0)
RIVALS = ("belief", "policy-gradient", "refit")  # the best of those that learn no shapes
METHODS = ("propagate", *RIVALS, "learn:estimator=false", "learn")


def fringes(p: Processor, rng: np.random.Generator) -> Iterator[Shape]:
    """Interference between a pulse's two ramps: a chirped ripple over the excursion."""
    way = STEP_MHZ * np.arange(500)
    owners = everyone(p.layout, "excursion")
    phase = (way / rng.uniform(60, 110)) ** 1.2 + rng.random()
    scale = rng.lognormal(0, 0.5, len(owners))
    yield Shape("fringes", "excursion", 0.0, 2e-3 * np.sin(np.pi * phase) ** 2, owners, scale)


def standing_waves(p: Processor, rng: np.random.Generator) -> Iterator[Shape]:
    """Reflections in each drive line: a ripple over the idle, of which no two qubits share any."""
    mhz = np.arange(*p.band_mhz, STEP_MHZ)
    for qubit in range(len(p.t1_us)):
        error = 1.2e-3 * np.sin(np.pi * (mhz / rng.uniform(120, 300) + rng.random())) ** 2
        yield Shape("standing waves", "idle", mhz[0], error, np.array([[qubit]]), np.ones(1))


LATE = {"fringes": fringes, "standing waves": standing_waves}


def _scores(
    layout: str, family: Family, rounds: tuple[int, ...], task: tuple[float | str, int]
) -> list[list[float]]:
    """Indexed [number of rounds, method], with the ceiling last. The task has a strength or the
    name of a late mechanism, which then is the only one."""
    unknown, seed = task
    usual = family.unknown or Unknown()
    strength = 0.0 if isinstance(unknown, str) else unknown * usual.strength
    family = family.model_copy(update={"unknown": usual.model_copy(update={"strength": strength})})
    problem = Problem(generate(layout, seed, family=family))
    truth = Truth(problem, seeds.derived_seed("discover", seed), family)
    if isinstance(unknown, str):
        hidden = truth.first.processor
        shapes = tuple(LATE[unknown](hidden, np.random.default_rng(truth.seed)))
        truth.first = truth.first.on(replace(hidden, shapes=shapes))
    start = propagate(problem.cost).options
    ceiling = simulated_score(Ceiling(), DISCOVER, problem, start, truth)
    methods = [load_for("discover", spec) for spec in METHODS]
    rows = []
    for count in rounds:
        plan = DISCOVER.model_copy(update={"rounds": count})
        scores = [simulated_score(method, plan, problem, start, truth) for method in methods]
        rows.append([*scores, ceiling])
    return rows


def _share_closed(start: Floats, end: Floats, ceiling: Floats) -> str:
    gap_left = paired_change(end - ceiling, start - ceiling)
    return str(Interval(-gap_left.value, -gap_left.high, -gap_left.low)).replace("+", "")


def _plot(scores: Floats, rounds: tuple[int, ...]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    means = scores.mean(axis=-1)
    panels = figure.subplots(1, len(rounds), sharey=True)
    for axes, count, errors in zip(panels, rounds, means.transpose(1, 2, 0), strict=True):
        for name, error in zip(METHODS, errors, strict=False):
            axes.plot(STRENGTHS, 100 * (error / errors[-1] - 1), "o-", label=name)
        axes.set(
            title=f"{count} rounds", xlabel="Strength of the unknown mechanisms", xticks=STRENGTHS
        )
    panels[0].set(ylabel="Simulated error above the ceiling (%)", ylim=(0, None))
    panels[0].legend()
    return figure


def run(lab: Lab) -> Findings:
    layout, count, rounds = lab.pick(("surface:5", 40, (8, 48)), ("grid:2x2", 2, (3, 4)))
    cases = [*STRENGTHS, *LATE]
    family = load_family(lab.family or "unknown")
    found = lab.map(partial(_scores, layout, family, rounds), product(cases, seeds.TEST[:count]))
    # [case, number of rounds, method, processor]
    scores = np.array(found).reshape(len(cases), count, len(rounds), -1).transpose(0, 2, 3, 1)
    by_strength: list[list[str | int]] = []
    late: list[list[str | int]] = []
    for (i, case), (j, n) in product(enumerate(cases), enumerate(rounds)):
        of = dict(zip((*METHODS, "ceiling"), scores[i, j], strict=True))
        rival = min(RIVALS, key=lambda name: of[name].mean())
        gap = str(paired_change(of["propagate"], of["ceiling"]))
        if isinstance(case, str):
            closed = (
                _share_closed(of["propagate"], of[m], of["ceiling"]) for m in ("learn", rival)
            )
            late.append([case, n, gap, *closed, rival])
            continue
        against = (
            str(paired_change(of["learn"], of[m]))
            for m in ("ceiling", "propagate", "belief", rival)
        )
        nothing = str(paired_change(of["learn:estimator=false"], of["ceiling"]))
        by_strength.append([f"{case:g}", n, gap, nothing, *against, rival])
    where = f"on {count} {layout} processors of {family.name}"
    gap = "propagate against the ceiling"
    against = (
        f"learn against {name}" for name in ("the ceiling", "propagate", "belief", "the best rule")
    )
    tables = [
        Table(
            f"Simulated error, {where}",
            ["strength", "rounds", gap, "from nothing, against the ceiling", *against, "that rule"],
            by_strength,
        ),
        Table(
            f"The share of that gap that is closed where one late mechanism is unknown, {where}",
            ["mechanism", "rounds", gap, "closed by learn", "by the best rule", "that rule"],
            late,
        ),
    ]
    return Findings(tables, _plot(scores[: len(STRENGTHS)], rounds))

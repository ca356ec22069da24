"""Optimizing for CZXEB against optimizing for any circuit at all: SI VIII G (2024)."""

from dataclasses import replace

from snake_env.baselines import Random
from snake_env.engines.solver import Solver
from snake_env.plots import error_boxes
from snake_env.processor.family import Stray
from snake_env.studies import paper
from snake_env.studies.as_published import AsPublished
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import Misinformed, compare
from snake_env.support.numerics import seeds


def run(lab: Lab) -> Findings:
    layout = lab.pick(paper.LAYOUT, "surface:3")
    snake, family = AsPublished(most_seeds=lab.pick(68, 2)), lab.physical
    solvers: dict[str, Solver] = {
        "random": Random(),
        "none": Misinformed(snake, ignored=("stray",)),
        "arbitrary": Misinformed(snake, circuit="arbitrary"),
        "xeb": snake,
    }
    trials = compare(lab, layout, seeds.TEST[: lab.pick(20, 3)], solvers, family)
    # The paper gives its arbitrary-circuit result only as a figure.
    codes = {"random": "0000", "none": "1101", "xeb": "1111"}
    published = {name: paper.BY_MITIGATION[code][0] for name, code in codes.items()}
    table = Table(
        f"CZXEB cycle error ×1e-3 on {layout}, {family.name}, by the collisions avoided",
        ["collisions", "paper median", "median", "mean", "against xeb"],
        [
            [name, published.get(name), t.median, t.mean, str(t.against(trials["xeb"]))]
            for name, t in trials.items()
        ],
    )
    # Whether stronger stray coupling would overconstrain the problem, as the paper finds it.
    stronger: list[list[Cell]] = []
    few = replace(snake, most_seeds=4)
    for factor in lab.pick((1, 3, 10), (3,)):
        scaled = {kind: spread.times(factor) for kind, spread in family.stray}
        found = compare(
            lab,
            layout,
            seeds.TEST[: lab.pick(20, 2)],
            {circuit: Misinformed(few, circuit=circuit) for circuit in ("arbitrary", "xeb")},
            family.model_copy(update={"stray": Stray(**scaled)}),
        )
        stronger.append([factor, found["xeb"].mean, str(found["arbitrary"].against(found["xeb"]))])
    columns = ["stray coupling ×", "xeb mean", "arbitrary against xeb"]
    boxes = {name: t.cycle_errors for name, t in trials.items()}
    return Findings(
        [table, Table("With stronger coupling, and 4 seeds", columns, stronger)],
        error_boxes({"Collisions avoided": boxes}),
    )

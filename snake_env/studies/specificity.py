"""Optimizing for CZXEB against optimizing for any circuit at all: SI VIII G (2024)."""

from snake_env import seeds
from snake_env.baselines import Random, Snake
from snake_env.plots import error_boxes
from snake_env.solver import Solver
from snake_env.studies import paper
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import Misinformed, compare


def run(lab: Lab) -> Findings:
    layout = lab.pick("sycamore-68", "surface:3")
    solvers: dict[str, Solver] = {
        "random": Random(),
        "none": Misinformed(Snake(), ignored=("stray",)),
        "arbitrary": Misinformed(Snake(), circuit="arbitrary"),
        "xeb": Snake(),
    }
    trials = compare(lab, layout, seeds.TEST[: lab.pick(30, 3)], solvers)
    # The paper gives its arbitrary-circuit result only as a figure.
    codes = {"random": "0000", "none": "1101", "xeb": "1111"}
    published = {name: paper.BY_MITIGATION[code][0] for name, code in codes.items()}
    table = Table(
        f"CZXEB cycle error ×1e-3 on {layout}, by the collisions that Snake was told to avoid",
        ["collisions", "paper median", "median", "mean", "against xeb"],
        [
            [name, published.get(name), t.median, t.mean, str(t.against(trials["xeb"]))]
            for name, t in trials.items()
        ],
    )
    boxes = {name: t.cycle_errors for name, t in trials.items()}
    return Findings([table], error_boxes({"Collisions avoided": boxes}))

"""Optimizing for CZXEB against optimizing for any circuit at all: SI VIII G (2024)."""

from snake_env.baselines import Random
from snake_env.engines.solver import Solver
from snake_env.plots import error_boxes
from snake_env.processor.family import Family, Stray
from snake_env.studies import paper
from snake_env.studies.as_published import EVERY_SEED_UP_TO, AsPublished
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import Misinformed, Trials, compare
from snake_env.support.numerics import seeds

# The rows of Table III. The paper gives its result for an arbitrary circuit only as a figure.
PAPER_CODES = {"random": paper.ALL_OFF, "none": "1101", "xeb": paper.ALL_ON}


def _collisions_table(title: str, trials: dict[str, Trials]) -> Table:
    published = {name: paper.BY_MITIGATION[code][0] for name, code in PAPER_CODES.items()}
    rows: list[list[Cell]] = [
        [name, published.get(name), found.median, found.mean, str(found.against(trials["xeb"]))]
        for name, found in trials.items()
    ]
    return Table(title, ["collisions", "paper median", "median", "mean", "against xeb"], rows)


def _with_stray_times(factor: float, family: Family) -> Family:
    scaled = {kind: spread.times(factor) for kind, spread in family.stray}
    return family.model_copy(update={"stray": Stray(**scaled)})


def _stronger_coupling_table(lab: Lab, layout: str, family: Family) -> Table:
    """Whether stronger stray coupling would overconstrain the problem, as the paper finds it."""
    snake = AsPublished(most_seeds=4)
    solvers = {circuit: Misinformed(snake, circuit=circuit) for circuit in ("arbitrary", "xeb")}
    chip_seeds = seeds.TEST[: lab.pick(20, 2)]
    rows: list[list[Cell]] = []
    for factor in lab.pick((1, 3, 10), (3,)):
        trials = compare(lab, layout, chip_seeds, solvers, _with_stray_times(factor, family))
        rows.append([factor, trials["xeb"].mean, str(trials["arbitrary"].against(trials["xeb"]))])
    columns = ["stray coupling ×", "xeb mean", "arbitrary against xeb"]
    return Table(f"With stronger coupling, and {snake.most_seeds} seeds", columns, rows)


def run(lab: Lab) -> Findings:
    layout = lab.pick(paper.LAYOUT, "surface:3")
    family = lab.physical
    snake = AsPublished(most_seeds=lab.pick(EVERY_SEED_UP_TO, 2))
    # Each is named after the collisions that it avoids.
    solvers: dict[str, Solver] = {
        "random": Random(),
        "none": Misinformed(snake, ignored=("stray",)),
        "arbitrary": Misinformed(snake, circuit="arbitrary"),
        "xeb": snake,
    }
    trials = compare(lab, layout, seeds.TEST[: lab.pick(20, 3)], solvers, family)
    title = f"CZXEB cycle error ×1e-3 on {layout}, {family.name}, by the collisions avoided"
    tables = [_collisions_table(title, trials), _stronger_coupling_table(lab, layout, family)]
    boxes = {name: found.cycle_errors for name, found in trials.items()}
    return Findings(tables, error_boxes({"Collisions avoided": boxes}))

"""Error against Snake's scope: Fig. 2 and Table II of the 2024 paper."""

from matplotlib.figure import Figure

from snake_env.baselines import Random, Snake
from snake_env.engines.solver import Solver
from snake_env.plots import error_boxes
from snake_env.processor.family import Family
from snake_env.studies import paper
from snake_env.studies.as_published import EVERY_SEED_UP_TO, AsPublished
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import Trials, compare
from snake_env.support.numerics import seeds
from snake_env.walk.traversal import Scope

SCOPES: tuple[Scope, ...] = (1, 2, 3, 4, 5, 6, "global")
LARGE_SCOPE_SEEDS = 3  # chosen: these scopes anneal each step, so every seed would be slow

BySolver = dict[int | str, Trials]  # by scope, or by name


def _as_published(scope: Scope, most_seeds: int) -> Solver:
    """Table II is before healing. The paper does not say what scope 1 assigns first. Its result
    is near a random one's, which fits only couplers first."""
    if scope == "global":
        most_seeds = 1
    elif scope not in (1, 2):
        most_seeds = LARGE_SCOPE_SEEDS
    return AsPublished(scope, healed=False, most_seeds=most_seeds, couplers_first=scope == 1)


def _scopes_table(title: str, published: BySolver, ours: BySolver) -> Table:
    """`published` is our run of the published Snake, and `ours` that of our own Snake."""
    rows: list[list[Cell]] = []
    for key, found in published.items():
        on_hardware = paper.BY_SCOPE.get(key, (None, None))
        change = str(found.against(published[2]))
        our_mean = ours[key].mean if key in ours else None
        rows.append([key, *on_hardware, found.median, found.mean, change, our_mean])
    errors = ["paper median", "paper mean", "median", "mean"]
    return Table(title, ["scope", *errors, "against scope 2", "our Snake's mean"], rows)


def _weak_inner_table(lab: Lab, layout: str, family: Family) -> Table:
    """Whether a weaker inner optimizer explains why large scopes did badly in the paper."""
    solvers: dict[int | str, Solver] = {"exact": Snake(2)}
    for scope in lab.pick((2, 3, 4), (2,)):
        solvers[scope] = Snake(scope, inner="differential-evolution")
    count = lab.pick(2, 1)
    trials = compare(lab, layout, seeds.TEST[:count], solvers, family)
    exact = trials.pop("exact")
    return Table(
        f"Our Snake with differential evolution inside, on {count} processors",
        ["scope", "against exact scope 2", "seconds"],
        [[scope, str(found.against(exact)), found.seconds] for scope, found in trials.items()],
    )


def _figure(layout: str, published: BySolver) -> Figure:
    boxes = {str(key).replace(", ", ",\n"): found.cycle_errors for key, found in published.items()}
    figure = error_boxes({f"The published Snake on {layout}": boxes})
    figure.axes[0].set_xlabel("Scope")
    return figure


def run(lab: Lab) -> Findings:
    layout = lab.pick(paper.LAYOUT, "grid:2x3")
    most_seeds = lab.pick(EVERY_SEED_UP_TO, 2)
    chip_seeds = seeds.TEST[: lab.pick(20, 2)]
    family = lab.physical

    published_snakes: dict[int | str, Solver] = {"random": Random()}
    for scope in SCOPES:
        published_snakes[scope] = _as_published(scope, most_seeds)
    published_snakes["1, idles first"] = AsPublished(1, healed=False, most_seeds=most_seeds)
    our_snakes: dict[int | str, Solver] = {scope: Snake(scope) for scope in SCOPES}
    published = compare(lab, layout, chip_seeds, published_snakes, family)
    ours = compare(lab, layout, chip_seeds, our_snakes, family)

    title = f"Cycle error ×1e-3 on {layout}, {family.name}; the paper's are from hardware"
    tables = [_scopes_table(title, published, ours), _weak_inner_table(lab, layout, family)]
    return Findings(tables, _figure(layout, published))

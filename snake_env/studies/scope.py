"""Error against Snake's scope: Fig. 2 and Table II of the 2024 paper."""

from snake_env.baselines import Random, Snake
from snake_env.engines.solver import Solver
from snake_env.plots import error_boxes
from snake_env.studies import paper
from snake_env.studies.as_published import EVERY_SEED_UP_TO, AsPublished
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import compare
from snake_env.support.numerics import seeds
from snake_env.walk.traversal import Scope

SCOPES: tuple[Scope, ...] = (1, 2, 3, 4, 5, 6, "global")
LARGE_SCOPE_SEEDS = 3  # chosen: these scopes anneal each step, so every seed would be slow


def _as_published(scope: Scope, most_seeds: int) -> Solver:
    """Table II is before healing. The paper does not say what scope 1 assigns first. Its result
    is near a random one's, which fits only couplers first."""
    seeds = most_seeds if scope in (1, 2) else 1 if scope == "global" else LARGE_SCOPE_SEEDS
    return AsPublished(scope, healed=False, most_seeds=seeds, couplers_first=scope == 1)


def run(lab: Lab) -> Findings:
    layout, most_seeds = lab.pick((paper.LAYOUT, EVERY_SEED_UP_TO), ("grid:2x3", 2))
    chosen, family = seeds.TEST[: lab.pick(20, 2)], lab.physical
    solvers: dict[int | str, Solver] = {"random": Random()}
    solvers.update({scope: _as_published(scope, most_seeds) for scope in SCOPES})
    solvers["1, idles first"] = AsPublished(1, healed=False, most_seeds=most_seeds)
    published = compare(lab, layout, chosen, solvers, family)
    stronger: dict[int | str, Solver] = {scope: Snake(scope) for scope in SCOPES}
    ours = compare(lab, layout, chosen, stronger, family)
    evolved: dict[int | str, Solver] = {"reference": Snake(2)}
    evolved.update({s: Snake(s, inner="differential-evolution") for s in lab.pick((2, 3, 4), (2,))})
    weak = compare(lab, layout, chosen[: lab.pick(2, 1)], evolved, family)
    reference = weak.pop("reference")
    tables = [
        Table(
            f"Cycle error ×1e-3 on {layout}, {family.name}; the paper's are from hardware",
            [
                "scope",
                "paper median",
                "paper mean",
                "median",
                "mean",
                "against scope 2",
                "our Snake's mean",
            ],
            [
                [
                    key,
                    *paper.BY_SCOPE.get(key, (None, None)),
                    t.median,
                    t.mean,
                    str(t.against(published[2])),
                    ours[key].mean if key in ours else None,
                ]
                for key, t in published.items()
            ],
        ),
        Table(
            f"Our Snake with differential evolution inside, on {len(reference.reports)} processors",
            ["scope", "against exact scope 2", "seconds"],
            [[key, str(t.against(reference)), t.seconds] for key, t in weak.items()],
        ),
    ]
    boxes = {str(key).replace(", ", ",\n"): t.cycle_errors for key, t in published.items()}
    figure = error_boxes({f"The published Snake on {layout}": boxes})
    figure.axes[0].set_xlabel("Scope")
    return Findings(tables, figure)

"""Error against Snake's scope: Fig. 2 and Table II of the 2024 paper."""

from snake_env import seeds
from snake_env.baselines import Random, Snake
from snake_env.plots import error_boxes
from snake_env.solver import Solver
from snake_env.studies import paper
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import compare
from snake_env.walk.traversal import Scope

SCOPES: tuple[Scope, ...] = (1, 2, 3, 4, 5, 6, "global")


def run(lab: Lab) -> Findings:
    layout = lab.pick("sycamore-68", "grid:2x3")
    solvers: dict[int | str, Solver] = {"random": Random()}
    solvers.update({scope: Snake(scope) for scope in SCOPES})
    ours = compare(lab, layout, seeds.TEST[: lab.pick(20, 2)], solvers)
    evolved: dict[int | str, Solver] = {"reference": Snake(2)}
    evolved.update({s: Snake(s, inner="differential-evolution") for s in lab.pick((2, 3, 4), (2,))})
    weak = compare(lab, layout, seeds.TEST[: lab.pick(4, 1)], evolved)
    reference = weak.pop("reference")
    tables = [
        Table(
            f"Cycle error ×1e-3 on {layout}; the paper's are from hardware",
            ["scope", "paper median", "paper mean", "median", "mean", "against scope 2", "seconds"],
            [
                [key, *paper.BY_SCOPE[key], t.median, t.mean, str(t.against(ours[2])), t.seconds]
                for key, t in ours.items()
            ],
        ),
        Table(
            f"With differential evolution inside, on {len(reference.reports)} processors",
            ["scope", "against exact scope 2", "seconds"],
            [[key, str(t.against(reference)), t.seconds] for key, t in weak.items()],
        ),
    ]
    boxes = {str(key): t.cycle_errors for key, t in ours.items()}
    return Findings(tables, error_boxes({f"Snake's scope, on {layout}": boxes}))

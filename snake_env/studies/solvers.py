"""Our annealing against toulbar2 and SciPy's global optimizers, given the same time."""

from snake_env.baselines import Anneal, Partition, Scipy, Snake, Toulbar2
from snake_env.baselines.scipy_global import METHODS
from snake_env.engines.solver import Solver
from snake_env.plots import error_boxes
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import compare
from snake_env.support.numerics import seeds


def run(lab: Lab) -> Findings:
    layout, seconds = lab.pick(("surface:5", 2.0), ("surface:3", 0.2))
    solvers: dict[str, Solver] = {
        "anneal": Anneal(seconds=seconds),
        "toulbar2": Toulbar2(seconds=max(1, round(seconds))),
        **{method: Scipy(method, seconds) for method in METHODS},
        "snake": Snake(),
        "partition": Partition(),
    }
    trials = compare(lab, layout, seeds.TEST[: lab.pick(12, 1)], solvers)
    table = Table(
        f"Mean cycle error ×1e-3 on {len(trials['anneal'].reports)} {layout} processors",
        ["solver", "error", "against anneal", "seconds"],
        [[name, t.mean, str(t.against(trials["anneal"])), t.seconds] for name, t in trials.items()],
    )
    boxes = {name: t.cycle_errors for name, t in trials.items()}
    return Findings([table], error_boxes({f"At most {seconds:g} s each, on {layout}": boxes}))

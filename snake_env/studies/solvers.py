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
    layout = lab.pick("surface:5", "surface:3")
    seconds = lab.pick(2.0, 0.1)
    count = lab.pick(12, 1)
    solvers: dict[str, Solver] = {
        "anneal": Anneal(seconds=seconds),
        "toulbar2": Toulbar2(seconds=max(1, round(seconds))),
        **{method: Scipy(method, seconds) for method in METHODS},
        "snake": Snake(),
        "partition": Partition(),
    }
    trials = compare(lab, layout, seeds.TEST[:count], solvers)
    table = Table(
        f"Mean cycle error ×1e-3 on {count} {layout} processors",
        ["solver", "error", "against anneal", "seconds"],
        [
            [name, found.mean, str(found.against(trials["anneal"])), found.seconds]
            for name, found in trials.items()
        ],
    )
    boxes = {name: found.cycle_errors for name, found in trials.items()}
    return Findings([table], error_boxes({f"At most {seconds:g} s each, on {layout}": boxes}))

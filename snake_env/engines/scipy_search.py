"""The SciPy optimizers that SI V C 4 (2024) lists, over options relaxed to real numbers."""

import numpy as np

from snake_env.estimator import kernels
from snake_env.estimator.cost import PairwiseCost
from snake_env.support.numerics.arrays import Floats, Ints

SCIPY_METHODS = (
    "differential-evolution",
    "dual-annealing",
    "basin-hopping",
    "direct",
    "shgo",
    "l-bfgs",
)
COST_SCALE = 1e3  # SciPy's tolerances and temperatures expect values near 1
SHGO_SAMPLES = 64
MARGIN = 0.49  # beyond the first and last options, so that they get as wide a range as the others


class Objective:
    """The cost of the nearest options. It remembers the best that it was shown."""

    def __init__(self, cost: PairwiseCost) -> None:
        self.tables = cost.tables
        self.top = cost.sizes - 1  # each variable's last option
        self.best = np.zeros(len(cost), np.int64)
        self.best_value = np.inf

    def __call__(self, x: Floats) -> float:
        # Unlike `clip`, these turn a NaN into a valid option.
        options = np.fmin(np.fmax(np.rint(x), 0), self.top).astype(np.int64)
        value = COST_SCALE * kernels.total(self.tables, options)
        if value < self.best_value:
            self.best = options
            self.best_value = value
        return value


def search(objective: Objective, rng: np.random.Generator, method: str) -> None:
    """Run one of SCIPY_METHODS once. Its answer is left in `objective.best`."""
    from scipy import optimize

    bounds = [(-MARGIN, top + MARGIN) for top in objective.top]
    start = rng.integers(objective.top + 1).astype(float)
    # The cost is flat within an option, so differences are taken one whole option apart.
    local = {"method": "L-BFGS-B", "bounds": bounds, "options": {"eps": 1.0}}
    if method == "differential-evolution":
        optimize.differential_evolution(objective, bounds, rng=rng, polish=False)
    elif method == "dual-annealing":
        optimize.dual_annealing(objective, bounds, rng=rng, minimizer_kwargs=local)
    elif method == "basin-hopping":
        stride = float(objective.top.mean()) / 4 + 1
        optimize.basinhopping(objective, start, stepsize=stride, rng=rng, minimizer_kwargs=local)
    elif method == "direct":
        optimize.direct(objective, bounds, locally_biased=False)
    elif method == "shgo":
        optimize.shgo(
            objective, bounds, n=SHGO_SAMPLES, sampling_method="sobol", minimizer_kwargs=local
        )
    else:
        optimize.minimize(objective, start, **local)


def minimize_with_scipy(cost: PairwiseCost, rng: np.random.Generator, method: str) -> Ints:
    objective = Objective(cost)
    search(objective, rng, method)
    return objective.best

"""Error against size, with the saturation fit: Fig. 4b and Table I of the 2024 paper."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

from snake_env.baselines import Random
from snake_env.engines.solver import Solver
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.studies import paper
from snake_env.studies.as_published import AsPublished
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import Trials, compare
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats

SOLVERS: dict[str, Solver] = {
    "random": Random(),
    "snake": AsPublished(),
    "unhealed": AsPublished(healed=False),
}
LARGEST_PARAMETERS = (1e4, 100, 100)  # of `_saturation`

BySize = dict[int, dict[str, Trials]]  # by distance, and then by solver


class Fit(NamedTuple):
    """The least-squares fit of `_saturation` to one solver's mean errors."""

    means: list[float]
    parameters: Floats
    standard_errors: Floats


def _saturation(qubits: Floats, n_sat: float, e_sat: float, e_scale: float) -> Floats:
    return e_sat - e_scale * np.exp(-qubits / n_sat)


def _fit(qubits: Floats, trials: BySize, solver: str) -> Fit:
    means = [found[solver].mean for found in trials.values()]
    parameters, covariance = curve_fit(
        _saturation, qubits, means, p0=paper.SATURATION[solver], bounds=(0, LARGEST_PARAMETERS)
    )
    return Fit(means, parameters, np.sqrt(np.diag(covariance)))


def _size_table(trials: BySize) -> Table:
    rows: list[list[Cell]] = []
    for distance, found in trials.items():
        means = [found[solver].mean for solver in SOLVERS]
        rows.append([distance, *means, paper.OPTIMIZED_MEAN[distance]])
    columns = ["distance", "random", "scope 2", "before healing", "scope 2, paper"]
    return Table("Mean cycle error ×1e-3", columns, rows)


def _fit_table(fits: dict[str, Fit]) -> Table:
    rows: list[list[Cell]] = []
    for solver, fit in fits.items():
        estimates = zip(fit.parameters, fit.standard_errors, strict=True)
        cells = [f"{value:.3g} ± {error:.2g}" for value, error in estimates]
        rows.append([f"{solver}: paper", *paper.SATURATION[solver]])
        rows.append([f"{solver}: ours", *cells])
    title = "The fit e_sat − e_scale exp(−N/N_sat), errors ×1e-3"
    return Table(title, ["fit", "N_sat", "e_sat", "e_scale"], rows)


def _relative_standard_error(trials: Trials) -> float:
    means = trials.means
    return means.std(ddof=1) / means.mean() / np.sqrt(len(means))


def _growth(small: Trials, large: Trials) -> str:
    ratio = large.mean / small.mean
    relative_error = np.hypot(_relative_standard_error(small), _relative_standard_error(large))
    return f"{ratio - 1:+.1%} ± {2 * ratio * relative_error:.1%}"


def _growth_table(trials: BySize) -> Table:
    small, large = min(trials), max(trials)
    return Table(
        f"Growth of the mean from d={small} to {large}, ± 2 standard errors",
        ["solver", "growth"],
        [[solver, _growth(trials[small][solver], trials[large][solver])] for solver in SOLVERS],
    )


def _figure(qubits: Floats, fits: dict[str, Fit]) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    smooth = np.geomspace(qubits[0], qubits[-1], 100)
    for axes, (solver, fit) in zip(figure.subplots(1, 2), fits.items(), strict=True):
        published = paper.SATURATION[solver]
        axes.plot(qubits, fit.means, "oC0", label="ours")
        axes.plot(smooth, _saturation(smooth, *fit.parameters), "C0", label="our fit")
        axes.plot(smooth, _saturation(smooth, *published), "--k", label="the paper's fit")
        axes.set(
            xscale="log", xlabel="Qubits", ylabel="Simulated mean cycle error (×10⁻³)", title=solver
        )
        axes.legend()
    return figure


def run(lab: Lab) -> Findings:
    distances = lab.pick(list(paper.OPTIMIZED_MEAN), [3, 5, 7, 9])
    qubits = 2 * np.array(distances) ** 2 - 1.0
    family = lab.family or DEFAULT_FAMILY
    # Small chips differ more from each other, so more of them are drawn.
    qubits_per_size = lab.pick(4000, 50)
    fewest_chips = lab.pick(20, 2)
    trials = {}
    for distance, size in zip(distances, qubits, strict=True):
        count = max(math.ceil(qubits_per_size / size), fewest_chips)
        trials[distance] = compare(lab, f"surface:{distance}", seeds.TEST[:count], SOLVERS, family)

    fits = {solver: _fit(qubits, trials, solver) for solver in paper.SATURATION}
    tables = [_size_table(trials), _fit_table(fits), _growth_table(trials)]
    return Findings(tables, _figure(qubits, fits))

"""Error against size, with the saturation fit: Fig. 4b and Table I of the 2024 paper."""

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


def saturation(qubits: Floats, n_sat: float, e_sat: float, e_scale: float) -> Floats:
    return e_sat - e_scale * np.exp(-qubits / n_sat)


def _growth(small: Trials, large: Trials) -> str:
    errors = [t.means.std(ddof=1) / t.means.mean() / np.sqrt(len(t.means)) for t in (small, large)]
    ratio = large.mean / small.mean
    return f"{ratio - 1:+.1%} ± {2 * ratio * np.hypot(*errors):.1%}"


def run(lab: Lab) -> Findings:
    distances = lab.pick(list(paper.OPTIMIZED_MEAN), [3, 5, 7, 9])
    qubits = 2 * np.array(distances) ** 2 - 1.0
    solvers: dict[str, Solver] = {"random": Random(), "snake": AsPublished()}
    solvers["unhealed"] = AsPublished(healed=False)
    # Small chips differ more from each other, so more of them are drawn.
    counts = np.maximum(np.ceil(lab.pick(4000, 100) / qubits), lab.pick(20, 2)).astype(int)
    trials = [
        compare(lab, f"surface:{d}", seeds.TEST[:n], solvers, lab.family or DEFAULT_FAMILY)
        for d, n in zip(distances, counts, strict=True)
    ]

    figure = Figure(figsize=(10, 4), layout="constrained")
    smooth = np.geomspace(qubits[0], qubits[-1], 100)
    fits: list[list[Cell]] = []
    for axes, (name, published) in zip(
        figure.subplots(1, 2), paper.SATURATION.items(), strict=True
    ):
        means = [found[name].mean for found in trials]
        values, covariance = curve_fit(
            saturation, qubits, means, published, bounds=(0, [1e4, 100, 100])
        )
        fits.append([f"{name}: paper", *published])
        fits.append(
            [f"{name}: ours", *map("{:.3g} ± {:.2g}".format, values, np.sqrt(np.diag(covariance)))]
        )
        axes.plot(qubits, means, "oC0", label="ours")
        axes.plot(smooth, saturation(smooth, *values), "C0", label="our fit")
        axes.plot(smooth, saturation(smooth, *published), "--k", label="the paper's fit")
        axes.set(
            xscale="log", xlabel="Qubits", ylabel="Simulated mean cycle error (×10⁻³)", title=name
        )
        axes.legend()
    by_size = Table(
        "Mean cycle error ×1e-3",
        ["distance", "random", "scope 2", "before healing", "scope 2, paper"],
        [
            [d, t["random"].mean, t["snake"].mean, t["unhealed"].mean, paper.OPTIMIZED_MEAN[d]]
            for d, t in zip(distances, trials, strict=True)
        ],
    )
    fit = Table(
        "The fit e_sat − e_scale exp(−N/N_sat), errors ×1e-3",
        ["fit", "N_sat", "e_sat", "e_scale"],
        fits,
    )
    growth = Table(
        f"Growth of the mean from d={distances[0]} to {distances[-1]}, ± 2 standard errors",
        ["solver", "growth"],
        [[name, _growth(trials[0][name], trials[-1][name])] for name in solvers],
    )
    return Findings([by_size, fit, growth], figure)

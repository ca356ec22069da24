"""Fit the default family and weights to the 2024 paper's tables, by CMA-ES."""

from functools import partial, reduce
from typing import Any

import numpy as np

from snake_env import seeds
from snake_env.arrays import Floats
from snake_env.errors import InputError
from snake_env.estimator.weights import Weights, load_weights
from snake_env.processor.family import Family, load_family
from snake_env.studies import calibration, paper
from snake_env.studies.fidelity import Effort, Fidelity, measure
from snake_env.studies.findings import Findings
from snake_env.studies.lab import Lab

# name: (lowest, highest). The limits keep each value physically plausible.
PARAMETERS = {
    "qubits.t1_us.median": (15.0, 32.0),
    "qubits.t1_us.sigma": (0.08, 0.4),
    "defects.per_ghz": (2.0, 12.0),
    "defects.coupling_mhz.low": (0.005, 0.2),
    "defects.coupling_mhz.high": (0.5, 6.0),
    "couplers.cz_floor.median": (1e-4, 2e-3),
    "couplers.distortion.median": (1e-4, 3e-3),
    "stray.nearest_mhz.median": (0.1, 3.0),
    "stray.nearest_mhz.sigma": (0.3, 1.4),
    "stray.diagonal_mhz.median": (0.1, 3.0),
    "stray.diagonal_mhz.sigma": (0.3, 1.4),
    "control.sq_linewidth_mhz": (1.0, 40.0),
    "control.cz_linewidth_mhz": (3.0, 80.0),
    "weights.sq_floor": (3e-5, 5e-4),
    "weights.sq_dephasing": (1e-3, 2e-2),
    "weights.sq_stray_01_01": (0.002, 1.0),
    "weights.sq_stray_01_12": (0.002, 1.0),
    "weights.cz_relaxation": (1.0, 2.5),
    "weights.cz_dephasing": (2e-3, 4e-2),
    "weights.cz_stray_01_01": (0.03, 1.0),
    "weights.cz_stray_01_12": (0.03, 1.0),
}
EFFORT = Effort(large=1, small=20, medium=4, pairs=30, sweeps=30)
# Percentiles alone are matched best by a problem so easy that greedy search nearly solves it.
LEAST_ANNEALING_GAIN = 0.12


def _shipped_settings() -> dict[str, Any]:
    return {**load_family().model_dump(), "weights": load_weights().model_dump()}


def _shipped_point() -> Floats:
    low, high = np.array(list(PARAMETERS.values())).T
    settings = _shipped_settings()
    values = [reduce(dict.__getitem__, name.split("."), settings) for name in PARAMETERS]
    return np.clip(np.log(np.array(values) / low) / np.log(high / low), 0, 1)


def decode(x: Floats) -> tuple[Family, Weights]:
    """The model at a point of the unit cube, on a log scale between each parameter's limits."""
    settings = _shipped_settings()
    for (name, (low, high)), fraction in zip(PARAMETERS.items(), x, strict=True):
        *tables, key = name.split(".")
        value = low * (high / low) ** fraction
        reduce(dict.__getitem__, tables, settings)[key] = float(f"{value:.3g}")
    weights = settings.pop("weights")
    for gate in ("sq", "cz"):
        weights[f"{gate}_stray_12_12"] = float(f"{weights[f'{gate}_stray_01_12'] / 4:.3g}")
    for collision in ("01_01", "01_12", "12_12"):
        # SI III B counts 4 collisions for a qubit that idles, and 32 for one in a CZ.
        active = weights[f"cz_stray_{collision}"]
        weights[f"cz_stray_idle_{collision}"] = float(f"{active / 8:.3g}")
    return Family(**settings), Weights(**weights)


def mismatch(found: Fidelity) -> float:
    """A sum of squared log ratios to the paper's values, each over its tolerance."""
    terms = []
    for (field, solver), row in paper.DISTANCE_23.items():
        for statistic, published in row.items():
            headline = field == "cycle_error" and statistic in ("p50", "mean")
            tolerance = 0.04 if headline else 0.08
            terms.append(
                np.log(found.distance_23[field, solver][statistic] / published) / tolerance
            )
    for solver, published in paper.ISOLATED_MEDIAN.items():
        terms.append(np.log(found.isolated_median[solver] / published) / 0.15)
    growth = paper.OPTIMIZED_MEAN[23] / paper.OPTIMIZED_MEAN[3]
    terms.append(np.log((1 + found.growth) / growth) / 0.05)
    terms.append(np.log(found.suppression / paper.SUPPRESSION) / 0.025)
    terms.append(max(LEAST_ANNEALING_GAIN - found.annealing_gain, 0) / 0.02)
    return float(np.sum(np.square(terms)))


def _loss(first_seed: int, x: Floats) -> float:
    return mismatch(measure(*decode(x), first_seed, EFFORT))


def _as_toml(family: Family) -> str:
    lines = []
    for table, values in family.model_dump(exclude={"name"}).items():
        lines.append(f"[{table}]")
        for key, value in values.items():
            parts = value.items() if isinstance(value, dict) else [("", value)]
            lines += [f"{key}{'.' if part else ''}{part} = {number!r}" for part, number in parts]
    return "\n".join(lines) + "\n"


def run(lab: Lab) -> Findings:
    """Start from the shipped values. Each generation draws new processors, so none is learnt."""
    try:
        import cma
    except ImportError:
        raise InputError("refitting needs the cma package, which the dev extra has") from None

    generations, population = lab.pick((60, 14), (1, 4))
    options = {"bounds": [0, 1], "popsize": population, "seed": 1, "verbose": -9, "verb_log": 0}
    search = cma.CMAEvolutionStrategy(_shipped_point().tolist(), 0.03, options)
    lab.planned = generations * population
    for generation in range(generations):
        points = search.ask()
        first_seed = seeds.CALIBRATION.start + generation * EFFORT.pairs
        search.tell(points, lab.map(partial(_loss, first_seed), points))
    family, weights = decode(search.result.xfavorite)
    found = measure(family, weights, seeds.VALIDATION.start, lab.pick(calibration.FULL, EFFORT))
    files = {"family.toml": _as_toml(family), "weights.toml": weights.as_toml()}
    return Findings(calibration.tables(found), calibration.figure(found), files)

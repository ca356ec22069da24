"""Fit a shipped family and its weights to the published figures, by CMA-ES."""

import json
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from snake_env.processor.family import DEFAULT_FAMILY, MEASURED_FAMILY, Family, load_family
from snake_env.processor.weights import load_weights
from snake_env.studies import calibration, mitigation, willow
from snake_env.studies.findings import Findings
from snake_env.studies.fit_targets import EFFORT, TARGETS
from snake_env.studies.lab import Lab
from snake_env.support.inputs.errors import InputError, require_choice
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats


def _shipped_settings(name: str) -> dict[str, Any]:
    family = load_family(name)
    return {**family.model_dump(), "weights": load_weights(family.weights).model_dump()}


def shipped_point(name: str) -> Floats:
    parameters, settings = TARGETS[name].parameters, _shipped_settings(name)
    low, high = np.array(list(parameters.values())).T
    values = [reduce(dict.__getitem__, key.split("."), settings) for key in parameters]
    return np.clip(np.log(np.array(values) / low) / np.log(high / low), 0, 1)


def decode(name: str, x: Floats) -> Family:
    """The model at a point of the unit cube, on a log scale between each parameter's limits."""
    settings = _shipped_settings(name)
    for (path, (low, high)), fraction in zip(TARGETS[name].parameters.items(), x, strict=True):
        *tables, key = path.split(".")
        value = low * (high / low) ** fraction
        reduce(dict.__getitem__, tables, settings)[key] = float(f"{value:.3g}")
    if name == DEFAULT_FAMILY:
        _tie(settings["weights"])
    return Family(**settings)


def _tie(weights: dict[str, float]) -> None:
    for gate in ("sq", "cz"):
        weights[f"{gate}_stray_12_12"] = float(f"{weights[f'{gate}_stray_01_12'] / 4:.3g}")
    for collision in ("01_01", "01_12", "12_12"):
        # SI III B counts 4 collisions for a qubit that idles, and 32 for one in a CZ.
        active = weights[f"cz_stray_{collision}"]
        weights[f"cz_stray_idle_{collision}"] = float(f"{active / 8:.3g}")


def _loss(name: str, data: PathLike | None, first_seed: int, x: Floats) -> float:
    return TARGETS[name].loss(*[data] * (data is not None), decode(name, x), first_seed)


def _as_toml(family: Family) -> str:
    lines = []
    for table, values in family.model_dump(exclude={"name"}).items():
        lines.append(f"[{table}]")
        for key, value in values.items():
            parts = value.items() if isinstance(value, dict) else [("", value)]
            lines += [
                f"{key}{'.' if part else ''}{part} = {json.dumps(number)}" for part, number in parts
            ]
    return "\n".join(lines) + "\n"


def search(lab: Lab, name: str, generations: int, population: int, step: float = 0.03) -> Family:
    """Start from the shipped values. Each generation draws new processors, so none is learnt."""
    try:
        import cma
    except ImportError:
        raise InputError("refitting needs the cma package, which the dev extra has") from None

    options = {"bounds": [0, 1], "popsize": population, "seed": 1, "verbose": -9, "verb_log": 0}
    strategy = cma.CMAEvolutionStrategy(shipped_point(name).tolist(), step, options)
    lab.planned = generations * population
    for generation in range(generations):
        points = strategy.ask()
        first_seed = seeds.CALIBRATION.start + generation * EFFORT.pairs
        strategy.tell(points, lab.map(partial(_loss, name, lab.data, first_seed), points))
    return decode(name, strategy.result.xfavorite)


def run(lab: Lab) -> Findings:
    name = require_choice("family to fit", lab.family or DEFAULT_FAMILY, TARGETS)
    family = search(lab, name, *lab.pick((60, 14), (1, 4)))
    if name == "willow":
        found = willow.findings(family, seeds.VALIDATION[: lab.pick(30, 1)])
    elif name == MEASURED_FAMILY:
        found = mitigation.findings(lab, family, seeds.VALIDATION)
    else:
        found = calibration.findings(lab, family, seeds.VALIDATION.start)
    weights = load_weights(family.weights).as_toml()
    return replace(found, files={"family.toml": _as_toml(family), "weights.toml": weights})

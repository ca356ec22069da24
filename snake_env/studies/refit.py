"""Fit a shipped family and its weights to the published figures, by CMA-ES."""

import json
from dataclasses import replace
from functools import partial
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

FIRST_STEP = 0.03  # of CMA-ES, in the unit cube; it is small since the start is already a fit


def _shipped_settings(name: str) -> dict[str, Any]:
    family = load_family(name)
    return {**family.model_dump(), "weights": load_weights(family.weights).model_dump()}


def _locate(settings: dict[str, Any], path: str) -> tuple[dict[str, Any], str]:
    """The table and the key of a setting such as `qubits.t1_us.median`."""
    *outer_keys, key = path.split(".")
    table = settings
    for outer_key in outer_keys:
        table = table[outer_key]
    return table, key


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def shipped_point(name: str) -> Floats:
    """Where the shipped family lies in the unit cube. It is the inverse of `decode`."""
    parameters = TARGETS[name].parameters
    settings = _shipped_settings(name)
    values = []
    for path in parameters:
        table, key = _locate(settings, path)
        values.append(table[key])
    low, high = np.array(list(parameters.values())).T
    return np.clip(np.log(np.array(values) / low) / np.log(high / low), 0, 1)


def decode(name: str, point: Floats) -> Family:
    """The model at a point of the unit cube, on a log scale between each parameter's limits."""
    settings = _shipped_settings(name)
    for (path, (low, high)), fraction in zip(TARGETS[name].parameters.items(), point, strict=True):
        table, key = _locate(settings, path)
        table[key] = _three_digits(low * (high / low) ** fraction)
    if name == DEFAULT_FAMILY:
        _set_tied_weights(settings["weights"])
    return Family(**settings)


def _set_tied_weights(weights: dict[str, float]) -> None:
    """These are not fitted, but are fixed fractions of weights that are."""
    for gate in ("sq", "cz"):
        weights[f"{gate}_stray_12_12"] = _three_digits(weights[f"{gate}_stray_01_12"] / 4)
    for collision in ("01_01", "01_12", "12_12"):
        # SI III B counts 4 collisions for a qubit that idles, and 32 for one in a CZ.
        weights[f"cz_stray_idle_{collision}"] = _three_digits(weights[f"cz_stray_{collision}"] / 8)


def _loss(name: str, data: PathLike | None, first_seed: int, point: Floats) -> float:
    family = decode(name, point)
    if data is None:
        return TARGETS[name].loss(family, first_seed)
    return TARGETS[name].loss(family, first_seed, data)


def _as_toml(family: Family) -> str:
    lines = []
    for table, values in family.model_dump(exclude={"name"}).items():
        lines.append(f"[{table}]")
        for key, value in values.items():
            if isinstance(value, dict):
                lines += [f"{key}.{part} = {json.dumps(value[part])}" for part in value]
            else:
                lines.append(f"{key} = {json.dumps(value)}")
    return "\n".join(lines) + "\n"


def _search(lab: Lab, name: str, generations: int, population: int) -> Family:
    """Minimize the family's loss in `fit_targets`, starting from the shipped values. Each
    generation draws new processors, so that the fit cannot adapt to any."""
    try:
        import cma
    except ImportError:
        raise InputError("refitting needs the cma package, which the dev extra has") from None

    options = {"bounds": [0, 1], "popsize": population, "seed": 1, "verbose": -9, "verb_log": 0}
    strategy = cma.CMAEvolutionStrategy(shipped_point(name).tolist(), FIRST_STEP, options)
    lab.planned = generations * population
    for generation in range(generations):
        points = strategy.ask()
        # No loss draws more processors of one layout than `EFFORT.pairs`.
        first_seed = seeds.CALIBRATION.start + generation * EFFORT.pairs
        losses = lab.map(partial(_loss, name, lab.data, first_seed), points)
        strategy.tell(points, losses)
    return decode(name, strategy.result.xfavorite)


def _validated(lab: Lab, name: str, family: Family) -> Findings:
    """The study that holds this family against its published figures, on other processors."""
    if name == "willow":
        return willow.findings(family, seeds.VALIDATION[: lab.pick(30, 1)])
    if name == MEASURED_FAMILY:
        return mitigation.findings(lab, family, seeds.VALIDATION)
    return calibration.findings(lab, family, seeds.VALIDATION.start)


def run(lab: Lab) -> Findings:
    name = require_choice("family to fit", lab.family or DEFAULT_FAMILY, TARGETS)
    family = _search(lab, name, generations=lab.pick(60, 1), population=lab.pick(14, 2))
    files = {
        "family.toml": _as_toml(family),
        "weights.toml": load_weights(family.weights).as_toml(),
    }
    return replace(_validated(lab, name, family), files=files)

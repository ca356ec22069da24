"""What it is worth to count a data qubit's wait in the objective."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.methods.specs import load_solver
from snake_env.qec import logical_errors, noisy_circuit
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import paired_change

FAMILIES = ("sycamore-physical", "willow", "measured")
# Each is a solver and its objective. The last is compared with all the others.
CASES = {
    "Snake": ("snake:scope=2", "cycle"),
    "Snake on `memory`": ("snake:scope=2", "memory"),
    "`propagate` on `detection`": ("propagate:workers=1", "detection"),
    "`propagate` on `memory`": ("propagate:workers=1", "memory"),
}
BASES = ("X", "Z")


def _circuits(family: str, distance: int, seed: int) -> list[Any]:
    """One chip's noisy memory experiments, for each case and then each basis."""
    chip = generate(f"standard:{distance}", seed, family=family)
    circuits = []
    for spec, objective in CASES.values():
        problem = Problem(chip, f"objective={objective}")
        configuration = load_solver(spec)(problem, seed)
        for basis in BASES:
            circuit = noisy_circuit(problem, configuration, rounds=distance, basis=basis, wait=True)
            circuits.append(circuit)
    return circuits


def _logical_errors(lab: Lab, distance: int, count: int) -> dict[str, Floats]:
    """Per cycle, as the mean of the bases. Each family's are indexed [case, processor]."""
    families = lab.pick(FAMILIES, ("measured",))
    circuits = []
    for family in families:
        for of_chip in lab.map(partial(_circuits, family, distance), seeds.TEST[:count]):
            circuits += of_chip
    decoded = logical_errors(
        circuits,
        shots=lab.pick(60_000, 10_000),
        errors=lab.pick(1200, 300),
        workers=lab.pick(None, 1),
    )
    per_cycle = [result.per_cycle.value for result in decoded]
    errors = np.reshape(per_cycle, (len(families), count, len(CASES), len(BASES)))
    by_family = errors.mean(axis=3).swapaxes(1, 2)
    return dict(zip(families, by_family, strict=True))


def _table(distance: int, count: int, errors: dict[str, Floats]) -> Table:
    rows: list[list[Cell]] = []
    for family, by_case in errors.items():
        *others, last = by_case
        changes = [str(paired_change(last, other)) for other in others]
        rows.append([family, 1e3 * last.mean(), *changes])
    *other_names, last_name = CASES
    columns = ["family", "logical error ×1e-3", *(f"against {name}" for name in other_names)]
    return Table(f"{last_name}, at d={distance} on {count} processors", columns, rows)


def _figure(errors: dict[str, Floats]) -> Figure:
    figure = Figure(figsize=(11, 3), layout="constrained")
    (panels,) = figure.subplots(1, len(errors), sharey=True, squeeze=False)
    labels = [name.replace("`", "") for name in CASES]
    for axes, (family, by_case) in zip(panels, errors.items(), strict=True):
        axes.barh(labels, 1e3 * by_case.mean(axis=1))
        axes.set(title=family)
    figure.supxlabel("Simulated logical error per cycle (×10⁻³)")
    return figure


def run(lab: Lab) -> Findings:
    distance = lab.pick(5, 3)
    count = lab.pick(30, 2)
    errors = _logical_errors(lab, distance, count)
    return Findings([_table(distance, count, errors)], _figure(errors))

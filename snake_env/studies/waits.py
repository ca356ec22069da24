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
from snake_env.support.numerics.statistics import paired_change

FAMILIES = ("sycamore-physical", "willow", "measured")
CASES = {
    "Snake": ("snake:scope=2", "cycle"),
    "Snake on `memory`": ("snake:scope=2", "memory"),
    "`propagate` on `detection`": ("propagate:workers=1", "detection"),
    "`propagate` on `memory`": ("propagate:workers=1", "memory"),
}


def _circuits(family: str, distance: int, seed: int) -> list[Any]:
    chip, found = generate(f"standard:{distance}", seed, family=family), []
    for spec, objective in CASES.values():
        problem = Problem(chip, f"objective={objective}")
        chosen = load_solver(spec)(problem, seed)
        found += [noisy_circuit(problem, chosen, rounds=distance, basis=b, wait=True) for b in "XZ"]
    return found


def run(lab: Lab) -> Findings:
    chosen, distance, rows = seeds.TEST[: lab.pick(30, 2)], lab.pick(5, 3), list[list[Cell]]()
    circuits = [lab.map(partial(_circuits, family, distance), chosen) for family in FAMILIES]
    flat = [c for chips in circuits for chip in chips for c in chip]
    decoded = logical_errors(flat, shots=lab.pick(60_000, 2000), errors=lab.pick(1200, 100))
    shape = len(FAMILIES), len(chosen), len(CASES), 2
    errors = np.reshape([x.per_cycle.value for x in decoded], shape).mean(axis=3)
    figure = Figure(figsize=(11, 3), layout="constrained")
    panels = figure.subplots(1, len(FAMILIES), sharey=True)
    for family, (*others, best), axes in zip(FAMILIES, errors.swapaxes(1, 2), panels, strict=True):
        rows.append([family, 1e3 * best.mean(), *(str(paired_change(best, x)) for x in others)])
        axes.barh([name.replace("`", "") for name in CASES], 1e3 * np.mean([*others, best], axis=1))
        axes.set(title=family)
    figure.supxlabel("Simulated logical error per cycle (×10⁻³)")
    title = f"`propagate` on `memory`, at d={distance} on {len(chosen)} processors"
    columns = ["family", "logical error ×1e-3", *(f"against {name}" for name in list(CASES)[:-1])]
    return Findings([Table(title, columns, rows)], figure)

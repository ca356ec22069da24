"""The hexagonal lattice against the square one: appendix G of Eickbusch et al. (2024)."""

from functools import partial
from typing import Any

import numpy as np

from snake_env.baselines import Snake
from snake_env.circuits.layouts import named_layout
from snake_env.circuits.surface_codes import hexagonal_twin
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.processor.family import DEFAULT_FAMILY, Family, Stray
from snake_env.processor.layout import Layout
from snake_env.processor.processor import Processor
from snake_env.qec import detection_rates, noisy_circuit
from snake_env.studies import paper
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.memory import logical_table
from snake_env.support.numerics import seeds
from snake_env.support.numerics.statistics import paired_change

# The paper takes the best of 20 seeds at this scope, which would take ten times as long.
SOLVER = Snake(scope=3, seeds=2, published=True)
NEAREST_SCALE, DIAGONAL_SCALE = 3.0, 0.25


def _cut_to(processor: Processor, code: str) -> Processor:
    used = Problem(processor, code).circuit.used
    return processor.without(
        q for q, needed in zip(processor.layout.qubits, used, strict=False) if not needed
    )


def twins(distance: int, seed: int, family: Family | str = DEFAULT_FAMILY) -> dict[str, Problem]:
    """The two codes differ at the boundary, so both patches are cut from one square chip."""
    inner = named_layout(f"hex-square:{distance}")
    sites = {
        (int(r) + a, int(c) + b)
        for r, c in inner.positions
        for a, b in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))
    }
    chip = generate(Layout.from_sites("square", sites), seed, family=family)
    square, hexagonal = (_cut_to(chip, f"{code}:{distance}") for code in ("standard", "hex"))
    return {
        "square": Problem(square, f"standard:{distance},objective=detection"),
        "hexagonal": Problem(hexagonal_twin(hexagonal), "objective=detection"),
    }


def _solve(family: Family, distance: int, seed: int) -> dict[str, dict[str, Any]]:
    found = {}
    for name, problem in twins(distance, seed, family).items():
        configuration = SOLVER(problem, seed)
        report, usage = problem.evaluate(configuration), problem.circuit.usage
        twice = usage > 1.5 * usage[usage > 0].min()
        found[name] = {
            "single-qubit": np.nanmean(report.sq_error),
            "two-qubit": np.nanmean(report.cz_error),
            "run twice a cycle": np.nanmean(
                report.cz_error[twice] if twice.any() else report.cz_error
            ),
            "run once": np.nanmean(report.cz_error[~twice]),
            "circuit": noisy_circuit(problem, configuration, rounds=distance + 1),
        }
    return found


def _by_objective(family: Family, seed: int) -> list[float]:
    """The hexagonal code's detection rate on a square chip that was optimized for each of these."""
    judge = Problem(generate("hex-square:5", seed, family=family))
    problems = (
        Problem(judge.processor, spec) for spec in ("xeb", "hex", "hex,objective=detection")
    )
    return [detection_rates(noisy_circuit(judge, Snake()(p, seed))).mean for p in problems]


def _gain(runs: list[dict[str, dict[str, Any]]], gate: str) -> str:
    errors = (np.array([run[name][gate] for run in runs]) for name in ("hexagonal", "square"))
    return str(paired_change(*errors))


def run(lab: Lab) -> Findings:
    chosen, distances = seeds.TEST[: lab.pick(16, 2)], lab.pick((3, 5, 7), (3, 5))
    family = lab.physical
    runs = {d: lab.map(partial(_solve, family, d), chosen) for d in distances}
    # The hexagonal lattice weakens only nearest neighbours' coupling, so their share sets its gain.
    near, far = family.stray.nearest_mhz, family.stray.diagonal_mhz
    shifted = Stray(
        nearest_mhz=near.times(NEAREST_SCALE),
        diagonal_mhz=far.times(DIAGONAL_SCALE),
    )
    other = family.model_copy(update={"stray": shifted})
    compared = (
        runs[distances[-1]],
        lab.map(partial(_solve, other, distances[-1]), chosen[: lab.pick(8, 1)]),
    )
    gains = [
        [gate, f"{-gain:+.1%}", *(_gain(found, gate) for found in compared)]
        for gate, gain in paper.HEX_GAINS.items()
    ]
    circuits = {
        name: {d: [r[name]["circuit"] for r in runs[d]] for d in runs} for name in paper.LAMBDA
    }
    published = " and ".join(f"{value:.2f}" for value in paper.LAMBDA.values())
    logical, figure = logical_table(
        lab, f"Logical error per cycle ×1e-3 (the paper's Λ: {published})", circuits
    )
    rates = np.array(lab.map(partial(_by_objective, family), seeds.TEST[: lab.pick(30, 2)])).T
    names = ("CZXEB", "the hex circuit's cycle error", "the hex circuit's detection rate")
    tables = [
        Table(
            "Change in gate error from square to hexagonal",
            [
                "gates",
                "paper, d=15",
                f"ours, d={distances[-1]}",
                f"nearest χ × {NEAREST_SCALE:g}, diagonal × {DIAGONAL_SCALE:g}",
            ],
            gains,
        ),
        logical,
        Table(
            "The hexagonal code on a square chip, d=5",
            ["optimized for", "detection rate %", "against CZXEB"],
            [
                [name, float(r.mean()), str(paired_change(r, rates[0]))]
                for name, r in zip(names, rates, strict=True)
            ],
        ),
    ]
    return Findings(tables, figure)

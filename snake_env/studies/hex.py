"""The hexagonal lattice against the square one: appendix G of Eickbusch et al. (2024)."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines import Snake
from snake_env.circuits.layouts import named_layout
from snake_env.circuits.surface_codes import hexagonal_twin
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.processor.family import Family, Stray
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
# The hexagonal lattice weakens only nearest neighbours' coupling, so their share sets its gain.
# A second family shows that, with its stray couplings scaled by these.
NEAREST_SCALE, DIAGONAL_SCALE = 3.0, 0.25
SITE_AND_NEIGHBOURS = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))
OBJECTIVES = {
    "CZXEB": "xeb",
    "the hex circuit's cycle error": "hex",
    "the hex circuit's detection rate": "hex,objective=detection",
}


class Patch(NamedTuple):
    """One lattice's code, once it is optimized."""

    errors: dict[str, float]  # the means of the kinds of gate in `paper.HEX_GAINS`
    circuit: Any  # Stim's, with noise


Twins = dict[str, Patch]  # "square" and "hexagonal", from one chip


def _cut_to(processor: Processor, code: str) -> Processor:
    used = Problem(processor, code).circuit.used
    unused = [qubit for i, qubit in enumerate(processor.layout.qubits) if not used[i]]
    return processor.without(unused)


def _twin_problems(distance: int, seed: int, family: Family) -> dict[str, Problem]:
    """The two codes differ at the boundary, so both patches are cut from one square chip."""
    inner = named_layout(f"hex-square:{distance}")
    sites = {
        (int(row) + down, int(column) + right)
        for row, column in inner.positions
        for down, right in SITE_AND_NEIGHBOURS
    }
    chip = generate(Layout.from_sites("square", sites), seed, family=family)
    square = _cut_to(chip, f"standard:{distance}")
    hexagonal = hexagonal_twin(_cut_to(chip, f"hex:{distance}"))
    return {
        "square": Problem(square, f"standard:{distance},objective=detection"),
        "hexagonal": Problem(hexagonal, "objective=detection"),
    }


def _optimized(solver: Snake, problem: Problem, distance: int, seed: int) -> Patch:
    configuration = solver(problem, seed)
    report = problem.evaluate(configuration)
    usage = problem.circuit.usage
    twice = usage > 1.5 * usage[usage > 0].min()
    # The square code runs every CZ once, so all of them stand against those that run twice.
    busiest = report.cz_error[twice] if twice.any() else report.cz_error
    errors = {
        "single-qubit": np.nanmean(report.sq_error),
        "two-qubit": np.nanmean(report.cz_error),
        "run twice a cycle": np.nanmean(busiest),
        "run once": np.nanmean(report.cz_error[~twice]),
    }
    return Patch(errors, noisy_circuit(problem, configuration, rounds=distance + 1))


def _twins(solver: Snake, family: Family, distance: int, seed: int) -> Twins:
    problems = _twin_problems(distance, seed, family)
    return {
        lattice: _optimized(solver, problem, distance, seed)
        for lattice, problem in problems.items()
    }


def _with_nearer_coupling(family: Family) -> Family:
    stray = Stray(
        nearest_mhz=family.stray.nearest_mhz.times(NEAREST_SCALE),
        diagonal_mhz=family.stray.diagonal_mhz.times(DIAGONAL_SCALE),
    )
    return family.model_copy(update={"stray": stray})


def _change(chips: list[Twins], gates: str) -> str:
    hexagonal = np.array([twins["hexagonal"].errors[gates] for twins in chips])
    square = np.array([twins["square"].errors[gates] for twins in chips])
    return str(paired_change(hexagonal, square))


def _gains_table(distance: int, usual: list[Twins], nearer: list[Twins]) -> Table:
    scaled = f"nearest χ × {NEAREST_SCALE:g}, diagonal × {DIAGONAL_SCALE:g}"
    return Table(
        "Change in gate error from square to hexagonal",
        ["gates", "paper, d=15", f"ours, d={distance}", scaled],
        [
            [gates, f"{-gain:+.1%}", _change(usual, gates), _change(nearer, gates)]
            for gates, gain in paper.HEX_GAINS.items()
        ],
    )


def _logical_table(lab: Lab, by_distance: dict[int, list[Twins]]) -> tuple[Table, Figure]:
    circuits = {}
    for lattice in paper.LAMBDA:
        circuits[lattice] = {
            distance: [twins[lattice].circuit for twins in chips]
            for distance, chips in by_distance.items()
        }
    published = " and ".join(f"{value:.2f}" for value in paper.LAMBDA.values())
    title = f"Logical error per cycle ×1e-3 (the paper's Λ: {published})"
    return logical_table(lab, title, circuits)


def _detection_rates(family: Family, seed: int) -> list[float]:
    """The hexagonal code's, on a square chip that is optimized for each of OBJECTIVES."""
    code = Problem(generate("hex-square:5", seed, family=family))
    rates = []
    for circuit in OBJECTIVES.values():
        configuration = Snake()(Problem(code.processor, circuit), seed)
        rates.append(detection_rates(noisy_circuit(code, configuration)).mean)
    return rates


def _objectives_table(lab: Lab, family: Family) -> Table:
    chip_seeds = seeds.TEST[: lab.pick(30, 1)]
    by_chip = np.array(lab.map(partial(_detection_rates, family), chip_seeds))
    by_objective = dict(zip(OBJECTIVES, by_chip.T, strict=True))
    return Table(
        "The hexagonal code on a square chip, d=5",
        ["optimized for", "detection rate %", "against CZXEB"],
        [
            [name, float(rates.mean()), str(paired_change(rates, by_objective["CZXEB"]))]
            for name, rates in by_objective.items()
        ],
    )


def run(lab: Lab) -> Findings:
    solver = lab.pick(SOLVER, Snake())
    chip_seeds = seeds.TEST[: lab.pick(16, 2)]
    distances = lab.pick((3, 5, 7), (3, 5))
    largest = distances[-1]
    family = lab.physical
    by_distance = {d: lab.map(partial(_twins, solver, family, d), chip_seeds) for d in distances}
    fewer_seeds = chip_seeds[: lab.pick(8, 1)]
    nearer_family = _with_nearer_coupling(family)
    nearer = lab.map(partial(_twins, solver, nearer_family, largest), fewer_seeds)

    gains = _gains_table(largest, by_distance[largest], nearer)
    logical, figure = _logical_table(lab, by_distance)
    return Findings([gains, logical, _objectives_table(lab, family)], figure)

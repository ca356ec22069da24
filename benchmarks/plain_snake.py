"""Our Snake against the paper's method written plainly, on the 68-qubit layout.

The plain method walks the same scopes. At each it evaluates that scope's terms in NumPy, inside
SciPy's differential evolution at its default settings. Run: python benchmarks/plain_snake.py
"""

import time

import numpy as np
from scipy.optimize import differential_evolution

from snake_env import Configuration, Problem
from snake_env.baselines import Snake
from snake_env.estimator import mechanisms as physics
from snake_env.processor.spectra import Spectra
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Traversal

PROCESSORS = 5


class PlainEstimator:
    """The terms that a scope completes, for CZ gates. Constant floors are left out."""

    def __init__(self, problem: Problem) -> None:
        self.problem, spectra, w = problem, Spectra.plain(problem.processor), problem.weights
        control, self.cell = problem.processor.control, spectra.cell
        rate, slope = spectra.relaxation_per_us, spectra.flux_sensitivity
        self.sq = (
            (w.sq_relaxation * physics.SQ_RELAXATION * rate + w.sq_dephasing * slope)
            * control.sq_ns
            / 1e3
        )
        self.cz = (
            (w.cz_relaxation * physics.CZ_RELAXATION * rate + w.cz_dephasing * slope)
            * control.cz_ns
            / 1e3
        )
        self.running = np.pad(self.cz.cumsum(axis=1), ((0, 0), (1, 0)))
        self.places = np.zeros((len(problem.layout.gates), 2))

    def put(self, members: np.ndarray, options: np.ndarray) -> None:
        frequency, branch = self.problem.grid.locate(members, options)
        self.places[members] = (
            frequency[:, None] + self.problem.grid.offsets_mhz[members, branch, :2]
        )

    def focus(self, members: np.ndarray, known: np.ndarray) -> None:
        """Pick out the terms that depend on `members`, and otherwise only on `known` gates."""
        problem, processor, w = self.problem, self.problem.processor, self.problem.weights
        qubits, ends, met = (
            len(problem.layout.qubits),
            problem.layout.ends,
            problem.circuit.encounters,
        )
        new = np.isin(np.arange(len(known)), members)
        self.members, self.idles, self.couplers = (
            members,
            members[members < qubits],
            members[members >= qubits],
        )
        gates = np.arange(qubits, len(known))[:, None]
        coupler, self.end = np.nonzero(known[gates] & known[ends] & (new[gates] | new[ends]))
        self.ramp_gate, self.ramp_qubit = coupler + qubits, ends[coupler, self.end]
        self.distortion = w.cz_distortion * processor.distortion[coupler]
        met = met[known[met["gate"]] & known[met["other"]] & (new[met["gate"]] | new[met["other"]])]
        self.here, self.there = (met["gate"], met["place"]), (met["other"], met["other_place"])
        eta, other = (processor.anharmonicity_mhz[met[key]] for key in ("qubit", "other_qubit"))
        self.shifts = np.array([0 * eta, other, -eta, other - eta])
        kind = (met["gate"] >= qubits) * (1 + (met["other"] >= qubits))
        names = ("01_01", "01_12", "01_12", "12_12")
        table = np.array(
            [
                [getattr(w, f"{k}_{n}") for k in ("sq_stray", "cz_stray_idle", "cz_stray")]
                for n in names
            ]
        )
        self.strength = table[:, kind] * met["share"] * problem.circuit.gate_weights[met["gate"]]
        self.chi, control = processor.stray_mhz[met["pair"]], processor.control
        self.linewidth = np.where(kind, control.cz_linewidth_mhz, control.sq_linewidth_mhz)

    def __call__(self, x: np.ndarray) -> float:
        self.put(self.members, x.astype(int))
        layout, places = self.problem.layout, self.places
        ramp, weights = (
            self.problem.processor.control.ramp_fraction,
            self.problem.circuit.gate_weights,
        )
        error = weights[self.idles] @ self.sq[self.idles, self.cell(places[self.idles, 0])]
        on = layout.ends[self.couplers - len(layout.qubits)]
        error += (1 - ramp) * self.cz[on, self.cell(places[self.couplers])].sum()
        idle, plateau = places[self.ramp_qubit, 0], places[self.ramp_gate, self.end]
        low, high = self.cell(np.minimum(idle, plateau)), self.cell(np.maximum(idle, plateau)) + 1
        sums = self.running[self.ramp_qubit, high] - self.running[self.ramp_qubit, low]
        error += ramp * (sums / (high - low)).sum()
        error += self.distortion @ ((plateau - idle) / physics.EXCURSION_UNIT_MHZ) ** 2
        detuning = places[self.here] - places[self.there] + self.shifts
        return float(
            error + (self.strength * physics.lorentzian(detuning, self.chi, self.linewidth)).sum()
        )


def plain_snake(problem: Problem, seed: int) -> Configuration:
    rng, estimator = np.random.default_rng(seed), PlainEstimator(problem)
    options = np.full(len(problem.layout.gates), -1)
    for members in Traversal(scope=2).route(Walk(problem), rng):
        options[members] = 0
        estimator.focus(members, options >= 0)
        bounds = [(0, size - 1) for size in problem.grid.sizes[members]]
        found = differential_evolution(
            estimator, bounds, integrality=[True] * len(members), rng=rng
        )
        options[members] = found.x.astype(int)
        estimator.put(members, options[members])
    return problem.configuration(options)


def main() -> None:
    Snake()(Problem("sycamore-68@99"))  # compiles
    seconds, errors = np.zeros((2, 2, PROCESSORS))
    for seed in range(PROCESSORS):
        for i, (solver, repeats) in enumerate([(plain_snake, 1), (Snake(), 50)]):
            processor, started = Problem(f"sycamore-68@{seed}").processor, time.perf_counter()
            for _ in range(repeats):
                problem = Problem(processor)  # afresh, so that building the tables is timed too
                configuration = solver(problem, seed)
            seconds[i, seed] = (time.perf_counter() - started) / repeats
            errors[i, seed] = problem.evaluate(configuration).mean_cycle_error
    print("| method | seconds | mean cycle error ×1e-3 |\n| --- | --- | --- |")
    for name, times, error in zip(("plain", "ours"), seconds, errors, strict=True):
        print(f"| {name} | {times.mean():.3g} | {1e3 * error.mean():.2f} |")
    speed, change = seconds[0].mean() / seconds[1].mean(), errors[1].mean() / errors[0].mean() - 1
    print(f"\nOurs is {speed:,.0f} times as fast, and its error differs by {change:+.1%}.")


if __name__ == "__main__":
    main()

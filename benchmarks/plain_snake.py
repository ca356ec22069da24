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
        self.problem = problem
        weights = problem.weights
        control = problem.processor.control
        spectra = Spectra.plain(problem.processor)
        self.cell = spectra.cell
        rate, slope = spectra.relaxation_per_us, spectra.flux_sensitivity
        sq_rate = (
            weights.sq_relaxation * physics.SQ_RELAXATION * rate + weights.sq_dephasing * slope
        )
        cz_rate = (
            weights.cz_relaxation * physics.CZ_RELAXATION * rate + weights.cz_dephasing * slope
        )
        self.sq = sq_rate * control.sq_ns / 1e3
        self.cz = cz_rate * control.cz_ns / 1e3
        self.running = np.pad(self.cz.cumsum(axis=1), ((0, 0), (1, 0)))
        self.places = np.zeros((len(problem.layout.gates), 2))

    def put(self, members: np.ndarray, options: np.ndarray) -> None:
        frequency, branch = self.problem.grid.locate(members, options)
        self.places[members] = (
            frequency[:, None] + self.problem.grid.offsets_mhz[members, branch, :2]
        )

    def focus(self, members: np.ndarray, known: np.ndarray) -> None:
        """Pick out the terms that depend on `members`, and otherwise only on `known` gates."""
        qubits = len(self.problem.layout.qubits)
        self.members = members
        self.idles = members[members < qubits]
        self.couplers = members[members >= qubits]
        new = np.isin(np.arange(len(known)), members)
        self._focus_on_ramps(new, known)
        self._focus_on_collisions(new, known)

    def _focus_on_ramps(self, new: np.ndarray, known: np.ndarray) -> None:
        problem = self.problem
        qubits = len(problem.layout.qubits)
        ends = problem.layout.ends
        gates = np.arange(qubits, len(known))[:, None]
        coupler, self.end = np.nonzero(known[gates] & known[ends] & (new[gates] | new[ends]))
        self.ramp_gate = coupler + qubits
        self.ramp_qubit = ends[coupler, self.end]
        self.distortion = problem.weights.cz_distortion * problem.processor.distortion[coupler]

    def _focus_on_collisions(self, new: np.ndarray, known: np.ndarray) -> None:
        problem = self.problem
        processor = problem.processor
        qubits = len(problem.layout.qubits)
        met = problem.circuit.encounters
        met = met[known[met["gate"]] & known[met["other"]] & (new[met["gate"]] | new[met["other"]])]
        self.here = met["gate"], met["place"]
        self.there = met["other"], met["other_place"]
        eta = processor.anharmonicity_mhz[met["qubit"]]
        other_eta = processor.anharmonicity_mhz[met["other_qubit"]]
        self.shifts = np.array([0 * eta, other_eta, -eta, other_eta - eta])

        kinds = ("sq_stray", "cz_stray_idle", "cz_stray")
        kind = np.select([met["gate"] < qubits, met["other"] < qubits], [0, 1], default=2)
        lines = ("01_01", "01_12", "01_12", "12_12")  # in the order of the shifts
        table = np.array(
            [[getattr(problem.weights, f"{name}_{line}") for name in kinds] for line in lines]
        )
        self.strength = table[:, kind] * met["share"] * problem.circuit.gate_weights[met["gate"]]
        self.chi = processor.stray_mhz[met["pair"]]
        control = processor.control
        self.linewidth = np.where(kind == 0, control.sq_linewidth_mhz, control.cz_linewidth_mhz)

    def __call__(self, options: np.ndarray) -> float:
        self.put(self.members, options.astype(int))
        layout = self.problem.layout
        places = self.places
        ramp = self.problem.processor.control.ramp_fraction
        weights = self.problem.circuit.gate_weights
        error = weights[self.idles] @ self.sq[self.idles, self.cell(places[self.idles, 0])]

        ends = layout.ends[self.couplers - len(layout.qubits)]
        error += (1 - ramp) * self.cz[ends, self.cell(places[self.couplers])].sum()

        idle, plateau = places[self.ramp_qubit, 0], places[self.ramp_gate, self.end]
        low = self.cell(np.minimum(idle, plateau))
        high = self.cell(np.maximum(idle, plateau)) + 1
        sums = self.running[self.ramp_qubit, high] - self.running[self.ramp_qubit, low]
        error += ramp * (sums / (high - low)).sum()
        error += self.distortion @ ((plateau - idle) / physics.EXCURSION_UNIT_MHZ) ** 2

        detuning = places[self.here] - places[self.there] + self.shifts
        collisions = self.strength * physics.lorentzian(detuning, self.chi, self.linewidth)
        return float(error + collisions.sum())


def plain_snake(problem: Problem, seed: int) -> Configuration:
    rng = np.random.default_rng(seed)
    estimator = PlainEstimator(problem)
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
            processor = Problem(f"sycamore-68@{seed}").processor
            started = time.perf_counter()
            for _ in range(repeats):
                problem = Problem(processor)  # afresh, so that building the tables is timed too
                configuration = solver(problem, seed)
            seconds[i, seed] = (time.perf_counter() - started) / repeats
            errors[i, seed] = problem.evaluate(configuration).mean_cycle_error
    print("| method | seconds | mean cycle error ×1e-3 |\n| --- | --- | --- |")
    for name, times, error in zip(("plain", "ours"), seconds, errors, strict=True):
        print(f"| {name} | {times.mean():.3g} | {1e3 * error.mean():.2f} |")
    speed = seconds[0].mean() / seconds[1].mean()
    change = errors[1].mean() / errors[0].mean() - 1
    print(f"\nOurs is {speed:,.0f} times as fast, and its error differs by {change:+.1%}.")


if __name__ == "__main__":
    main()

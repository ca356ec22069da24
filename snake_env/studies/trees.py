"""Gradient-boosted trees on the learner's inputs, as a lab would try first. Needs scikit-learn."""

from collections.abc import Sequence

import numpy as np

from snake_env.estimator.mechanisms import gates_on_couplers, places_of
from snake_env.estimator.problem import Problem
from snake_env.rounds.learning.logs import Sweep
from snake_env.rounds.learning.prediction import benchmark_kinds, weighted_parts
from snake_env.support.numerics.arrays import Floats

# The study reports the best of these: trees, and leaves in each.
SETTINGS = ((150, 6), (150, 16), (400, 6), (400, 16))
BIN_MHZ, BINS = 24.0, 20


def _inputs(problem: Problem, sweep: Sweep) -> Floats:
    """For each gate: the estimator's terms, its neighbours by detuning, the nearest of each
    collision, its frequencies and its place on the chip. A coupler has its two qubits' too."""
    p, met, ends = problem.processor, problem.circuit.encounters, problem.layout.ends
    places, qubits = places_of(p, problem.circuit, sweep.configuration(problem)), len(p.t1_us)
    gaps = np.abs(places[met["gate"], met["place"]] - places[met["other"], met["other_place"]])
    counts, nearest = np.zeros((len(places), 2, BINS)), np.full((2, len(places)), 1e3)
    bins = np.minimum(gaps // BIN_MHZ, BINS - 1).astype(int)
    np.add.at(counts, (met["gate"], gates_on_couplers(problem.circuit) % 2, bins), met["share"])
    for row, centre in zip(nearest, (0, p.anharmonicity_mhz[met["qubit"]]), strict=True):
        np.minimum.at(row, met["gate"], np.abs(gaps - centre))
    parts = weighted_parts(problem, sweep), counts.reshape(len(places), -1), nearest.T
    own = np.column_stack([*parts, sweep.frequency_mhz, problem.layout.gate_positions])
    hinged = np.zeros((len(places), own.shape[1] + 4))
    ways = np.sort(np.abs(places[qubits:, :2] - places[ends, 0]), axis=1)
    hinged[qubits:] = np.column_stack(
        [own[ends].sum(axis=1), ways, np.sort(places[ends, 0], axis=1)]
    )
    return np.column_stack([own, hinged])


def tree_guesses(problem: Problem, seen: Sequence[Sweep], unseen: Sequence[Sweep]) -> Floats:
    """Indexed [setting, unseen sweep, gate]. The trees fit the logarithm."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    x, asked = (np.array([_inputs(problem, s) for s in sweeps]) for sweeps in (seen, unseen))
    y, guesses = np.log([s.errors for s in seen]), np.ones((len(SETTINGS), *asked.shape[:2]))
    for gates in benchmark_kinds(problem).values():
        known = np.isfinite(y[:, gates])
        for guess, (trees, leaves) in zip(guesses, SETTINGS if known.any() else (), strict=False):
            model = HistGradientBoostingRegressor(
                learning_rate=0.04,
                max_iter=trees,
                max_leaf_nodes=leaves,
                max_features=0.3,
                random_state=0,
            ).fit(x[:, gates][known], y[:, gates][known])
            rows = asked[:, gates].reshape(-1, x.shape[2])
            guess[:, gates] = np.exp(model.predict(rows)).reshape(len(asked), -1)
    return guesses

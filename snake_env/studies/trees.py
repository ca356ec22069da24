"""Gradient-boosted trees on the learner's inputs, as a lab would try first. Needs scikit-learn."""

from collections.abc import Sequence

import numpy as np

from snake_env.estimator.measurements import Sweep
from snake_env.estimator.mechanisms import gates_on_couplers, places_of
from snake_env.estimator.problem import Problem
from snake_env.rounds.learning.prediction import benchmark_kinds, weighted_parts
from snake_env.support.numerics.arrays import Floats

Settings = Sequence[tuple[int, int]]  # each is a number of trees, and of leaves in a tree

# Neighbours are counted in bins of detuning. The last bin also takes all that lie beyond it.
BIN_MHZ = 24.0
BINS = 20
FAR_MHZ = 1e3  # from a collision, for a gate that has no neighbour


def _neighbour_features(problem: Problem, places_mhz: Floats) -> Floats:
    """For each gate: how many neighbours lie in each bin of detuning, apart for gates of its own
    kind and of the other; then how near the nearest is to a 01–01 and to a 01–12 collision."""
    met = problem.circuit.encounters
    gates = len(places_mhz)
    own_mhz = places_mhz[met["gate"], met["place"]]
    other_mhz = places_mhz[met["other"], met["other_place"]]
    detunings_mhz = np.abs(own_mhz - other_mhz)

    counts = np.zeros((gates, 2, BINS))
    other_kind = gates_on_couplers(problem.circuit) % 2
    bins = np.minimum(detunings_mhz // BIN_MHZ, BINS - 1).astype(int)
    np.add.at(counts, (met["gate"], other_kind, bins), met["share"])

    nearest_mhz = np.full((2, gates), FAR_MHZ)
    collisions_mhz = 0, problem.processor.anharmonicity_mhz[met["qubit"]]
    for nearest, collision in zip(nearest_mhz, collisions_mhz, strict=True):
        np.minimum.at(nearest, met["gate"], np.abs(detunings_mhz - collision))
    return np.column_stack([counts.reshape(gates, -1), nearest_mhz.T])


def _features(problem: Problem, sweep: Sweep) -> Floats:
    """For each gate: the estimator's terms, its neighbours, its frequency and its position.
    A coupler also has the sum of its two qubits' features, their ramps and their idles."""
    layout = problem.layout
    qubits = len(layout.qubits)
    places_mhz = places_of(problem.processor, problem.circuit, sweep.configuration(problem))
    terms = weighted_parts(problem, sweep)
    neighbours = _neighbour_features(problem, places_mhz)
    own = np.column_stack([terms, neighbours, sweep.frequency_mhz, layout.gate_positions])

    idles_mhz = places_mhz[layout.ends, 0]
    ramps_mhz = np.abs(places_mhz[qubits:, :2] - idles_mhz)
    of_couplers = np.column_stack(
        [own[layout.ends].sum(axis=1), np.sort(ramps_mhz, axis=1), np.sort(idles_mhz, axis=1)]
    )
    of_qubits = np.zeros((qubits, of_couplers.shape[1]))
    return np.column_stack([own, np.vstack([of_qubits, of_couplers])])


def tree_predictions(
    problem: Problem, seen: Sequence[Sweep], unseen: Sequence[Sweep], settings: Settings
) -> Floats:
    """Indexed [setting, unseen sweep, gate]. For each kind of gate, the trees minimize the squared
    miss in the logarithm of the benchmarks that were seen."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    seen_features = np.array([_features(problem, sweep) for sweep in seen])
    unseen_features = np.array([_features(problem, sweep) for sweep in unseen])
    log_errors = np.log([sweep.errors for sweep in seen])
    sweeps, gate_count, feature_count = unseen_features.shape
    predictions = np.ones((len(settings), sweeps, gate_count))
    for gates in benchmark_kinds(problem).values():
        measured = np.isfinite(log_errors[:, gates])
        if not measured.any():
            continue
        asked = unseen_features[:, gates].reshape(-1, feature_count)
        for prediction, (trees, leaves) in zip(predictions, settings, strict=True):
            model = HistGradientBoostingRegressor(
                learning_rate=0.04,
                max_iter=trees,
                max_leaf_nodes=leaves,
                max_features=0.3,
                random_state=0,
            )
            model.fit(seen_features[:, gates][measured], log_errors[:, gates][measured])
            prediction[:, gates] = np.exp(model.predict(asked)).reshape(sweeps, -1)
    return predictions

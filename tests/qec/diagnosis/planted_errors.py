"""Circuits with known errors, and their detection events."""

import numpy as np
import stim

from snake_env import Problem
from snake_env.circuits.noise import add_noise, memory_experiment

USUAL = {"single-qubit": 1e-3, "readout": 8e-3, "reset": 1.5e-3, "data idle": 9e-3}


def with_planted_errors(program, seed=0):
    """With unequal errors, and two bad gates. Returns the circuit, and each pair's error."""
    rng, pairs, others = np.random.default_rng(seed), {}, {}

    def rates(channel, qubits):
        if channel != "two-qubit":
            drawn = USUAL.get(channel, 0) * rng.lognormal(0, 0.3)
            return others.setdefault((channel, qubits), drawn)
        drawn = 0.035 if len(pairs) in (7, 19) else 5e-3 * rng.lognormal(0, 0.4)
        return pairs.setdefault(tuple(sorted(qubits)), drawn)

    return add_noise(program.flattened(), rates).without_tags(), pairs


def our_code(code, rounds=10):
    return memory_experiment(Problem(f"{code}@0").circuit, rounds)


def stims_code(distance=3, rounds=10, **noise):
    name = "surface_code:rotated_memory_z"
    return stim.Circuit.generated(name, distance=distance, rounds=rounds, **noise)


def sample(circuit, shots, **how):
    return circuit.compile_detector_sampler(seed=1).sample(shots, **how)


def write_events(path, circuit, events, kind, observables=0):
    sizes = {"num_detectors": circuit.num_detectors, "num_observables": observables}
    stim.write_shot_data_file(data=events, path=path, format=kind, **sizes)
    return path

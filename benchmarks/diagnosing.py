"""`diagnose` against PyMatching on the same file, as the events and the qubits grow.

The times are CPU seconds: python benchmarks/diagnosing.py
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import pymatching
import stim

from snake_env.qec import diagnose
from snake_env.qec.diagnosis.design import design_of

ROUNDS = 10
NOISE = {
    "after_clifford_depolarization": 5e-3,
    "before_round_data_depolarization": 9e-3,
    "before_measure_flip_probability": 8e-3,
}


def decode(circuit: stim.Circuit, path: Path) -> None:
    """Without correlations, which is PyMatching at its fastest."""
    model = circuit.detector_error_model(decompose_errors=True)
    sizes = {"num_detectors": circuit.num_detectors, "bit_packed": True}
    events = stim.read_shot_data_file(path=path, format="b8", **sizes)
    pymatching.Matching.from_detector_error_model(model).decode_batch(events, bit_packed_shots=True)


def seconds(
    work: Callable[[stim.Circuit, Path], object], circuit: stim.Circuit, path: Path
) -> float:
    started = time.process_time()
    work(circuit, path)
    return time.process_time() - started


def peak_bytes(circuit: stim.Circuit, path: Path) -> int:
    tracemalloc.start()
    diagnose(circuit, path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def row(distance: int, cycles: int, path: Path) -> str:
    name = "surface_code:rotated_memory_z"
    circuit = stim.Circuit.generated(name, distance=distance, rounds=ROUNDS, **NOISE)
    sampler = circuit.compile_detector_sampler(seed=0)
    sampler.sample_write(cycles // ROUNDS, filepath=path, format="b8")
    design_of.cache_clear()  # The time then includes analysing the circuit.
    ours = seconds(diagnose, circuit, path)
    theirs = seconds(decode, circuit, path)
    megabytes = peak_bytes(circuit, path) / 1e6
    qubits = 2 * distance**2 - 1
    times = f"{ours:.2f} | {theirs:.2f} | {theirs / ours:.1f}"
    return f"| {qubits} | {cycles:,} | {times} | {megabytes:.0f} |"


if __name__ == "__main__":
    print("| qubits | cycles | `diagnose`, s | PyMatching, s | ratio | MB while reading |")
    with tempfile.TemporaryDirectory() as folder:
        events = Path(folder) / "events.b8"
        row(3, 10_000, events)  # This loads the kernels.
        for distance, millions in ((5, 1), (5, 4), (5, 16), (9, 1), (15, 1)):
            print(row(distance, millions * 1_000_000, events), flush=True)

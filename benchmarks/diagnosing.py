"""`diagnose` against PyMatching on the same file, as the events and the qubits grow.

Run it on an idle machine: python benchmarks/diagnosing.py
"""

import tempfile
import time
import tracemalloc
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


def row(distance: int, cycles: int, path: Path) -> str:
    name, seconds = "surface_code:rotated_memory_z", []
    circuit = stim.Circuit.generated(name, distance=distance, rounds=ROUNDS, **NOISE)
    circuit.compile_detector_sampler(seed=0).sample_write(
        cycles // ROUNDS, filepath=path, format="b8"
    )
    design_of.cache_clear()  # so that the time includes analysing the circuit
    for work in (diagnose, decode):
        started = time.perf_counter()
        work(circuit, path)
        seconds.append(time.perf_counter() - started)
    tracemalloc.start()
    diagnose(circuit, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    cells = 2 * distance**2 - 1, f"{cycles:,}", *(f"{x:.2f}" for x in seconds)
    return " | ".join(
        map(str, ("", *cells, f"{seconds[1] / seconds[0]:.1f}", f"{peak / 1e6:.0f}", ""))
    )


if __name__ == "__main__":
    print("| qubits | cycles | `diagnose`, s | PyMatching, s | ratio | MB while reading |")
    with tempfile.TemporaryDirectory() as folder:
        row(3, 10_000, Path(folder) / "events.b8")  # loads the kernels
        for case in ((5, 1), (5, 4), (5, 16), (9, 1), (15, 1)):
            print(row(case[0], case[1] * 1_000_000, Path(folder) / "events.b8").strip(), flush=True)

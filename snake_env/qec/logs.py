"""A diagnosis as rows of a log, from which `learn` fits a chip's estimator."""

import csv
import io
from pathlib import Path

import numpy as np

from snake_env.circuits.noise import gate_of
from snake_env.circuits.stim_files import placement_of
from snake_env.lab.importers.logs import COLUMNS
from snake_env.processor.configuration import Configuration
from snake_env.processor.gates.conversions import average_from_pauli
from snake_env.processor.layout import Layout
from snake_env.qec.diagnosis.findings import Diagnosis
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Floats
from snake_env.support.tabular.sheets import as_csv

HEADER = [*COLUMNS, "upper"]


def earlier_rows(path: Path) -> str:
    """The text so far, which is kept as it is."""
    text = storage.read_text(path) if path.exists() else ""
    if not text.strip():
        return as_csv([HEADER])
    if text.splitlines()[0].split(",") != HEADER:
        raise InputError(
            f"{path}: its columns are not {', '.join(HEADER)}; name a new log, as `learn` takes "
            "several"
        )
    return text.rstrip("\r\n") + "\n"


def _as_benchmarks(found: Diagnosis, circuit_text: str, layout: Layout) -> tuple[Floats, Bools]:
    """Each gate's error as a benchmark would give it, and whether the events settle it.

    A benchmark gives an average error, and for a coupler it includes its two qubits' errors.
    """
    placed = placement_of(circuit_text, layout)
    errors = np.zeros(len(layout.gates))
    is_settled = np.zeros(len(layout.gates), bool)
    for estimate in found.gates:
        gate = gate_of(layout, tuple(placed[qubit] for qubit in estimate.qubits))
        errors[gate] = average_from_pauli(estimate.error, len(estimate.qubits))
        is_settled[gate] = estimate.low > 0
    errors[len(layout.qubits) :] += errors[layout.ends].sum(axis=1)
    return errors, is_settled


def _unused_name(log_text: str) -> str:
    taken = {row[0] for row in csv.reader(io.StringIO(log_text)) if row}
    number = 1
    while f"diagnosis {number}" in taken:
        number += 1
    return f"diagnosis {number}"


def _upper_qubits(layout: Layout, configuration: Configuration) -> list[str]:
    """For each gate, the name of its upper qubit. A qubit's own gate has none."""
    names = [""] * len(layout.qubits)
    for pair, upper in zip(layout.couplers, configuration.stated_upper.tolist(), strict=True):
        names.append(layout.qubits[pair[upper]])
    return names


def add_to_log(
    path: Path, found: Diagnosis, circuit_text: str, layout: Layout, configuration: Configuration
) -> str:
    """Add a row for each gate, and return the name that they give the configuration.

    A gate whose error the events leave open gets its frequency alone.
    """
    errors, is_settled = _as_benchmarks(found, circuit_text, layout)
    before = earlier_rows(path)
    name = _unused_name(before)
    frequencies_mhz = configuration.frequency_mhz.tolist()
    upper = _upper_qubits(layout, configuration)
    rows = []
    for gate, gate_name in enumerate(layout.gates):
        error = f"{errors[gate]:.4g}" if is_settled[gate] else ""
        rows.append((name, gate_name, frequencies_mhz[gate], error, upper[gate]))
    storage.write_bytes(path, (before + as_csv(rows)).encode())
    return name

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


def add_to_log(
    path: Path, found: Diagnosis, text: str, layout: Layout, configuration: Configuration
) -> str:
    """As benchmarks would have it: average errors, and for a coupler with its two qubits'. A gate
    that the events leave open gets its frequency alone. Returns the new configuration's name."""
    placed, qubits = placement_of(text, layout), len(layout.qubits)
    errors, told = np.zeros(len(layout.gates)), np.zeros(len(layout.gates), bool)
    for gate in found.gates:
        number = gate_of(layout, tuple(placed[q] for q in gate.qubits))
        errors[number] = average_from_pauli(gate.error, len(gate.qubits))
        told[number] = gate.low > 0
    errors[qubits:] += errors[layout.ends].sum(axis=1)
    before = earlier_rows(path)
    taken = {row[0] for row in csv.reader(io.StringIO(before)) if row}
    name = next(x for n in range(1, len(taken) + 2) if (x := f"diagnosis {n}") not in taken)
    tops = np.take_along_axis(layout.ends, configuration.stated_upper[:, None], 1).ravel()
    upper = [""] * qubits + [layout.qubits[q] for q in tops]
    cells = zip(
        layout.gates, configuration.frequency_mhz.tolist(), errors, told, upper, strict=True
    )
    rows = [
        (name, gate, mhz, f"{x:.4g}" * int(is_told), top) for gate, mhz, x, is_told, top in cells
    ]
    storage.write_bytes(path, (before + as_csv(rows)).encode())
    return name

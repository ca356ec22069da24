"""A table of benchmarks, beside the configuration files that it names. See docs/fitting.md."""

import math
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

from snake_env.estimator.configuration_files import read_configuration
from snake_env.estimator.measurements import Benchmarks
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration_files import save_configuration
from snake_env.processor.configuration_tables import find_gate
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.inputs.storage import PathLike
from snake_env.support.tabular.errors import VOCABULARY, read_errors
from snake_env.support.tabular.finding import Schema, find_table
from snake_env.support.tabular.names import Names
from snake_env.support.tabular.quantities import PROBABILITY
from snake_env.support.tabular.sheets import Sheet, as_csv, read_sheets
from snake_env.support.tabular.table import HeadedTable

COLUMNS = ("configuration", "gate", "mode", "error", "uncertainty")
MODES = ("isolated", "parallel")
MAX_ERROR = 1.0
BENCHMARKS_VERSION = 1
_SCHEMA = Schema(
    {name: name for name in (*COLUMNS, "version")} | VOCABULARY,
    COLUMNS[:3],
    lambda has: has >= set(COLUMNS[:3]) and not has.isdisjoint(VOCABULARY),
)


def load_benchmarks(path: PathLike, problem: Problem) -> Benchmarks:
    """Read a table of measurements, and the configurations that it names.

    Args:
        path: The file.
        problem: The processor and circuit, with their estimator.

    Returns:
        One entry for each row, but for those of failed benchmarks, which its `notes` count.
    """
    tables = benchmark_tables(read_sheets(path))
    if not tables:
        raise InputError(f"{path}: no header row has the columns {', '.join(COLUMNS[:-1])}")
    numbers: dict[str, int] = {}
    configurations, rows, failed = [], [], []
    gate_index = cache(partial(find_gate, problem.layout, Names(problem.layout.qubits)))
    for place, name, gate, mode, error, uncertainty in (row for t in tables for row in _rows(t)):
        with blame(place):
            parallel = require_choice("mode", mode.lower(), MODES) == "parallel"
            number = gate_index(gate)
            if not 0 < error < MAX_ERROR:
                failed.append(place)
                continue
            if uncertainty < 0 or uncertainty > MAX_ERROR:
                raise InputError(f"uncertainty must be from 0 to 1, not {uncertainty:g}")
            if name not in numbers:
                numbers[name] = len(numbers)
                configurations.append(read_configuration(Path(path).parent / name, problem))
            rows.append((numbers[name], number, parallel, error, uncertainty or math.nan))
    if not rows:
        raise InputError(f"{failed[0]}: error must be a probability above 0, and no row's is")
    note = f"Skipped {len(failed)} of the rows, whose error is missing or not between 0 and 1"
    notes = tuple(f"{note}. The first is {place}." for place in failed[:1])
    configuration, gates, parallels, errors, spreads = map(np.array, zip(*rows, strict=True))
    return Benchmarks(configurations, configuration, gates, parallels, errors, spreads, notes)


def benchmark_tables(sheets: list[Sheet]) -> list[HeadedTable]:
    """A workbook may have several, and sheets of notes between them."""
    return list(filter(None, (find_table(sheet, _SCHEMA) for sheet in sheets)))


def _rows(table: HeadedTable) -> Iterator[tuple[str, str, str, str, float, float]]:
    table.check_version(BENCHMARKS_VERSION)
    names, gates, modes = map(table.texts, COLUMNS[:3])
    errors, uncertainties = read_errors(table), table.numbers("uncertainty", PROBABILITY)
    return zip(table.places, names, gates, modes, errors, uncertainties, strict=True)


def save_benchmarks(benchmarks: Benchmarks, problem: Problem, folder: PathLike) -> Path:
    """Write the configurations and `benchmarks.csv`.

    Args:
        benchmarks: The measurements.
        problem: The processor and circuit, with their estimator.
        folder: A new folder.

    Returns:
        The table's path.
    """
    folder = Path(folder)
    storage.require_new_folder(folder)
    names = [f"configuration-{i}.json" for i in range(len(benchmarks.configurations))]
    for name, configuration in zip(names, benchmarks.configurations, strict=True):
        save_configuration(configuration, problem.processor, folder / name)
    b, gates = benchmarks, problem.layout.gates
    rows = [
        (
            names[b.configuration[i]],
            gates[b.gate[i]],
            MODES[int(b.parallel[i])],
            b.error[i],
            b.uncertainty[i],
            BENCHMARKS_VERSION,
        )
        for i in np.flatnonzero(b.error <= MAX_ERROR)  # no real benchmark reads above 1
    ]
    storage.write_bytes(folder / "benchmarks.csv", as_csv([(*COLUMNS, "version"), *rows]).encode())
    return folder / "benchmarks.csv"

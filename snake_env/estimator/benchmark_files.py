"""A table of benchmarks, beside the configuration files that it names. See docs/fitting.md."""

import math
from functools import cache, partial
from pathlib import Path

import numpy as np

from snake_env.estimator.configuration_files import read_configuration
from snake_env.estimator.measurements import Benchmarks
from snake_env.estimator.problem import Problem
from snake_env.inputs import storage
from snake_env.inputs.errors import InputError, blame, require_choice
from snake_env.inputs.storage import PathLike
from snake_env.processor.configuration_tables import find_gate
from snake_env.processor.files import save_configuration
from snake_env.tabular.finding import Schema, find_table
from snake_env.tabular.names import Names
from snake_env.tabular.quantities import PROBABILITY
from snake_env.tabular.sheets import as_csv, read_sheets

COLUMNS = ("configuration", "gate", "mode", "error", "uncertainty")
MODES = ("isolated", "parallel")
MAX_ERROR = 1.0
BENCHMARKS_VERSION = 1


def load_benchmarks(path: PathLike, problem: Problem) -> Benchmarks:
    """Read a table of measurements, and the configurations that it names.

    Args:
        path: The file.
        problem: The processor and circuit, with their estimator.

    Returns:
        One entry for each row.
    """
    vocabulary = {name: name for name in (*COLUMNS, "version")}
    table = find_table(
        read_sheets(path)[0], Schema(vocabulary, COLUMNS[:3], lambda has: has >= set(COLUMNS[:-1]))
    )
    if table is None:
        raise InputError(f"{path}: no header row has the columns {', '.join(COLUMNS[:-1])}")
    table.check_version(BENCHMARKS_VERSION)
    numbers: dict[str, int] = {}
    configurations, rows = [], []
    gate_index = cache(partial(find_gate, problem.layout, Names(problem.layout.qubits)))
    texts = zip(table.places, *map(table.texts, COLUMNS[:3]), strict=True)
    values = zip(*(table.numbers(column, PROBABILITY) for column in COLUMNS[3:]), strict=True)
    for (place, name, gate, mode), (error, uncertainty) in zip(texts, values, strict=True):
        with blame(place):
            if not 0 < error <= MAX_ERROR:
                raise InputError(f"error must be a probability above 0, not {error:g}")
            if uncertainty < 0 or uncertainty > MAX_ERROR:
                raise InputError(f"uncertainty must be from 0 to 1, not {uncertainty:g}")
            parallel = require_choice("mode", mode.lower(), MODES) == "parallel"
            if name not in numbers:
                numbers[name] = len(numbers)
                configurations.append(read_configuration(Path(path).parent / name, problem))
            rows.append((numbers[name], gate_index(gate), parallel, error, uncertainty or math.nan))
    return Benchmarks(configurations, *map(np.array, zip(*rows, strict=True)))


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

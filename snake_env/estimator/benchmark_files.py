"""A table of benchmarks, beside the configuration files that it names. See docs/fitting.md."""

import math
from functools import cache
from pathlib import Path

import numpy as np

from snake_env import storage
from snake_env.errors import InputError, blame, require_choice
from snake_env.estimator.measurements import Benchmarks
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.files import load_configuration, save_configuration
from snake_env.storage import PathLike
from snake_env.tabular import as_csv, read_rows

COLUMNS = ("configuration", "gate", "mode", "error", "uncertainty")
MODES = ("isolated", "parallel")
MAX_ERROR = 1.0


def read_configuration(path: PathLike, problem: Problem) -> Configuration:
    """A configuration file, checked against this problem's bounds."""
    configuration = load_configuration(path, problem.processor)
    with blame(path):
        problem.options(configuration)
    return configuration


def load_benchmarks(path: PathLike, problem: Problem) -> Benchmarks:
    numbers: dict[str, int] = {}
    configurations, rows = [], []
    gate_index = cache(problem.layout.gate_index)
    for row in read_rows(path, COLUMNS[:-1]):
        error, uncertainty = row.number("error"), row.number("uncertainty")
        with blame(row.where):
            if not 0 < error <= MAX_ERROR:
                found = row.text("error")
                raise InputError(f"error must be a probability above 0, not {found!r}")
            if uncertainty < 0 or uncertainty > MAX_ERROR:
                raise InputError(f"uncertainty must be from 0 to 1, not {uncertainty:g}")
            mode = require_choice("mode", row.text("mode").lower(), MODES)
            if (name := row.text("configuration")) not in numbers:
                numbers[name] = len(numbers)
                configurations.append(read_configuration(Path(path).parent / name, problem))
            gate = gate_index(row.text("gate"))
        rows.append((numbers[name], gate, mode == "parallel", error, uncertainty or math.nan))
    return Benchmarks(configurations, *map(np.array, zip(*rows, strict=True)))


def save_benchmarks(benchmarks: Benchmarks, problem: Problem, folder: PathLike) -> Path:
    """Write the configurations and `benchmarks.csv` into a new folder. Returns the table's path."""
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
        )
        for i in np.flatnonzero(b.error <= MAX_ERROR)  # no real benchmark reads above 1
    ]
    storage.write_bytes(folder / "benchmarks.csv", as_csv([COLUMNS, *rows]).encode())
    return folder / "benchmarks.csv"

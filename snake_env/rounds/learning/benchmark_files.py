"""Reading and writing benchmarks. docs/fitting.md describes the table.

A table gives its frequencies in a column, which makes it a *log*, or in the configuration files
that it names. The journal of a run in rounds is read as a table too.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from snake_env.estimator.configuration_files import read_configuration
from snake_env.estimator.measurements import Benchmarks
from snake_env.estimator.problem import Problem
from snake_env.lab.importers.logs import (
    BENCHMARKS_VERSION,
    COLUMNS,
    MODES,
    BenchmarkRow,
    benchmark_rows,
)
from snake_env.processor.configuration import UNSAID, Configuration
from snake_env.processor.configuration_files import save_configuration
from snake_env.processor.configuration_tables import find_gate, upper_end
from snake_env.rounds.journal import JOURNAL_FILE, read_journal
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.support.tabular.names import Names
from snake_env.support.tabular.sheets import as_csv, read_sheets

SAVED_COLUMNS = ("configuration", "gate", "mode", "error", "uncertainty", "version")
MAX_ERROR = 1.0
SAME_MHZ = 1e-6  # two frequencies this close are one
BAND_MARGIN_MHZ = 10.0  # chosen: a benchmark further outside the chip's band is left out


def load_benchmarks(path: PathLike, problem: Problem) -> Benchmarks:
    """Read a table of measurements, with the configurations in which they were taken.

    Args:
        path: A table that names configuration files, a log, or the journal or folder of a run of
            `maintain`.
        problem: The processor and circuit, with their estimator.

    Returns:
        One entry for each row, but for those of failed benchmarks, which its `notes` count.
    """
    if is_journal(path) and problem.circuit.waits:
        raise InputError(
            f"{path}: under objective=memory its benchmarks count each qubit's wait, which the fit "
            "of the weights has no term for; use `learn`"
        )
    return read_benchmarks([path], problem)


def is_journal(path: PathLike) -> bool:
    return Path(path).is_dir() or Path(path).suffix == ".jsonl"


def read_benchmarks(paths: Sequence[PathLike], problem: Problem) -> Benchmarks:
    """All that these files hold, as one table."""
    reader = _Reader(problem)
    for path in map(Path, paths):
        if is_journal(path):
            reader.read_journal(path / JOURNAL_FILE if path.is_dir() else path)
        else:
            reader.read_table(path)
    if reader.failed and not reader.entries:
        raise InputError(
            f"{reader.failed[0]}: error must be a probability above 0, and no row's is"
        )
    with blame(", ".join(map(str, paths))):
        return reader.benchmarks()


class _Entry(NamedTuple):
    configuration: int
    gate: int
    parallel: bool
    error: float
    uncertainty: float


class _Setting(NamedTuple):
    """A configuration as far as it has been read. The arrays have an entry for each gate."""

    name: str
    frequency_mhz: Floats  # NaN where no row has given one
    upper: Ints


def _succeeded(error: float) -> bool:
    return 0 < error < MAX_ERROR


class _Reader:
    """Gathers the entries and the configurations of one file after another."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.layout = problem.layout
        self.names = Names(self.layout.qubits)
        self.settings: list[_Setting] = []
        self.entries: list[_Entry] = []
        self.failed: list[str] = []  # the places of rows with no usable error

    def read_table(self, path: Path) -> None:
        # A workbook may have several tables, and sheets of notes between them.
        rows = [row for sheet in read_sheets(path) for row in benchmark_rows(sheet) or ()]
        if not rows:
            raise InputError(
                f"{path}: no header row has the columns {', '.join(COLUMNS)}, or else "
                f"{', '.join(SAVED_COLUMNS[:4])}"
            )
        gate_of = cache(partial(find_gate, self.layout, self.names))
        from_file = cache(partial(self._add_configuration_file, path))
        from_rows = cache(self._add_empty_setting)
        for row in rows:
            with blame(row.place):
                gate = gate_of(row.gate, row.second)
                if not row.names_a_file:
                    # A log's row gives its gate's frequency even if the benchmark failed.
                    self._set_gate(self.settings[from_rows(row.configuration)], gate, row)
                if not _succeeded(row.error):
                    self.failed.append(row.place)
                    continue
                if row.uncertainty < 0 or row.uncertainty > MAX_ERROR:
                    raise InputError(f"uncertainty must be from 0 to 1, not {row.uncertainty:g}")
                number_of = from_file if row.names_a_file else from_rows
                number = number_of(row.configuration)
            uncertainty = row.uncertainty or math.nan
            self.entries.append(_Entry(number, gate, row.parallel, row.error, uncertainty))

    def read_journal(self, path: Path) -> None:
        """Rounds between which nothing moved are one configuration."""
        header, events, _ = read_journal(path)
        gates = self.layout.gates
        values_per_round = len(gates)
        if isinstance(header.get("plan"), dict) and "cycles" in header["plan"]:
            if not self.problem.circuit.waits:
                raise InputError(
                    f"{path}: it measured by detectors, so `learn` needs its circuit, with "
                    "objective=memory"
                )
            values_per_round += len(self.layout.qubits)  # their rates of detection events

        in_use = np.flatnonzero(self.problem.circuit.used).tolist()
        tuned: dict[str, tuple[float, int]] = {}
        number = None
        for event in events:
            if event.settings:
                tuned |= event.settings
                number = None
            if event.event != "round":
                continue
            errors = event.values or []
            if tuned.keys() != set(gates) or len(errors) != values_per_round:
                raise InputError(f"{path}: its gates are not those of {self.layout.name}")
            place = f"{path}: round {event.number}"
            if number is None:
                frequency_mhz = np.array([tuned[gate][0] for gate in gates])
                upper = np.array([tuned[gate][1] for gate in gates])
                number = self._add_setting(place, frequency_mhz, upper)
            for gate in in_use:
                if _succeeded(errors[gate]):
                    self.entries.append(_Entry(number, gate, True, errors[gate], math.nan))
                else:
                    self.failed.append(place)

    def _add_setting(self, name: str, frequency_mhz: Floats, upper: Ints) -> int:
        """Returns its number."""
        self.settings.append(_Setting(name, frequency_mhz, upper))
        return len(self.settings) - 1

    def _add_empty_setting(self, name: str) -> int:
        gates = len(self.layout.gates)
        return self._add_setting(name, np.full(gates, np.nan), np.full(gates, UNSAID))

    def _add_configuration_file(self, table: Path, name: str) -> int:
        configuration = read_configuration(table.parent / name, self.problem)
        upper = np.pad(configuration.stated_upper, (len(self.layout.qubits), 0))
        return self._add_setting(f"{table}: {name}", configuration.frequency_mhz, upper)

    def _set_gate(self, setting: _Setting, gate: int, row: BenchmarkRow) -> None:
        known_mhz = setting.frequency_mhz[gate]
        if abs(known_mhz - row.frequency_mhz) > SAME_MHZ:
            both = f"{known_mhz:g} and {row.frequency_mhz:g} MHz"
            raise InputError(f"{self.layout.gates[gate]} is at both {both} in {setting.name!r}")
        setting.frequency_mhz[gate] = np.fmax(known_mhz, row.frequency_mhz or np.nan)
        if row.upper and gate >= len(self.layout.qubits):
            setting.upper[gate] = upper_end(self.layout, self.names, gate, row.upper)

    def benchmarks(self) -> Benchmarks:
        """All that was read, less the entries whose own frequency is missing or impossible."""
        if not self.entries:
            raise InputError("there is no benchmark in it")
        frequency_mhz = np.array([setting.frequency_mhz for setting in self.settings])
        missing = np.isnan(frequency_mhz)
        outside = self._outside_the_band(frequency_mhz)
        number, gate, parallel, error, uncertainty = map(np.array, zip(*self.entries, strict=True))

        notes = []
        if self.failed:
            notes.append(
                f"Skipped {len(self.failed)} of the rows, whose error is missing or not between 0 "
                f"and 1. The first is {self.failed[0]}."
            )
        if count := missing[number, gate].sum():
            notes.append(f"{count} benchmarks have no frequency, and are left out.")
        if count := outside[number, gate].sum():
            notes.append(f"{count} benchmarks lie outside the chip's band, and are left out.")
        if count := (missing & self.problem.circuit.used).sum():
            notes.append(
                f"{count} frequencies are missing, and are taken to be the gate's usual one."
            )

        qubits = len(self.layout.qubits)
        filled_mhz = np.where(missing, self._usual_mhz(frequency_mhz), frequency_mhz)
        configurations = [
            Configuration(mhz[:qubits], mhz[qubits:], setting.upper[qubits:])
            for mhz, setting in zip(filled_mhz, self.settings, strict=True)
        ]
        names = [setting.name for setting in self.settings]
        everything = Benchmarks(
            configurations, number, gate, parallel, error, uncertainty, tuple(notes), names
        )
        return everything.where(~(missing | outside)[number, gate])

    def _outside_the_band(self, frequency_mhz: Floats) -> Bools:
        low, high = self.problem.processor.band_mhz
        outside = (frequency_mhz < low - BAND_MARGIN_MHZ) | (frequency_mhz > high + BAND_MARGIN_MHZ)
        if outside.mean() > 0.5:
            raise InputError(
                f"most frequencies lie outside the chip's band, {low:g} to {high:g} MHz"
            )
        return outside

    def _usual_mhz(self, frequency_mhz: Floats) -> Floats:
        """Each gate's median over the configurations, or the whole chip's for one that has none."""
        known = np.ma.masked_invalid(frequency_mhz)
        overall = np.ma.median(known) if known.count() else self.problem.processor.band_mhz[0]
        return np.ma.median(known, axis=0).filled(overall)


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
    rows = [
        (
            names[benchmarks.configuration[i]],
            problem.layout.gates[benchmarks.gate[i]],
            MODES[int(benchmarks.parallel[i])],
            benchmarks.error[i],
            benchmarks.uncertainty[i],
            BENCHMARKS_VERSION,
        )
        for i in np.flatnonzero(benchmarks.error <= MAX_ERROR)  # no real benchmark reads above 1
    ]
    table = folder / "benchmarks.csv"
    storage.write_bytes(table, as_csv([SAVED_COLUMNS, *rows]).encode())
    return table

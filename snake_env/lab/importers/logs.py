"""The rows of a table of benchmarks, and what they show of the chip.

A *log* is such a table that has each gate's frequency in a column. In the other form, each row
names a configuration file.
"""

import ast
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from snake_env.lab.importers.survey import Survey, is_a_benchmark
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.errors import VOCABULARY, read_errors
from snake_env.support.tabular.finding import Schema, find_table
from snake_env.support.tabular.names import Names
from snake_env.support.tabular.quantities import PROBABILITY, QUBIT_FREQUENCY
from snake_env.support.tabular.sheets import Sheet
from snake_env.support.tabular.table import HeadedTable

COLUMNS = ("configuration", "gate", "frequency_mhz", "error")  # of a log
MODES = ("isolated", "parallel")
BENCHMARKS_VERSION = 1
MHZ_PER_GHZ = 1e3
# The files that came with the 2024 paper: for each kind of gate, its frequencies and its errors.
_PUBLISHED = (("idle_freqs_GHz", "SQRB"), ("int_freqs_GHz", "CZXEB"))


def _has_enough(fields: set[str]) -> bool:
    has_errors = not fields.isdisjoint(VOCABULARY)
    is_either_form = "frequency" in fields or "mode" in fields
    return fields >= {"configuration", "gate"} and has_errors and is_either_form


_SCHEMA = Schema(
    patterns={
        "configuration": "config(uration)?",
        "gate": "gate|(qubit|q)(a|1)",
        "second": "(qubit|q)(b|2)",
        "frequency": "f|freq(uency)?",
        **VOCABULARY,
        "uncertainty": "uncertainty",
        "upper": "upper(qubit)?",
        "mode": "mode",
        "version": "version",
    },
    labels=("configuration", "gate", "second", "upper", "mode"),
    enough=_has_enough,
)


class BenchmarkRow(NamedTuple):
    """A row as it was written. Any of its numbers may be NaN."""

    place: str  # for messages
    configuration: str
    gate: str
    second: str  # a coupler's other qubit, if it has a column of its own
    frequency_mhz: float
    error: float
    uncertainty: float = math.nan
    upper: str = ""
    parallel: bool = True
    names_a_file: bool = False  # whether `configuration` is a file, which has the frequencies


def benchmark_rows(sheet: Sheet) -> list[BenchmarkRow] | None:
    """None if the sheet is no table of benchmarks."""
    published_columns = {name for pair in _PUBLISHED for name in pair}
    if sheet.rows and published_columns <= set(sheet.rows[0][1]):
        return list(_published_rows(sheet))
    table = find_table(sheet, _SCHEMA)
    return None if table is None else list(_table_rows(table))


def log_rows(sheet: Sheet) -> list[BenchmarkRow] | None:
    """None if the sheet is no log."""
    rows = benchmark_rows(sheet)
    return None if rows and rows[0].names_a_file else rows


def _table_rows(table: HeadedTable) -> Iterator[BenchmarkRow]:
    is_log = "frequency" in table.columns
    if not is_log:  # we write no version into a log, so such a column would be the lab's own
        table.check_version(BENCHMARKS_VERSION)
    default_mode = "parallel" if is_log else ""
    configurations, gates, seconds = map(table.texts, ("configuration", "gate", "second"))
    uppers, modes = map(table.texts, ("upper", "mode"))
    frequencies = table.numbers("frequency", QUBIT_FREQUENCY)
    errors = read_errors(table)
    uncertainties = table.numbers("uncertainty", PROBABILITY)
    for i, place in enumerate(table.places):
        with blame(place):
            if not (configurations[i] and gates[i]):
                raise InputError("a row needs a configuration and a gate")
            mode = require_choice("mode", modes[i].lower() or default_mode, MODES)
        yield BenchmarkRow(
            place,
            configurations[i],
            gates[i],
            seconds[i],
            frequencies[i],
            errors[i],
            uncertainties[i],
            uppers[i],
            parallel=mode == "parallel",
            names_a_file=not is_log,
        )


def _published_cell(text: str, place: str) -> dict[tuple[str, ...], float]:
    """A value for each gate's qubits, from text such as `((('q1_4', 'q1_5'), 0.0107), ...)`. The
    text has None for a failure."""
    values = {}
    try:
        pairs: Any = ast.literal_eval(text) if text.startswith(("(", "[")) else ()
        for gate, value in pairs:
            qubits = (gate,) if isinstance(gate, str) else tuple(sorted(map(str, gate)))
            values[qubits] = math.nan if value is None else float(value)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        raise InputError(f"{place}: {text!r:.60} is not a list of gates with values") from None
    return values


def _published_rows(sheet: Sheet) -> Iterator[BenchmarkRow]:
    """Each line of these files is a whole configuration. One with no frequencies is another
    chip's."""
    header = sheet.rows[0][1]
    for number, cells in sheet.rows[1:]:
        place = sheet.where(number)
        name = f"{Path(sheet.source).stem}, line {number}"  # the files' own labels repeat
        line = dict(zip(header, cells, strict=False))
        for frequency_column, error_column in _PUBLISHED:
            frequencies = _published_cell(line.get(frequency_column, ""), place)
            errors = _published_cell(line.get(error_column, ""), place)
            for qubits, ghz in frequencies.items():
                second = qubits[1] if len(qubits) > 1 else ""
                error = errors.get(qubits, math.nan)
                yield BenchmarkRow(place, name, qubits[0], second, MHZ_PER_GHZ * ghz, error)


def _pair_of(row: BenchmarkRow, names: Names) -> tuple[str, str] | None:
    return (row.gate, row.second) if row.second else names.find_pair(row.gate)


def read_log(rows: list[BenchmarkRow], survey: Survey) -> None:
    """A log gives the layout, the frequencies at which the chip has run, and its errors there."""
    by_gate = {(row.gate, row.second): row for row in rows}
    # Short names go first, since a pair in one cell is found from the names of its qubits.
    for row in sorted(by_gate.values(), key=lambda row: len(row.gate)):
        with blame(row.place):
            if pair := _pair_of(row, survey.names):
                survey.couple(survey.qubit(pair[0]), survey.qubit(pair[1]))
            else:
                survey.qubit(row.gate)
    coupled = frozenset().union(*survey.couplers)
    if lone := [name for name in survey.qubits if "-" in name and name not in coupled]:
        raise InputError(f"{rows[0].place}: the log has {lone[0]!r}, but not both of its qubits")
    qubits_of = {key: _pair_of(row, survey.names) or (row.gate,) for key, row in by_gate.items()}
    for row in rows:
        gate = frozenset(map(survey.known, qubits_of[row.gate, row.second]))
        if survey.possible(row.place, "frequency_mhz", row.frequency_mhz, QUBIT_FREQUENCY):
            survey.visited.setdefault(gate, {})[row.configuration] = row.frequency_mhz
        # A configuration that is run again goes to the end, as the latest.
        errors = survey.logged_errors.pop(row.configuration, {})
        survey.logged_errors[row.configuration] = errors
        if not row.parallel:
            continue
        if is_a_benchmark(row.error):
            errors[gate] = row.error
        else:
            errors.pop(gate, None)


def reaching(processor: Processor, interaction_mhz: Floats) -> Processor:
    """With the maxima that were not measured raised as far as it takes for each coupler to
    run a CZ at these interactions. NaN asks for nothing."""
    layout = processor.layout
    needed_mhz = processor.max_mhz.copy()
    by_maximum = needed_mhz[layout.ends].argsort(axis=1)
    lower, higher = np.take_along_axis(layout.ends, by_maximum, axis=1).T
    offset_mhz = processor.anharmonicity_mhz[higher] / 2
    np.fmax.at(needed_mhz, higher, interaction_mhz + offset_mhz + GRID_MHZ)
    np.fmax.at(needed_mhz, lower, interaction_mhz - offset_mhz + GRID_MHZ)

    measured = np.isin(layout.qubits, processor.provenance.measured.get("max_mhz", ()))
    raised = ~measured & (needed_mhz > processor.max_mhz)
    bounds = processor.plateau_bounds_mhz.copy()
    bounds[raised, 1] = needed_mhz[raised]
    max_mhz = np.where(raised, needed_mhz, processor.max_mhz)
    return replace(processor, max_mhz=max_mhz, plateau_bounds_mhz=bounds)

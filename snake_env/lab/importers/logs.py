"""A log: the frequency and the benchmark of each gate, in several configurations."""

import ast
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from snake_env.lab.importers.survey import Survey
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.errors import VOCABULARY, read_errors
from snake_env.support.tabular.finding import Schema, find_table
from snake_env.support.tabular.names import Names
from snake_env.support.tabular.quantities import QUBIT_FREQUENCY
from snake_env.support.tabular.sheets import Sheet
from snake_env.support.tabular.table import HeadedTable

COLUMNS = ("configuration", "gate", "frequency_mhz", "error")
_NEEDED = {"configuration", "gate", "frequency"}
_SCHEMA = Schema(
    {
        "configuration": "config(uration)?",
        "gate": "gate|(qubit|q)(a|1)",
        "second": "(qubit|q)(b|2)",
        "frequency": "f|freq(uency)?",
        **VOCABULARY,
        "upper": "upper(qubit)?",
        "mode": "mode",
    },
    ("configuration", "gate", "second", "upper", "mode"),
    lambda has: has >= _NEEDED and not has.isdisjoint(VOCABULARY),
)
# The files that came with the 2024 paper: for each kind of gate, its frequencies and its errors.
_PUBLISHED = (("idle_freqs_GHz", "SQRB"), ("int_freqs_GHz", "CZXEB"))


class LogRow(NamedTuple):
    place: str  # for messages
    configuration: str
    gate: str
    second: str  # a coupler's other qubit, if it has a column of its own
    frequency_mhz: float  # these two may be NaN
    error: float
    upper: str = ""
    parallel: bool = True


def _plain_rows(table: HeadedTable) -> Iterator[LogRow]:
    names = ("configuration", "gate", "second", "upper", "mode")
    texts = zip(table.places, *map(table.texts, names), strict=True)
    numbers = table.numbers("frequency", QUBIT_FREQUENCY), read_errors(table)
    for (place, *which, upper, mode), *values in zip(texts, *numbers, strict=True):
        with blame(place):
            if not (which[0] and which[1]):
                raise InputError("a row needs a configuration and a gate")
            mode = require_choice("mode", mode.lower() or "parallel", ("isolated", "parallel"))
        yield LogRow(place, *which, *values, upper, mode == "parallel")  # type: ignore[call-arg]


def _published_cell(text: str, place: str) -> dict[tuple[str, ...], float]:
    """Such as `((('q1_4', 'q1_5'), 0.0107), ...)`, with None for a failure."""
    try:
        pairs: Any = ast.literal_eval(text) if text.startswith(("(", "[")) else ()
        return {
            (gate,) if isinstance(gate, str) else tuple(sorted(map(str, gate))): (
                math.nan if value is None else float(value)
            )
            for gate, value in pairs
        }
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        raise InputError(f"{place}: {text!r:.60} is not a list of gates with values") from None


def _published_rows(sheet: Sheet) -> Iterator[LogRow]:
    """A row with no frequencies is another chip's."""
    header = sheet.rows[0][1]
    for number, cells in sheet.rows[1:]:
        place, row = sheet.where(number), dict(zip(header, cells, strict=False))
        for columns in _PUBLISHED:
            frequencies, errors = (_published_cell(row.get(name, ""), place) for name in columns)
            for gate, ghz in frequencies.items():
                ends = (*gate, "")[:2]
                name = f"{Path(sheet.source).stem}, line {number}"  # labels repeat
                yield LogRow(place, name, ends[0], ends[1], 1e3 * ghz, errors.get(gate, math.nan))


def log_rows(sheet: Sheet) -> list[LogRow] | None:
    """None if the sheet is no log."""
    if sheet.rows and {name for pair in _PUBLISHED for name in pair} <= set(sheet.rows[0][1]):
        return list(_published_rows(sheet))
    table = find_table(sheet, _SCHEMA)
    return None if table is None else list(_plain_rows(table))


def _pair_of(row: LogRow, names: Names) -> tuple[str, str] | None:
    return (row.gate, row.second) if row.second else names.find_pair(row.gate)


def read_log(rows: list[LogRow], survey: Survey) -> None:
    """A log gives the layout, and the frequencies at which the chip has run."""
    distinct = sorted({row[2:4]: row for row in rows}.values(), key=lambda row: len(row.gate))
    for row in distinct:
        with blame(row.place):
            if pair := _pair_of(row, survey.names):
                survey.couple(survey.qubit(pair[0]), survey.qubit(pair[1]))
            else:
                survey.qubit(row.gate)
    coupled = frozenset().union(*survey.couplers)
    if lone := [name for name in survey.qubits if "-" in name and name not in coupled]:
        raise InputError(f"{rows[0].place}: the log has {lone[0]!r}, but not both of its qubits")
    gates = {row[2:4]: _pair_of(row, survey.names) or (row.gate,) for row in distinct}
    for row in rows:
        gate = frozenset(map(survey.known, gates[row[2:4]]))
        if survey.possible(row.place, "frequency_mhz", row.frequency_mhz, QUBIT_FREQUENCY):
            survey.visited.setdefault(gate, {})[row.configuration] = row.frequency_mhz


def reaching(processor: Processor, interaction_mhz: Floats) -> Processor:
    """With the maxima that were not measured raised as far as it takes for each coupler to
    run a CZ at these interactions. NaN asks for nothing."""
    layout, top = processor.layout, processor.max_mhz.copy()
    lower, higher = np.take_along_axis(layout.ends, top[layout.ends].argsort(axis=1), axis=1).T
    half = processor.anharmonicity_mhz[higher] / 2
    np.fmax.at(top, higher, interaction_mhz + half + GRID_MHZ)
    np.fmax.at(top, lower, interaction_mhz - half + GRID_MHZ)
    measured = np.isin(layout.qubits, processor.provenance.measured.get("max_mhz", ()))
    raised, bounds = ~measured & (top > processor.max_mhz), processor.plateau_bounds_mhz.copy()
    bounds[raised, 1] = top[raised]
    return replace(
        processor, max_mhz=np.where(raised, top, processor.max_mhz), plateau_bounds_mhz=bounds
    )

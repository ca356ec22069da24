"""Configurations as tables, for spreadsheets and control software."""

import math

import numpy as np

from snake_env.processor.configuration import UNSAID, Configuration
from snake_env.processor.layout import Layout
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.support.tabular.finding import Schema, find_table
from snake_env.support.tabular.names import Names
from snake_env.support.tabular.quantities import QUBIT_FREQUENCY
from snake_env.support.tabular.sheets import as_csv, read_sheets
from snake_env.support.tabular.table import HeadedTable

TABLE_VERSION = 1
# For each column, a regular expression for the headings that it may have.
_VOCABULARY = {
    "gate": "gate|name|element|qubits?|pair|coupler|(qubit|q)(a|1)",
    "second": "(qubit|q)(b|2)",
    "frequency": "f|freq(uency)?",
    "idle": "idle(freq(uency)?)?|f01|fidle",
    "interaction": "interaction(freq(uency)?)?",
    "upper": "upper(qubit)?",
    "version": "version",
}
_FREQUENCIES = ("frequency", "idle", "interaction")
_SCHEMA = Schema(
    _VOCABULARY,
    ("gate", "second", "upper"),
    lambda has: "gate" in has and not has.isdisjoint(_FREQUENCIES),
)


def write_table(configuration: Configuration, layout: Layout, path: PathLike) -> None:
    # Two columns of names, since a spreadsheet reads the coupler 1-2 as a date.
    rows: list[tuple[object, ...]] = [("qubit_a", "qubit_b", "frequency_mhz", "upper", "version")]
    for name, mhz in zip(layout.qubits, configuration.idle_mhz, strict=True):
        rows.append((name, "", f"{mhz:.12g}", "", TABLE_VERSION))
    for pair, mhz, upper in zip(
        layout.couplers, configuration.interaction_mhz, configuration.stated_upper, strict=True
    ):
        first, second = layout.qubits[pair[0]], layout.qubits[pair[1]]
        upper_name = "" if upper == UNSAID else layout.qubits[pair[upper]]
        rows.append((first, second, f"{mhz:.12g}", upper_name, TABLE_VERSION))
    storage.write_bytes(path, as_csv(rows).encode())


def find_gate(layout: Layout, names: Names, text: str, second: str = "") -> int:
    """The index of the gate that is named by a qubit, a pair in one cell, or a pair in two."""
    first = names.find(text)
    if first is not None and not second:
        return layout.index[first]
    pair = (first, names.find(second)) if second else names.find_pair(text)
    ends = tuple(layout.index.get(name or "", -1) for name in pair or ())
    if ends not in layout.coupler_index:
        shown = f"{text}-{second}" if second else text
        raise InputError(f"{layout.name} has no qubit or coupler {shown!r:.60}")
    return len(layout.qubits) + layout.coupler_index[ends[0], ends[1]]


def upper_end(layout: Layout, names: Names, gate: int, text: str) -> int:
    """Which of a coupler's two qubits this is."""
    ends = [layout.qubits[q] for q in layout.incidence[gate]]
    name = names.find(text)
    if name is None or name not in ends:
        raise InputError(f"upper is {text!r}, not one of {ends[0]} and {ends[1]}")
    return ends.index(name)


def _fill(table: HeadedTable, layout: Layout, frequency: np.ndarray, upper: np.ndarray) -> None:
    """Enter the table's rows into `frequency` and `upper`, which are indexed by gate."""
    table.check_version(TABLE_VERSION)
    names = Names(layout.qubits)
    # A row has its frequency in one of these columns, and fmax passes over the others' NaN.
    values = np.fmax.reduce([table.numbers(column, QUBIT_FREQUENCY) for column in _FREQUENCIES])
    cells = zip(table.texts("gate"), table.texts("second"), table.texts("upper"), strict=True)
    for (text, second, upper_name), value, place in zip(cells, values, table.places, strict=True):
        with blame(place):
            gate = find_gate(layout, names, text, second)
            if not math.isnan(frequency[gate]) and frequency[gate] != value:
                raise InputError(
                    f"{layout.gates[gate]} is given as both {frequency[gate]:g} and {value:g} MHz"
                )
            frequency[gate] = value
            if upper_name and gate >= len(layout.qubits):
                upper[gate] = upper_end(layout, names, gate, upper_name)


def read_frequencies(path: PathLike, layout: Layout, needed: int) -> tuple[Floats, Ints]:
    """Each gate's frequency and `upper`. Only the first `needed` gates must be there."""
    frequency = np.full(len(layout.gates), np.nan)
    upper = np.full(len(layout.gates), UNSAID)
    found = [find_table(sheet, _SCHEMA) for sheet in read_sheets(path)]
    tables = [table for table in found if table]
    if not tables:
        raise InputError(
            f"{path}: no header has the columns gate (or qubit_a, qubit_b) and frequency"
        )
    for table in tables:
        _fill(table, layout, frequency, upper)
    missing = np.isnan(frequency[:needed])
    if missing.any():
        raise InputError(
            f"{path}: {layout.gates[missing.argmax()]} has no frequency ({missing.sum()} in all)"
        )
    return frequency, upper


def read_table(path: PathLike, layout: Layout) -> Configuration:
    frequency, upper = read_frequencies(path, layout, needed=len(layout.gates))
    qubits = len(layout.qubits)
    with blame(path):
        return Configuration(frequency[:qubits], frequency[qubits:], upper[qubits:])

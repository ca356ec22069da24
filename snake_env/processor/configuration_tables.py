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
    pairs = zip(layout.couplers, configuration.stated_upper, strict=True)
    upper = [""] * len(layout.qubits) + [
        "" if u == UNSAID else layout.qubits[pair[u]] for pair, u in pairs
    ]
    # Two columns of names, since a spreadsheet reads the coupler 1-2 as a date.
    names = [(name, "") for name in layout.qubits] + [
        (layout.qubits[a], layout.qubits[b]) for a, b in layout.couplers
    ]
    rows = [
        (*n, f"{f:.12g}", u, TABLE_VERSION)
        for n, f, u in zip(names, configuration.frequency_mhz, upper, strict=True)
    ]
    text = as_csv([("qubit_a", "qubit_b", "frequency_mhz", "upper", "version"), *rows])
    storage.write_bytes(path, text.encode())


def find_gate(layout: Layout, names: Names, text: str, second: str = "") -> int:
    """A qubit, a pair in one cell, or a pair in two."""
    if not second and (qubit := names.find(text)) is not None:
        return layout.index[qubit]
    pair = (names.find(text), names.find(second)) if second else names.find_pair(text)
    ends = tuple(layout.index.get(name or "", -1) for name in pair or ())
    if ends not in layout.coupler_index:
        shown = f"{text}-{second}" if second else text
        raise InputError(f"{layout.name} has no qubit or coupler {shown!r:.60}")
    return len(layout.qubits) + layout.coupler_index[ends[0], ends[1]]


def upper_end(layout: Layout, names: Names, gate: int, text: str) -> int:
    """Which of a coupler's two qubits this is."""
    ends = [layout.qubits[q] for q in layout.incidence[gate]]
    if names.find(text) not in ends:
        raise InputError(f"upper is {text!r}, not one of {ends[0]} and {ends[1]}")
    return ends.index(names.find(text) or "")


def _fill(table: HeadedTable, layout: Layout, frequency: np.ndarray, upper: np.ndarray) -> None:
    table.check_version(TABLE_VERSION)
    names = Names(layout.qubits)
    values = np.fmax.reduce([table.numbers(column, QUBIT_FREQUENCY) for column in _FREQUENCIES])
    cells = zip(table.texts("gate"), table.texts("second"), table.texts("upper"), strict=True)
    for (text, second, top), value, place in zip(cells, values, table.places, strict=True):
        with blame(place):
            gate = find_gate(layout, names, text, second)
            if not math.isnan(frequency[gate]) and frequency[gate] != value:
                raise InputError(
                    f"{layout.gates[gate]} is given as both {frequency[gate]:g} and {value:g} MHz"
                )
            frequency[gate] = value
            if top and gate >= len(layout.qubits):
                upper[gate] = upper_end(layout, names, gate, top)


def read_frequencies(path: PathLike, layout: Layout, needed: int) -> tuple[Floats, Ints]:
    """Each gate's frequency and `upper`. Only the first `needed` gates must be there."""
    frequency, upper = np.full(len(layout.gates), np.nan), np.full(len(layout.gates), UNSAID)
    found = (find_table(s, _SCHEMA) for s in read_sheets(path))
    if not (tables := list(filter(None, found))):
        raise InputError(
            f"{path}: no header has the columns gate (or qubit_a, qubit_b) and frequency"
        )
    for table in tables:
        _fill(table, layout, frequency, upper)
    if (missing := np.isnan(frequency[:needed])).any():
        raise InputError(
            f"{path}: {layout.gates[missing.argmax()]} has no frequency ({missing.sum()} in all)"
        )
    return frequency, upper


def read_table(path: PathLike, layout: Layout) -> Configuration:
    frequency, upper = read_frequencies(path, layout, needed=len(layout.gates))
    qubits = len(layout.qubits)
    with blame(path):
        return Configuration(frequency[:qubits], frequency[qubits:], upper[qubits:])

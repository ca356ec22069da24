"""A table's further columns: T2, ZZ, gate errors, flux curves, and what can be tuned."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from snake_env.lab.importers.columns import OPTIONAL, frequency_column, optional_column
from snake_env.lab.importers.survey import Survey, is_a_benchmark
from snake_env.lab.importers.values import Measurements, read_measurements
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.errors import read_errors
from snake_env.support.tabular.quantities import (
    FREQUENCY,
    LIFETIME,
    PLAIN,
    QUBIT_FREQUENCY,
    Quantity,
    fold,
)
from snake_env.support.tabular.table import HeadedTable

YES = re.compile(r"y|yes|true|1(\.0)?|✓|✔")
NO = re.compile(r"n|no|false|0(\.0)?|✗|✘")
ZZ = Quantity(FREQUENCY, usual=(0.002, 1.99), possible=(1e-9, 100))
_NUMBERS = {"t2_us": LIFETIME, "t2_ramsey_us": LIFETIME, "asymmetry": PLAIN}
_FIXED = re.compile(r"fixed.*|(non|un)[ -]?tune?able")
# For each column that can say so, what it holds for a qubit that cannot be tuned.
_MEANS_FIXED = {"tunable": NO, "fixed": YES, "kind": _FIXED}
_BENCHMARKS = ("error", "fidelity")
_BARE = (*_BENCHMARKS, "errorrate", "infidelity")  # headings that do not say of what
_OF_QUBITS = re.compile(r"1q|sq|single|one")
_OF_PAIRS = re.compile(r"2q|two|cz")
# These are chosen, and bound the median of a column of errors.
MOST_USUAL_ERROR = 0.1  # Above it, the column may be in percent.
LEAST_READOUT_ERROR = 0.005  # From here on, a qubit's bare "fidelity" may be its readout's.


def _read_if_there(
    table: HeadedTable, name: str, quantity: Quantity, survey: Survey
) -> Measurements | None:
    """None if there is no such column, or if it cannot be read."""
    column = optional_column(table, name)
    if column is None:
        return None
    aside = Survey()  # A unit that is inferred here is only a note, which `strict` lets pass.
    try:
        measured = read_measurements(table, column, quantity, aside)
    except InputError as error:
        survey.notes.append(f"{error}; that column is left out")
        return None
    survey.notes += aside.guesses
    return measured


def _read_fixed(table: HeadedTable, qubits: Sequence[str], survey: Survey) -> set[int]:
    used = set()
    for name, means_fixed in _MEANS_FIXED.items():
        column = optional_column(table, name)
        if column is None:
            continue
        fixed = {
            qubit
            for qubit, cell in zip(qubits, map(fold, table.texts(column)), strict=True)
            if means_fixed.fullmatch(cell) or _FIXED.fullmatch(cell)
        }
        survey.fixed |= fixed
        if fixed or name != "kind":  # A column of kinds may be about something else.
            used.add(column)
    return used


def _gate_errors(table: HeadedTable, name: str, column: int, of_qubits: bool) -> list[float]:
    """Raises InputError if the column may hold something else."""
    errors = read_errors(replace(table, columns={name: column}))
    if name in table.columns:  # The user has said what it is.
        return errors
    heading = table.headings[column]
    where = f"{table.source}: {heading.text!r}"
    typical = np.median([error for error in errors if is_a_benchmark(error)] or [0])
    if typical > MOST_USUAL_ERROR:
        raise InputError(f"{where} is too poor for gates; if it is in percent, add % to it")
    if of_qubits and heading.key in _BARE and typical >= LEAST_READOUT_ERROR:
        raise InputError(f"{where} may be the readout's; if not, head it 'gate {name}'")
    return errors


def read_gate_errors(
    table: HeadedTable, gates: Sequence[Sequence[str]], used: set[int], survey: Survey
) -> set[int]:
    """`gates` has each row's qubits. An `error` that is `used` is another column's uncertainty."""
    candidates = [(name, table.columns[name]) for name in _BENCHMARKS if name in table.columns]
    candidates += [
        (name, column)
        for name in _BENCHMARKS
        for column in table.other_columns
        if column not in used and re.fullmatch(OPTIONAL[name], table.headings[column].key)
    ]
    of_qubits = len(gates[0]) == 1
    for name, column in candidates:
        if of_qubits and _OF_PAIRS.search(table.headings[column].key):
            continue
        if not of_qubits and _OF_QUBITS.search(table.headings[column].key):
            continue
        try:
            errors = _gate_errors(table, name, column, of_qubits)
        except InputError as error:
            survey.notes.append(f"{error}; that column is left out")
            continue
        for qubits, error_of_gate in zip(gates, errors, strict=True):
            survey.add_error(qubits, error_of_gate)
        return {column}
    return set()


def read_qubit_extras(table: HeadedTable, qubits: Sequence[str], survey: Survey) -> set[int]:
    """`qubits` has each row's. Like every reader of a table, it returns the columns it used."""
    used = set()
    for name, quantity in _NUMBERS.items():
        if measured := _read_if_there(table, name, quantity, survey):
            used |= measured.columns
            for qubit, (value, uncertainty) in zip(qubits, measured.rows(), strict=True):
                survey.add_extra(qubit, name, value, uncertainty)
    return used | _read_fixed(table, qubits, survey)


def _read_zz(table: HeadedTable, pairs: Sequence[tuple[str, str]], survey: Survey) -> set[int]:
    measured = _read_if_there(table, "zz_mhz", ZZ, survey)
    if measured is None:
        return set()
    for pair, (zz_mhz, uncertainty) in zip(pairs, measured.rows(), strict=True):
        too_uncertain = uncertainty >= abs(zz_mhz)
        if ZZ.holds(np.abs(zz_mhz)) and not too_uncertain:
            survey.zz_mhz[frozenset(pair)] = zz_mhz
    return measured.columns


def _read_movers(table: HeadedTable, pairs: Sequence[tuple[str, str]], survey: Survey) -> set[int]:
    column = optional_column(table, "moving")
    if column is None:
        return set()
    for pair, cell, place in zip(pairs, table.texts(column), table.places, strict=True):
        qubit = survey.names.find(cell)
        if qubit and qubit in pair:
            survey.moving[frozenset(pair)] = qubit
        elif fold(cell) not in ("", "both"):
            raise InputError(f"{place}: {cell!r:.60} moves, but is not one of {' and '.join(pair)}")
    return {column}


def read_pair_extras(
    table: HeadedTable, pairs: Sequence[tuple[str, str]], survey: Survey
) -> set[int]:
    return _read_zz(table, pairs, survey) | _read_movers(table, pairs, survey)


def _top_mhz(biases: Floats, mhz: Floats) -> float | None:
    """The top of a parabola through the highest point and its two neighbours, if it has both."""
    highest = int(mhz.argmax())
    if not 0 < highest < len(mhz) - 1:
        return None
    three = slice(highest - 1, highest + 2)
    scaled = (biases[three] - biases[highest]) / np.ptp(biases[three])
    a, b, c = np.polyfit(scaled, mhz[three], deg=2)
    return float(c - b**2 / (4 * a))


def read_flux_curves(table: HeadedTable, survey: Survey) -> set[int]:
    """A qubit's frequency against its bias. If the curve turns over, that gives its maximum."""
    bias_column = optional_column(table, "bias")
    assert bias_column is not None
    mhz_column = frequency_column(table)
    biases = table.with_unit(bias_column, "").numbers(bias_column, PLAIN)  # Any unit will do.
    frequencies = table.numbers(mhz_column, QUBIT_FREQUENCY, survey.guesses.append)

    curves: dict[str, dict[float, float]] = defaultdict(dict)
    name = ""
    for row, cell in enumerate(table.texts("qubit")):
        name = cell or name  # An empty cell repeats the one above, as merged cells do.
        with blame(table.places[row]):
            qubit = survey.known(name)
        if np.isfinite(biases[row]) and QUBIT_FREQUENCY.holds(np.array(frequencies[row])):
            curves[qubit][biases[row]] = frequencies[row]
    for qubit, points in curves.items():
        curve = np.array(sorted(points.items()))
        top = _top_mhz(curve[:, 0], curve[:, 1])
        if top is None:
            survey.notes.append(f"qubit {qubit}: its flux curve does not reach its maximum")
        else:
            survey.extras["top_mhz"][qubit] = top
    return {bias_column, mhz_column, table.columns["qubit"]}

"""The columns that a lab's tables may have besides: T2, ZZ, flux curves, and what can be tuned."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from snake_env.lab.importers.columns import optional_column
from snake_env.lab.importers.survey import Survey
from snake_env.lab.importers.values import measurements
from snake_env.support.inputs.errors import InputError, blame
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
ZZ = Quantity(FREQUENCY, (0.002, 1.99), (1e-9, 100))
_NUMBERS = {"t2_us": LIFETIME, "t2_ramsey_us": LIFETIME, "asymmetry": PLAIN}
_FIXED = re.compile(r"fixed.*|(non|un)[ -]?tune?able")
_MEANS_FIXED = {"tunable": NO, "fixed": YES, "kind": _FIXED}


def _numbers(
    table: HeadedTable, name: str, quantity: Quantity, survey: Survey
) -> tuple[list[list[float]], set[int]]:
    """Nothing, if there is no such column or it cannot be read."""
    if (column := optional_column(table, name)) is None:
        return [], set()
    try:
        found, used = measurements(table, column, quantity, aside := Survey())
    except InputError as error:
        survey.notes.append(f"{error}; that column is left out")
        return [], set()
    survey.notes += aside.guesses
    return found.tolist(), used


def read_qubit_extras(table: HeadedTable, qubits: Sequence[str], survey: Survey) -> set[int]:
    used: set[int] = set()
    for name, quantity in _NUMBERS.items():
        values, columns = _numbers(table, name, quantity, survey)
        used |= columns
        for qubit, value in zip(qubits, values, strict=False):
            survey.add_extra(qubit, name, *value)
    for name, says_so in _MEANS_FIXED.items():
        if (column := optional_column(table, name)) is not None:
            cells = zip(qubits, map(fold, table.texts(column)), strict=True)
            fixed = {q for q, cell in cells if says_so.fullmatch(cell) or _FIXED.fullmatch(cell)}
            survey.fixed |= fixed
            used |= {column} if fixed or name != "kind" else set()
    return used


def read_pair_extras(
    table: HeadedTable, pairs: Sequence[tuple[str, str]], survey: Survey
) -> set[int]:
    values, used = _numbers(table, "zz_mhz", ZZ, survey)
    for pair, (zz_mhz, uncertainty) in zip(pairs, values, strict=False):
        if ZZ.holds(np.abs(zz_mhz)) and not uncertainty >= abs(zz_mhz):
            survey.zz_mhz[frozenset(pair)] = zz_mhz
    if (column := optional_column(table, "moving")) is None:
        return used
    for pair, cell, place in zip(pairs, table.texts(column), table.places, strict=True):
        if (qubit := survey.names.find(cell)) and qubit in pair:
            survey.moving[frozenset(pair)] = qubit
        elif fold(cell) not in ("", "both"):
            raise InputError(f"{place}: {cell!r:.60} moves, but is not one of {' and '.join(pair)}")
    return used | {column}


def read_flux_curves(table: HeadedTable, survey: Survey) -> set[int]:
    """A qubit's frequency against its bias. If the curve turns over, that gives its maximum."""
    bias = optional_column(table, "bias") or 0
    column = table.columns.get("frequency", table.columns.get("f01_mhz", 0))
    bare = table.headings[bias]._replace(unit="")
    biases = replace(table, headings=[bare] * len(table.headings)).numbers(bias, PLAIN)
    frequencies = table.numbers(column, QUBIT_FREQUENCY, survey.guesses.append)
    curves, text = defaultdict[str, dict[float, float]](dict), ""
    for name, place, *point in zip(
        table.texts("qubit"), table.places, biases, frequencies, strict=True
    ):
        with blame(place):
            qubit = survey.known(text := name or text)
        if np.isfinite(point[0]) and QUBIT_FREQUENCY.holds(np.array(point[1])):
            curves[qubit][point[0]] = point[1]
    for qubit, points in curves.items():
        x, mhz = np.array(sorted(points.items())).T
        if 0 < (at := int(mhz.argmax())) < len(x) - 1:
            around = slice(at - 1, at + 2)
            a, b, c = np.polyfit((x[around] - x[at]) / np.ptp(x[around]), mhz[around], 2)
            survey.extras["top_mhz"][qubit] = float(c - b**2 / (4 * a))
        else:
            survey.notes.append(f"qubit {qubit}: its flux curve does not reach its maximum")
    return {bias, column, table.columns["qubit"]}

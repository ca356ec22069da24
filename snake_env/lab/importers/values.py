"""A table's numbers with their uncertainties, and a record of the columns that were not used."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from snake_env.lab.importers.columns import (
    RATE_NAMES,
    LabTables,
    may_hold_frequencies,
    twin_columns,
    uncertainty_column,
)
from snake_env.lab.importers.survey import Survey, tolerance
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import (
    LIFETIME,
    RATE,
    TIME,
    Quantity,
    relative_uncertainty,
)
from snake_env.support.tabular.table import HeadedTable


class Measurements(NamedTuple):
    values: Floats
    uncertainties: Floats
    columns: set[int]  # that they came from

    def rows(self) -> list[tuple[float, float]]:
        return list(zip(self.values.tolist(), self.uncertainties.tolist(), strict=True))


def _is_a_rate(heading: Heading) -> bool:
    named = any(re.fullmatch(RATE_NAMES, word) for word in (heading.key, *heading.words))
    return named or heading.unit.startswith("/")


def _lifetimes_from_rates(
    table: HeadedTable, column: int, survey: Survey, look_beside: bool
) -> Measurements:
    """A rate in hertz is events per second, unless its heading divides it by 2π. One that is
    headed with a time, as Gamma1/us is, is per that time."""
    headings = [
        heading._replace(unit=f"/{heading.unit}") if heading.unit in TIME else heading
        for heading in table.headings
    ]
    table = replace(table, headings=headings)
    heading = table.headings[column]
    measured = read_measurements(table, column, RATE, survey, look_beside)
    if heading.unit.endswith("hz") and not heading.is_over_two_pi:
        survey.guesses.append(f"{table.source}: {heading.text!r} is taken as 1/T1, with no 2π")
    factor = 2 * np.pi if heading.is_over_two_pi else 1
    rates = measured.values * factor
    lifetimes = np.divide(1, rates, out=np.full(len(rates), np.nan), where=np.abs(rates) > 1e-100)
    return Measurements(lifetimes, measured.uncertainties * factor * lifetimes**2, measured.columns)


def _uncertainties_in_cells(cells: list[str], values: Floats) -> Floats:
    any_is_stated = re.search(r"[±(]|\+/?[-−]", "".join(cells))
    shares = [relative_uncertainty(cell) for cell in cells] if any_is_stated else 0
    return np.abs(values) * shares


def _uncertainties_in_column(table: HeadedTable, column: int, quantity: Quantity) -> Floats | None:
    """None if the column cannot be read. A fit that failed may have left `inf` in it."""
    rows = [["1e99" if cell.lower() == "inf" else cell for cell in row] for row in table.rows]
    try:
        return np.array(replace(table, rows=rows).numbers(column, quantity))
    except InputError:
        return None


def read_measurements(
    table: HeadedTable, column: int, quantity: Quantity, survey: Survey, look_beside: bool = True
) -> Measurements:
    """A column's values. Each one's uncertainty is in its cell, or in a column beside it."""
    if quantity is LIFETIME and _is_a_rate(table.headings[column]):
        return _lifetimes_from_rates(table, column, survey, look_beside)
    values = np.array(table.numbers(column, quantity, survey.guesses.append))
    beside = uncertainty_column(table, column) if look_beside else None
    if beside is not None:
        unit = table.headings[beside].unit or table.unit_of(column, quantity)
        uncertainties = _uncertainties_in_column(table.with_unit(beside, unit), beside, quantity)
        if uncertainties is not None:
            return Measurements(values, uncertainties, {column, beside})
    return Measurements(values, _uncertainties_in_cells(table.texts(column), values), {column})


def note_unused(table: HeadedTable, used: set[int], survey: Survey, schema: LabTables) -> None:
    for column, heading in enumerate(table.headings):
        choice = schema.choice_for(heading)
        if choice is not None:
            survey.choices_found.add(choice)
        if column in used:
            continue
        cells = table.texts(column)
        if not heading.text and not any(cells):
            continue
        label = repr(heading.text) if heading.text else column + 1
        where = f"{table.source}: column {label}"
        survey.ignored.append(where)
        is_unknown = choice is None and table.columns.get("readout_mhz") != column
        if is_unknown and may_hold_frequencies(heading, cells):
            survey.frequency_like_columns.append((where, heading.text))


def compare_twins(
    table: HeadedTable, name: str, quantity: Quantity, values: Floats, survey: Survey
) -> None:
    """Report where another column gives the same quantity, but other values."""
    if name not in table.columns:
        return
    used = table.headings[table.columns[name]].text
    for twin in twin_columns(table, name):
        try:
            # Its guesses go to a survey that is thrown away, since its values are not used.
            theirs = np.abs(read_measurements(table, twin, quantity, Survey()).values)
        except InputError:
            continue
        differ = np.abs(theirs - np.abs(values)) > tolerance(quantity, theirs)
        both_given = theirs * values != 0
        rows = np.flatnonzero(differ & both_given)
        if len(rows):
            survey.problems.append(
                f"{table.places[rows[0]]}: {used!r} and {table.headings[twin].text!r} disagree, "
                f"in {len(rows)} of {len(values)} rows; {used!r} is used"
            )

"""A table's numbers with their uncertainties, and a record of the columns that were not used."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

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


def _is_a_rate(heading: Heading) -> bool:
    named = any(re.fullmatch(RATE_NAMES, word) for word in (heading.key, *heading.words))
    return named or heading.unit.startswith("/")


def _lifetimes_from_rates(
    table: HeadedTable, column: int, survey: Survey, beside: bool
) -> tuple[Floats, set[int]]:
    """A rate in hertz is events per second, unless its heading divides it by 2π. One that is
    headed with a time, as Gamma1/us is, is per that time."""
    headings = [h._replace(unit=f"/{h.unit}") if h.unit in TIME else h for h in table.headings]
    table = replace(table, headings=headings)
    heading = table.headings[column]
    found, used = measurements(table, column, RATE, survey, beside)
    rates, spreads = found.T * (2 * np.pi if heading.is_over_two_pi else 1)
    if heading.unit.endswith("hz") and not heading.is_over_two_pi:
        survey.guesses.append(f"{table.source}: {heading.text!r} is taken as 1/T1, with no 2π")
    lifetimes = np.divide(1, rates, out=np.full(len(rates), np.nan), where=np.abs(rates) > 1e-100)
    return np.column_stack([lifetimes, spreads * lifetimes**2]), used


def measurements(
    table: HeadedTable, column: int, quantity: Quantity, survey: Survey, beside: bool = True
) -> tuple[Floats, set[int]]:
    """Rows of a value and its uncertainty, which is in its cell or in a column `beside` it; and the
    columns that they came from."""
    if quantity is LIFETIME and _is_a_rate(table.headings[column]):
        return _lifetimes_from_rates(table, column, survey, beside)
    values, used = table.numbers(column, quantity, survey.guesses.append), {column}
    cells = table.texts(column)
    stated = re.search(r"[±(]|\+/?[-−]", "".join(cells))
    spreads: Any = np.abs(values) * (list(map(relative_uncertainty, cells)) if stated else 0)
    if beside and (other := uncertainty_column(table, column)) is not None:
        headings = list(table.headings)
        unit = headings[other].unit or table.unit_of(column, quantity)
        headings[other] = headings[other]._replace(unit=unit)
        with suppress(InputError):  # then it is listed as unused
            infinite = [["1e99" if c.lower() == "inf" else c for c in row] for row in table.rows]
            spreads = replace(table, headings=headings, rows=infinite).numbers(other, quantity)
            used.add(other)
    return np.column_stack([values, spreads]), used


def note_unused(table: HeadedTable, used: set[int], survey: Survey, schema: LabTables) -> None:
    for i, heading in enumerate(table.headings):
        choice = schema.choice_for(heading)
        survey.chosen.add(choice)
        if i not in used and (heading.text or any(table.texts(i))):
            name = f"{table.source}: column {repr(heading.text) if heading.text else i + 1}"
            survey.ignored.append(name)
            unknown = choice is None and table.columns.get("readout_mhz") != i
            if unknown and may_hold_frequencies(heading, table.texts(i)):
                survey.suspects.append((name, heading.text))


def compare_twins(
    table: HeadedTable, name: str, quantity: Quantity, values: Floats, survey: Survey
) -> None:
    """Report where another column gives the same quantity, but other values."""
    for column in twin_columns(table, name) if name in table.columns else ():
        with suppress(InputError):
            theirs = np.abs(measurements(table, column, quantity, Survey())[0][:, 0])
            apart = np.abs(theirs - np.abs(values)) > tolerance(quantity, theirs)
            if (rows := np.flatnonzero(apart & (theirs * values != 0))).size:
                used, other = (table.headings[i].text for i in (table.columns[name], column))
                survey.problems.append(
                    f"{table.places[rows[0]]}: {used!r} and {other!r} disagree, in {len(rows)} of "
                    f"{len(values)} rows; {used!r} is used"
                )

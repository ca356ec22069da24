"""A table's numbers with their uncertainties, and a record of the columns that were not used."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from snake_env.importers.columns import LabTables, may_hold_frequencies, uncertainty_column
from snake_env.importers.survey import Survey
from snake_env.inputs.errors import InputError
from snake_env.numerics.arrays import Floats
from snake_env.tabular.quantities import Quantity, relative_uncertainty
from snake_env.tabular.table import HeadedTable


def measurements(
    table: HeadedTable, column: int, quantity: Quantity, survey: Survey, beside: bool = True
) -> tuple[Floats, set[int]]:
    """Rows of a value and its uncertainty, which is in its cell or in a column `beside` it; and the
    columns that they came from."""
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

"""T1 against frequency: a row for each point, a column for each qubit, or no header at all."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from snake_env.lab.importers.columns import ADVICE, LabTables, frequency_column
from snake_env.lab.importers.series import two_series
from snake_env.lab.importers.survey import Survey
from snake_env.lab.importers.values import compare_twins, note_unused, read_measurements
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.finding import find_table
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import LIFETIME, QUBIT_FREQUENCY
from snake_env.support.tabular.sheets import Sheet
from snake_env.support.tabular.table import HeadedTable
from snake_env.support.tabular.times import is_time, read_hours

_T1 = "(?:t|γ|gamma)_?[1₁]"


def _time_columns(table: HeadedTable, survey: Survey) -> list[int]:
    """The one that the user named, or else all that look like it."""
    if "time" in table.columns:
        return [table.columns["time"]]
    found = []
    for column in table.other_columns:
        heading = table.headings[column]
        if not is_time(heading) or survey.names.find(heading.text):
            continue
        # One value throughout dates a single scan, and tells nothing. A wide table must still
        # count that column as its time, or it would be taken for a qubit's.
        is_wide = "t1_us" not in table.columns
        if is_wide or len(set(table.texts(column)) - {""}) > 1:
            found.append(column)
    return found


def _axes(table: HeadedTable, survey: Survey) -> tuple[Floats, Floats, set[int]]:
    """Each row's frequency, its time or NaN, and the columns that those came from."""
    column = frequency_column(table)
    frequencies = np.array(table.numbers(column, QUBIT_FREQUENCY, survey.guesses.append))
    times = _time_columns(table, survey)
    if len(times) > 1:
        names = " and ".join(repr(table.headings[i].text) for i in times)
        raise InputError(f"{table.source}: {names} each look like the time; {ADVICE}")
    if not times:
        return frequencies, np.full(len(frequencies), np.nan), {column}
    return frequencies, read_hours(table, times[0], survey.guesses.append), {column, *times}


def _rows_by_name(table: HeadedTable) -> dict[str, list[int]]:
    """An empty name repeats the one above, as merged cells do."""
    rows = defaultdict(list)
    name = ""
    for row, cell in enumerate(table.texts("qubit")):
        name = cell or name
        rows[name].append(row)
    return rows


def read_long(table: HeadedTable, survey: Survey, only: str | None = None) -> set[int]:
    """A row for each point. If all are `only` one qubit's, the table need not name it."""
    t1 = read_measurements(table, table.columns["t1_us"], LIFETIME, survey)
    frequencies, hours, used = _axes(table, survey)
    compare_twins(table, "t1_us", LIFETIME, t1.values, survey)
    points = np.column_stack([frequencies, t1.values, hours, t1.uncertainties])
    rows_by_name = {only: list(range(len(points)))} if only else _rows_by_name(table)
    for name, rows in rows_by_name.items():
        with blame(table.places[rows[0]]):
            if not name:
                raise InputError(
                    "the spectrum names no qubit; give the file as --spectrum QUBIT=FILE"
                )
            survey.sample(survey.known(name), points[rows])
    if "qubit" in table.columns:
        used.add(table.columns["qubit"])
    return used | t1.columns


def _without_unit(heading: Heading) -> str:
    if not heading.unit:
        return heading.text
    if heading.unit.startswith("/"):
        return re.sub(r" *[(\[].*$", "", heading.text)
    letters = len(heading.unit)
    return re.sub(rf"(?i)[ _/(\[]*[a-zµμ]{{{letters}}}[)\]]?$", "", heading.text)


def _qubit_in(heading: Heading, survey: Survey) -> str | None:
    """The one named in a heading such as `A (us)`, `T1 A [ns]` or `A_Gamma1`."""
    text = _without_unit(heading)
    without_t1 = re.sub(rf"(?i)^{_T1}[ _:(]+(.*?)\)?$|^(.*?)[ _]+{_T1}$", r"\1\2", text)
    return survey.names.find(text) or survey.names.find(without_t1)


def read_wide(table: HeadedTable, survey: Survey) -> set[int]:
    """A column of T1 for each qubit."""
    frequencies, hours, used = _axes(table, survey)
    for column, heading in enumerate(table.headings):
        if not heading.text or column in used:
            continue
        if qubit := survey.names.find(heading.text):
            table = table.with_unit(column, "")  # What looked like a unit is part of its name.
        else:
            qubit = _qubit_in(heading, survey)
        if qubit is None:
            raise InputError(
                f"{table.source}: column {heading.text!r} is not one of the chip's qubits, as each "
                f"beside a frequency would be; {ADVICE}"
            )
        t1 = read_measurements(table, column, LIFETIME, survey, look_beside=False)
        used |= t1.columns
        survey.sample(qubit, np.column_stack([frequencies, t1.values, hours, t1.uncertainties]))
    return used


def _is_a_spectrum(fields: set[str]) -> bool:
    return "t1_us" in fields and not fields.isdisjoint({"frequency", "f01_mhz"})


def read_spectrum(sheet: Sheet, qubit: str, survey: Survey, schema: LabTables) -> None:
    """One qubit's spectrum, from a file that need not name it."""
    table = find_table(sheet, replace(schema, enough=_is_a_spectrum))
    if table is None:
        table = two_series(sheet, qubit, survey)
    elif len(set(table.texts("qubit")) - {""}) > 1:
        raise InputError(
            f"{sheet.source}: it holds several qubits' spectra; give it as a plain FILE"
        )
    used = read_long(schema.less_ignored(table), survey, only=qubit)
    note_unused(table, used, survey, schema)

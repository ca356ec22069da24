"""T1 against frequency: a row for each point, a column for each qubit, or no header at all."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from snake_env.lab.importers.columns import ADVICE, LabTables
from snake_env.lab.importers.series import two_series
from snake_env.lab.importers.survey import Survey
from snake_env.lab.importers.values import compare_twins, measurements, note_unused
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.finding import find_table
from snake_env.support.tabular.quantities import LIFETIME, QUBIT_FREQUENCY
from snake_env.support.tabular.sheets import Sheet
from snake_env.support.tabular.table import HeadedTable
from snake_env.support.tabular.times import is_time, read_hours

_T1 = "(?:t|γ|gamma)_?[1₁]"


def _axes(table: HeadedTable, survey: Survey) -> tuple[Floats, Floats, set[int]]:
    """Each row's frequency, its time or NaN, and the columns that those came from."""
    column = table.columns.get("frequency", table.columns.get("f01_mhz", 0))
    frequencies = np.array(table.numbers(column, QUBIT_FREQUENCY, survey.guesses.append))
    clocks = [table.columns["time"]] if "time" in table.columns else _clocks(table, survey)
    if len(clocks) > 1:
        names = " and ".join(repr(table.headings[i].text) for i in clocks)
        raise InputError(f"{table.source}: {names} each look like the time; {ADVICE}")
    if not clocks:
        return frequencies, np.full(len(frequencies), np.nan), {column}
    return frequencies, read_hours(table, clocks[0], survey.guesses.append), {column, *clocks}


def _clocks(table: HeadedTable, survey: Survey) -> list[int]:
    """A column that holds one value throughout dates a single scan, and tells nothing."""
    return [
        i
        for i in table.other_columns
        if is_time(heading := table.headings[i])
        and not survey.names.find(heading.text)
        and ("t1_us" not in table.columns or len(set(table.texts(i)) - {""}) > 1)
    ]


def read_long(table: HeadedTable, survey: Survey, only: str | None = None) -> set[int]:
    """A row per point. An empty name repeats the one above, as merged cells do. Like every reader
    of a table, it returns the columns that it used."""
    lifetimes, used = measurements(table, table.columns["t1_us"], LIFETIME, survey)
    frequencies, hours, axes = _axes(table, survey)
    compare_twins(table, "t1_us", LIFETIME, lifetimes[:, 0], survey)
    points = np.column_stack([frequencies, lifetimes[:, 0], hours, lifetimes[:, 1]])
    rows, text = defaultdict[str, list[int]](list), ""
    for row, name in enumerate(table.texts("qubit")):
        rows[text := only or name or text].append(row)
    for text, mine in rows.items():
        with blame(table.places[mine[0]]):
            if not text:
                raise InputError(
                    "the spectrum names no qubit; give the file as --spectrum QUBIT=FILE"
                )
            survey.sample(survey.known(text), points[mine])
    return used | axes | {table.columns.get("qubit", min(axes))}


def read_wide(table: HeadedTable, survey: Survey) -> set[int]:
    """A column of T1 per qubit."""
    frequencies, hours, used = _axes(table, survey)
    for i, heading in enumerate(table.headings):
        if not heading.text or i in used:
            continue
        text = heading.text
        if heading.unit:
            unit = rf"[ _/(\[]*[a-zµμ]{{{len(heading.unit)}}}[)\]]?$"
            text = re.sub(r" *[(\[].*$" if heading.unit[0] == "/" else f"(?i){unit}", "", text)
        bare = re.sub(rf"(?i)^{_T1}[ _:(]+(.*?)\)?$|^(.*?)[ _]+{_T1}$", r"\1\2", text)
        qubit = (
            survey.names.find(heading.text) or survey.names.find(text) or survey.names.find(bare)
        )
        if qubit is None:
            raise InputError(
                f"{table.source}: column {heading.text!r} is not one of the chip's qubits, as each "
                f"beside a frequency would be; {ADVICE}"
            )
        if survey.names.find(heading.text):  # what looked like a unit is part of its name
            table = replace(
                table, headings=[h._replace(unit="") if h is heading else h for h in table.headings]
            )
        lifetimes, columns = measurements(table, i, LIFETIME, survey, beside=False)
        used |= columns
        survey.sample(
            qubit, np.column_stack([frequencies, lifetimes[:, 0], hours, lifetimes[:, 1]])
        )
    return used


def read_spectrum(sheet: Sheet, qubit: str, survey: Survey, schema: LabTables) -> None:
    """One qubit's spectrum, from a file that need not name it."""
    schema = replace(
        schema, enough=lambda has: "t1_us" in has and bool(has & {"frequency", "f01_mhz"})
    )
    table = find_table(sheet, schema)
    if table and len(set(filter(None, table.texts("qubit")))) > 1:
        raise InputError(
            f"{sheet.source}: it holds several qubits' spectra; give it as a plain FILE"
        )
    table = table or two_series(sheet, qubit, survey)
    note_unused(table, read_long(schema.less_ignored(table), survey, only=qubit), survey, schema)

"""A lab's tables of qubits and couplers, and telling them from its spectra."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest

from snake_env.lab.importers.columns import (
    OPTIONAL,
    LabTables,
    may_hold_frequencies,
    optional_column,
)
from snake_env.lab.importers.optional import (
    NO,
    YES,
    read_flux_curves,
    read_gate_errors,
    read_pair_extras,
    read_qubit_extras,
)
from snake_env.lab.importers.spectra import read_long, read_wide
from snake_env.lab.importers.survey import QUANTITIES, Survey
from snake_env.lab.importers.values import compare_twins, note_unused, read_measurements
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.tabular.finding import MAX_TITLE_ROWS, SAMPLE_ROWS, find_table
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import STRAY, fold
from snake_env.support.tabular.sheets import Sheet
from snake_env.support.tabular.table import HeadedTable

Reader = Callable[[HeadedTable, Survey], set[int]]  # It returns the columns that it used.
_BROKEN = re.compile(
    r"dead|broken|faulty|defective|disabled|excluded|unusable|inoperable|offline"
    r"|(not|non)[ -]?(working|functional|operational|usable)"
)
_FINE = re.compile(r"|ok(ay)?|good|fine|working|alive|functional|operational|active|on(line)?|up")
_DOWN = ("bad", "down", "off", "failed")  # only in a column of statuses
_MEASURED_FIELDS = {"frequency", "stray_mhz", *QUANTITIES} - {"row", "column"}


def _is_marked_broken(values: list[str], working: str, dead: str) -> bool:
    """By a word in place of any of a row's values, or by its cell in either column for that."""
    if any(_BROKEN.fullmatch(fold(cell).strip(".!")) for cell in values):
        return True
    if NO.fullmatch(working) or working in _DOWN:
        return True
    return bool(YES.fullmatch(dead) or _BROKEN.fullmatch(dead) or dead == "x")


def _blank_broken_rows(table: HeadedTable, survey: Survey) -> tuple[HeadedTable, list[bool]]:
    """The table with no values in the rows that are marked as not working, and which those are."""
    labels = _columns_of(table, "qubit", "pair", "first", "second", "dead")
    rows = []
    broken = []
    for cells, place, working, dead in zip(
        table.rows,
        table.places,
        map(fold, table.texts("working")),
        map(fold, table.texts("dead")),
        strict=True,
    ):
        values = [cell for i, cell in enumerate(cells) if i not in labels]
        is_broken = _is_marked_broken(values, working, dead)
        if is_broken:
            cells = [cell if i in labels else "" for i, cell in enumerate(cells)]
        elif not (YES.fullmatch(working) or _FINE.fullmatch(working)):
            survey.notes.append(
                f"{place}: the status {working!r:.40} is not known; taken as working"
            )
        rows.append(cells)
        broken.append(is_broken)
    return replace(table, rows=rows), broken


def _columns_of(table: HeadedTable, *fields: str) -> set[int]:
    return {table.columns[field] for field in fields if field in table.columns}


def _has_two_ends(table: HeadedTable) -> bool:
    """Whether each of a pair's qubits has a column of its own."""
    return "first" in table.columns and "second" in table.columns


def _read_qubits(table: HeadedTable, survey: Survey) -> set[int]:
    table, broken = _blank_broken_rows(table, survey)
    used = _columns_of(table, "qubit", "working", "dead")
    columns = {name: table.columns[name] for name in QUANTITIES if name in table.columns}
    if "frequency" in table.columns:
        columns.setdefault("f01_mhz", table.columns["frequency"])
    by_field = {}
    for name, column in columns.items():
        measured = read_measurements(table, column, QUANTITIES[name], survey)
        by_field[name] = measured.rows()
        used |= measured.columns
        compare_twins(table, name, QUANTITIES[name], measured.values, survey)

    qubits = []
    for row, text in enumerate(table.texts("qubit")):
        with blame(table.places[row]):
            if not text:
                raise InputError("the qubit has no name")
            qubit = survey.qubit(text)
            qubits.append(qubit)
            if broken[row]:
                survey.broken.append(frozenset([qubit]))
            for name, rows in by_field.items():
                value, uncertainty = rows[row]
                survey.record(qubit, name, value, uncertainty)
    used |= read_qubit_extras(table, qubits, survey)
    return used | read_gate_errors(table, [[qubit] for qubit in qubits], used, survey)


def _refuse_a_pair_as_header(table: HeadedTable, survey: Survey, schema: LabTables) -> None:
    """A first line such as Q1,Q2 may be a header, or the first coupler of a list that has none."""
    first = table.headings[table.columns["first"]]
    second = table.headings[table.columns["second"]]
    if schema.choice_for(first) is not None or schema.choice_for(second) is not None:
        return
    headings = {first.text.casefold(), second.text.casefold()}
    cells = {cell.casefold() for cell in table.texts("first") + table.texts("second")}
    qubits = {name.casefold() for name in survey.qubits}
    are_names = headings <= qubits | cells
    if are_names and (headings & cells or cells <= qubits):
        raise InputError(
            f"{table.source}: {first.text},{second.text} could be a header or a coupler; add the "
            f"header qubit_a,qubit_b, or pass --column qubit_a={first.text} "
            f"--column qubit_b={second.text}"
        )


def _pair_named(text: str, survey: Survey) -> tuple[str, str]:
    pair = survey.names.find_pair(text)
    if pair is None:
        raise InputError(f"{text!r:.60} is not a pair of the chip's qubits")
    return pair


def _read_couplers(table: HeadedTable, survey: Survey) -> set[int]:
    table, broken = _blank_broken_rows(table, survey)
    has_two_ends = _has_two_ends(table)
    pair_field = "pair" if "pair" in table.columns else "qubit"
    name_fields = ("first", "second") if has_two_ends else (pair_field,)
    used = _columns_of(table, *name_fields, "working", "dead")
    strays = [(math.nan, 0.0)] * len(table.rows)
    if "stray_mhz" in table.columns:
        measured = read_measurements(table, table.columns["stray_mhz"], STRAY, survey)
        strays = measured.rows()
        used |= measured.columns

    pairs = []
    names = zip(table.texts("first"), table.texts("second"), table.texts(pair_field), strict=True)
    for row, (first, second, both) in enumerate(names):
        with blame(table.places[row]):
            if has_two_ends and (first or second):
                pair = survey.known(first), survey.known(second)
            else:
                pair = _pair_named(both, survey)
            stray_mhz, uncertainty = strays[row]
            survey.couple(*pair, stray_mhz, uncertainty)
            pairs.append(pair)
            if broken[row]:
                survey.broken.append(frozenset(pair))
    used |= read_pair_extras(table, pairs, survey)
    return used | read_gate_errors(table, pairs, used, survey)


def _reader_for(table: HeadedTable) -> Reader:
    """By the fields that the table has, and by whether a qubit has more than one row."""
    fields = table.columns.keys() - {"working", "dead", "notes", "time", *OPTIONAL}
    if "frequency" in fields and fields.isdisjoint({"qubit", "t1_us", "pair", "first"}):
        return read_wide
    if "pair" in fields or _has_two_ends(table) or fields == {"qubit", "stray_mhz"}:
        return _read_couplers
    names = table.texts("qubit")
    has_row_per_point = len(set(names)) < len(names) or not all(names)
    frequencies = fields & {"frequency", "f01_mhz"}
    if has_row_per_point and frequencies:
        others = fields - frequencies
        if others - {"qubit"} == {"t1_us"}:
            return read_long
        has_bias = optional_column(table, "bias") is not None
        if has_bias and others == {"qubit"} and len(frequencies) == 1:
            return read_flux_curves
    if "qubit" not in fields:
        raise InputError(f"{table.source}: no column names the qubits; pass --column qubit=HEADING")
    return _read_qubits


def _refuse_long_form(sheet: Sheet, schema: LabTables) -> None:
    """A table that has a column of values, and another that says which quantity each is."""
    for i, (_, header) in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        headings = [Heading.of(cell) for cell in header]
        if not any(heading.key in ("value", "values") for heading in headings):
            continue
        if not any(schema.field_of(heading) in ("qubit", "pair", "first") for heading in headings):
            continue
        sample = (cells for _, cells in sheet.rows[i + 1 : i + SAMPLE_ROWS])
        for heading, cells in zip(headings, zip_longest(*sample, fillvalue=""), strict=False):
            fields = {schema.field_of(Heading.of(cell)) for cell in cells if len(cell) > 1}
            if fields & _MEASURED_FIELDS:
                raise InputError(
                    f"{sheet.source}: each row holds one value, and {heading.text!r} says of what; "
                    "give a column for each quantity and a row for each qubit, as in "
                    "qubit,f01 (GHz),anharmonicity (MHz),T1 (us)"
                )


def _required_table(sheet: Sheet, schema: LabTables) -> HeadedTable:
    """Failing all else, one with a column of qubits and others that are not understood."""
    lenient = replace(schema, enough=lambda fields: "qubit" in fields)
    table = find_table(sheet, schema) or find_table(sheet, lenient)
    if table is None:
        raise InputError(
            f"{sheet.source}: no header names a table of qubits (qubit, f_max...), couplers "
            "(qubit_a, qubit_b) or spectra (qubit, frequency, t1). Name its columns with "
            "--column FIELD=HEADING; a spectrum with no header goes in as --spectrum QUBIT=FILE"
        )
    return table


def _note_unused_sheet(sheet: Sheet, survey: Survey) -> None:
    survey.ignored.append(sheet.source)
    for _, (heading, *cells) in sheet.rows + sheet.transposed().rows:
        if len(cells) > 1 and may_hold_frequencies(Heading.of(heading), cells):
            if heading:
                where = f"{sheet.source}: column {heading!r}"
                survey.frequency_like_columns.append((where, heading))
            return


def _reading_order(entry: tuple[Reader, HeadedTable]) -> tuple[bool, int]:
    """Tables of qubits go first, since the others name their qubits, and then the fuller ones."""
    read, table = entry
    return read is not _read_qubits, -len(table.columns)


def _holds_pairs(table: HeadedTable, survey: Survey) -> bool:
    return all(survey.names.find_pair(text) for text in table.texts("qubit"))


def read_tables(sheets: list[Sheet], survey: Survey, schema: LabTables) -> None:
    """Each sheet must hold a table, except in a workbook, which may have sheets of notes too."""
    tables = []
    for sheet in sheets:
        _refuse_long_form(sheet, schema)
        may_be_notes = sheet.unit == "row" and len(sheets) > 1  # Only a workbook counts in rows.
        table = find_table(sheet, schema) if may_be_notes else _required_table(sheet, schema)
        if table is None:
            _note_unused_sheet(sheet, survey)
        else:
            tables.append((_reader_for(table), table))
    for read, table in sorted(tables, key=_reading_order):
        if read is _read_qubits and _holds_pairs(table, survey):
            read = _read_couplers
        if read is _read_couplers and _has_two_ends(table):
            _refuse_a_pair_as_header(table, survey, schema)
        used = read(schema.less_ignored(table), survey)
        note_unused(table, used, survey, schema)

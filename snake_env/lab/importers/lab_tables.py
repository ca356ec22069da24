"""A lab's tables of qubits and couplers, and telling them from its spectra."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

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
    read_pair_extras,
    read_qubit_extras,
)
from snake_env.lab.importers.spectra import read_long, read_wide
from snake_env.lab.importers.survey import QUANTITIES, Survey
from snake_env.lab.importers.values import compare_twins, measurements, note_unused
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.tabular.finding import find_table
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import STRAY, fold
from snake_env.support.tabular.sheets import Sheet
from snake_env.support.tabular.table import HeadedTable

Reader = Callable[[HeadedTable, Survey], set[int]]
_BROKEN = re.compile(
    r"dead|broken|faulty|defective|disabled|excluded|unusable|inoperable|offline"
    r"|(not|non)[ -]?(working|functional|operational|usable)"
)
_FINE = re.compile(r"|ok(ay)?|good|fine|working|alive|functional|operational|active|on(line)?|up")


def _broken_rows(table: HeadedTable, survey: Survey) -> tuple[HeadedTable, list[bool], set[int]]:
    """Which rows are marked as not working, in a column for that or in place of a value. Those
    rows' values are blanked, and the columns that were read are returned too."""
    labels = {table.columns.get(name) for name in ("qubit", "pair", "first", "second", "dead")}
    broken, rows = [], []
    marks = zip(*(map(fold, table.texts(name)) for name in ("working", "dead")), strict=True)
    for cells, place, (working, dead) in zip(table.rows, table.places, marks, strict=True):
        said = any(
            _BROKEN.fullmatch(fold(c).strip(".!")) for i, c in enumerate(cells) if i not in labels
        )
        said |= bool(NO.fullmatch(working) or working in ("bad", "down", "off", "failed"))
        said |= bool(YES.fullmatch(dead) or _BROKEN.fullmatch(dead) or dead == "x")
        if not (said or YES.fullmatch(working) or _FINE.fullmatch(working)):
            survey.notes.append(
                f"{place}: the status {working!r:.40} is not known; taken as working"
            )
        broken.append(said)
        rows.append([c if i in labels else "" for i, c in enumerate(cells)] if said else cells)
    used = {table.columns[name] for name in ("working", "dead") if name in table.columns}
    return replace(table, rows=rows), broken, used


def _qubits(table: HeadedTable, survey: Survey) -> set[int]:
    table, broken, used = _broken_rows(table, survey)
    columns = {name: table.columns[name] for name in QUANTITIES if name in table.columns}
    if "frequency" in table.columns:
        columns.setdefault("f01_mhz", table.columns["frequency"])
    values = {}
    for name, column in columns.items():
        found, read = measurements(table, column, QUANTITIES[name], survey)
        values[name], used = found.tolist(), used | read
        compare_twins(table, name, QUANTITIES[name], found[:, 0], survey)
    for i, (text, place) in enumerate(zip(table.texts("qubit"), table.places, strict=True)):
        with blame(place):
            if not text:
                raise InputError("the qubit has no name")
            qubit = survey.qubit(text)
            if broken[i]:
                survey.broken.append(frozenset([qubit]))
            for name, numbers in values.items():
                survey.record(qubit, name, *numbers[i])
    qubits = list(map(survey.known, table.texts("qubit")))
    return used | read_qubit_extras(table, qubits, survey) | {table.columns["qubit"]}


def _refuse_a_pair_as_header(table: HeadedTable, survey: Survey, schema: LabTables) -> None:
    headings = [table.headings[table.columns[name]] for name in ("first", "second")]
    cells = {cell.casefold() for name in ("first", "second") for cell in table.texts(name)}
    names = {name.casefold() for name in survey.qubits} | cells
    if all(h.text.casefold() in names and schema.choice_for(h) is None for h in headings):
        a, b = (heading.text for heading in headings)
        if {h.text.casefold() for h in headings} & cells or cells <= {
            q.casefold() for q in survey.qubits
        }:
            raise InputError(
                f"{table.source}: {a},{b} could be a header or a coupler; add the header "
                f"qubit_a,qubit_b, or pass --column qubit_a={a} --column qubit_b={b}"
            )


def _couplers(table: HeadedTable, survey: Survey) -> set[int]:
    table, broken, used = _broken_rows(table, survey)
    apart = {"first", "second"} <= table.columns.keys()
    joined = "pair" if "pair" in table.columns else "qubit"
    strays = [(math.nan, 0.0)] * len(table.rows)
    if "stray_mhz" in table.columns:
        found, read = measurements(table, table.columns["stray_mhz"], STRAY, survey)
        strays, used = found.tolist(), used | read
    rows = zip(*map(table.texts, ("first", "second", joined)), strays, table.places, strict=True)
    pairs = []
    for i, (a, b, text, stray, place) in enumerate(rows):
        with blame(place):
            pair = (
                (survey.known(a), survey.known(b))
                if apart and (a or b)
                else survey.names.find_pair(text)
            )
            if pair is None:
                raise InputError(f"{text!r:.60} is not a pair of the chip's qubits")
            survey.couple(*pair, *stray)
            pairs.append(pair)
            if broken[i]:
                survey.broken.append(frozenset(pair))
    used |= read_pair_extras(table, pairs, survey)
    return used | {table.columns[name] for name in (("first", "second") if apart else (joined,))}


def _reader(table: HeadedTable) -> Reader:
    has = table.columns.keys() - {"working", "dead", "notes", "time", *OPTIONAL}
    if "frequency" in has and not has & {"qubit", "t1_us", "pair", "first"}:
        return read_wide
    if "pair" in has or {"first", "second"} <= has or has == {"qubit", "stray_mhz"}:
        return _couplers
    names = table.texts("qubit")
    repeats = len(set(names)) < len(names) or not all(names)
    points = (
        "t1_us" in has
        and has & {"frequency", "f01_mhz"}
        and has <= {"qubit", "frequency", "f01_mhz", "t1_us"}
    )
    if points and repeats:
        return read_long
    curve = has in ({"qubit", "frequency"}, {"qubit", "f01_mhz"})
    if curve and repeats and optional_column(table, "bias") is not None:
        return read_flux_curves
    if "qubit" not in has:
        raise InputError(f"{table.source}: no column names the qubits; pass --column qubit=HEADING")
    return _qubits


def _table(sheet: Sheet, schema: LabTables) -> HeadedTable | None:
    """Failing all else, one with a column of qubits and others that are not understood."""
    return find_table(sheet, schema) or find_table(
        sheet, replace(schema, enough=lambda has: "qubit" in has)
    )


def _holds_pairs(table: HeadedTable, survey: Survey) -> bool:
    return all(survey.names.find_pair(text) for text in table.texts("qubit"))


def read_tables(sheets: list[Sheet], survey: Survey, schema: LabTables) -> None:
    """Qubit tables go first, since the others name their qubits. A workbook may hold notes too."""
    tables = []
    for sheet in sheets:
        optional = sheet.unit == "row" and len(sheets) > 1
        if table := find_table(sheet, schema) if optional else _table(sheet, schema):
            tables.append((_reader(table), table))
        elif optional:
            survey.ignored.append(sheet.source)
            if heading := _frequencies_in(sheet):
                survey.suspects.append((f"{sheet.source}: column {heading!r}", heading))
        else:
            raise InputError(
                f"{sheet.source}: no header names a table of qubits (qubit, f_max...), couplers "
                "(qubit_a, qubit_b) or spectra (qubit, frequency, t1). Name its columns with "
                "--column FIELD=HEADING; a spectrum with no header goes in as --spectrum QUBIT=FILE"
            )
    for read, table in sorted(tables, key=lambda x: (x[0] is not _qubits, -len(x[1].columns))):
        if read is _qubits and _holds_pairs(table, survey):
            read = _couplers
        if read is _couplers and {"first", "second"} <= table.columns.keys():
            _refuse_a_pair_as_header(table, survey, schema)
        note_unused(table, read(schema.less_ignored(table), survey), survey, schema)


def _frequencies_in(sheet: Sheet) -> str | None:
    """The heading of a column, in a sheet that is not understood, that may hold frequencies."""
    for each in (sheet, sheet.transposed()):
        for _, (heading, *cells) in each.rows:
            if len(cells) > 1 and may_hold_frequencies(Heading.of(heading), cells):
                return heading
    return None

"""A lab's qubit table, coupler table and T1 spectra."""

import math
import re
from collections.abc import Callable

from snake_env.errors import InputError, blame
from snake_env.importers.survey import QUANTITIES, Survey
from snake_env.tabular.quantities import LIFETIME, QUBIT_FREQUENCY, STRAY, infer_unit, parse_cell
from snake_env.tabular.sheets import Sheet
from snake_env.tabular.table import Heading, Table, find_table

_F = "(f|freq|frequency)"
VOCABULARY = {
    "first": "(qubit|q)(a|1|i|0)|a|control|from|source|first",
    "second": "(qubit|q)(b|2|j)|b|target|to|second",
    "qubit": "qubit(name|id|label|index)?|name|id|label|q",
    "pair": "(qubit)?pairs?|couplers?(name)?|edge|qubits",
    "max_mhz": f"{_F}?(01)?max(imum)?|max(imum)?{_F}(01)?|sweetspot{_F}",
    "f01_mhz": f"{_F}01|(idle|qubit|parking){_F}|{_F}(idle|q)|idle",
    "f12_mhz": f"{_F}12",
    "frequency": _F,
    "anharmonicity_mhz": "anharm(onicity)?|alpha|α|eta|η|nonlinearity",
    "readout_mhz": f"(readout|resonator|ro){_F}?|{_F}(readout|resonator|res|ro|r)",
    "idle_min_mhz": f"idlemin|minidle|{_F}min|min(imum)?{_F}",
    "idle_max_mhz": "idlemax|maxidle",
    "t1_us": "t1(time)?|relaxationtime",
    "row": "row|y",
    "column": "col(umn)?|x",
    "stray_mhz": "stray(coupling)?|chi|χ|residual(coupling)?",
}
Reader = Callable[[Table, Survey], None]


def _enough(names: set[str]) -> bool:
    pairs = "pair" in names or {"first", "second"} <= names
    return (
        pairs
        or "frequency" in names
        or ("qubit" in names and len(names) > 1)
        or {"f01_mhz", "t1_us"} <= names
    )


def _qubits(table: Table, survey: Survey) -> None:
    columns = {name: name for name in QUANTITIES if name in table.columns}
    if "frequency" in table.columns:
        columns.setdefault("f01_mhz", "frequency")
    values = {
        name: table.numbers(column, QUANTITIES[name], survey.guesses.append)
        for name, column in columns.items()
    }
    for i, (text, place) in enumerate(zip(table.texts("qubit"), table.places, strict=True)):
        with blame(place):
            if not text:
                raise InputError("the qubit has no name")
            qubit = survey.qubit(text)
            for name, numbers in values.items():
                survey.record(qubit, name, numbers[i])


def _couplers(table: Table, survey: Survey) -> None:
    strays = table.numbers("stray_mhz", STRAY, survey.guesses.append)
    joined = table.texts("pair" if "pair" in table.columns else "qubit")
    for a, b, text, stray, place in zip(
        table.texts("first"), table.texts("second"), joined, strays, table.places, strict=True
    ):
        with blame(place):
            pair = (survey.known(a), survey.known(b)) if a or b else survey.names.find_pair(text)
            if pair is None:
                raise InputError(f"{text!r:.60} is not a pair of the chip's qubits")
            survey.couple(*pair, stray)


def _frequencies(table: Table, survey: Survey) -> list[float]:
    column = "frequency" if "frequency" in table.columns else "f01_mhz"
    return table.numbers(column, QUBIT_FREQUENCY, survey.guesses.append)


def _long_spectra(table: Table, survey: Survey, only: str | None = None) -> None:
    """A row per point. An empty name repeats the one above, as merged cells do."""
    lifetimes, text = table.numbers("t1_us", LIFETIME, survey.guesses.append), ""
    for name, frequency, t1, place in zip(
        table.texts("qubit"), _frequencies(table, survey), lifetimes, table.places, strict=True
    ):
        with blame(place):
            text = only or name or text
            if not text:
                raise InputError(
                    "the spectrum names no qubit; give the file as --spectrum QUBIT=FILE"
                )
            survey.sample(survey.known(text), frequency, t1)


def _wide_spectra(table: Table, survey: Survey) -> None:
    """A column of T1 per qubit."""
    frequencies = _frequencies(table, survey)
    for i, heading in enumerate(table.headings):
        if heading.text and i != table.columns["frequency"]:
            text = (
                re.sub(rf"(?i)[ _/(\[]*[a-zµμ]{{{len(heading.unit)}}}[)\]]?$", "", heading.text)
                if heading.unit
                else heading.text
            )
            with blame(f"{table.source}: column {heading.text!r}"):
                qubit = survey.names.find(text) or survey.known(
                    re.sub(r"(?i)^t1[ _:]+|[ _]+t1$", "", text)
                )
            for frequency, t1 in zip(
                frequencies, table.numbers(i, LIFETIME, survey.guesses.append), strict=True
            ):
                survey.sample(qubit, frequency, t1)


def _reader(table: Table) -> Reader:
    has = table.columns.keys()
    if "frequency" in has and not has & {"qubit", "t1_us"}:
        return _wide_spectra
    if "pair" in has or {"first", "second"} <= has or has == {"qubit", "stray_mhz"}:
        return _couplers
    names = table.texts("qubit")
    repeats = len(set(names)) < len(names) or not all(names)
    points = (
        "t1_us" in has
        and has & {"frequency", "f01_mhz"}
        and has <= {"qubit", "frequency", "f01_mhz", "t1_us"}
    )
    return _long_spectra if points and repeats else _qubits


def read_tables(sheets: list[Sheet], survey: Survey) -> None:
    """Qubit tables go first, since the others name their qubits. A workbook may hold notes too."""
    tables = []
    for sheet in sheets:
        if table := find_table(sheet, VOCABULARY, _enough):
            tables.append((_reader(table), table))
        elif sheet.unit == "row" and len(sheets) > 1:
            survey.ignored.append(sheet.source)
        else:
            raise InputError(
                f"{sheet.source}: no header names a table of qubits (qubit, f_max...), couplers "
                "(qubit_a, qubit_b) or spectra (qubit, frequency, t1); a spectrum with no header "
                "goes in as --spectrum QUBIT=FILE"
            )
    for read, table in sorted(tables, key=lambda pair: pair[0] is not _qubits):
        read(table, survey)
        if read is not _wide_spectra:
            survey.ignored += [
                f"{table.source}: column {table.headings[i].text!r}" for i in table.other_columns
            ]


def _without_header(sheet: Sheet) -> Table:
    """Frequency and T1 in either order, or PycQED's bias, frequency, T1, T2*, T2 echo and mask."""
    sheet = min(
        sheet,
        sheet.transposed(),
        key=lambda s: max((len(cells) for _, cells in s.rows), default=math.inf),
    )
    rows = [(n, cells) for n, cells in sheet.rows if parse_cell(cells[0])]
    widths = {len(cells) for _, cells in rows}
    if widths == {6} and all(
        cells[5].lower() in ("true", "false", "0", "1", "0.0", "1.0") for _, cells in rows
    ):
        rows = [(n, cells[1:3]) for n, cells in rows if cells[5].lower() in ("false", "0", "0.0")]
        headings = ["frequency (Hz)", "t1 (s)"]
    elif widths == {2}:
        fits = [infer_unit([cells[i] for _, cells in rows], QUBIT_FREQUENCY) for i in (0, 1)]
        if all(fits) or not any(fits):
            raise InputError(f"{sheet.source}: either column could be the frequency; add a header")
        headings = ["frequency", "t1"] if fits[0] else ["t1", "frequency"]
    else:
        raise InputError(
            f"{sheet.source}: cannot tell which series are frequency and T1; add a header"
        )
    columns = {"frequency": int(headings[0] == "t1"), "t1_us": int(headings[0] != "t1")}
    return Table(
        sheet.source,
        list(map(Heading.of, headings)),
        columns,
        [sheet.where(n) for n, _ in rows],
        [c for _, c in rows],
    )


def read_spectrum(sheet: Sheet, qubit: str, survey: Survey) -> None:
    """One qubit's spectrum, from a file that need not name it."""
    table = find_table(
        sheet, VOCABULARY, lambda has: "t1_us" in has and bool(has & {"frequency", "f01_mhz"})
    )
    if table and len(set(filter(None, table.texts("qubit")))) > 1:
        raise InputError(
            f"{sheet.source}: it holds several qubits' spectra; give it as a plain FILE"
        )
    _long_spectra(table or _without_header(sheet), survey, only=qubit)

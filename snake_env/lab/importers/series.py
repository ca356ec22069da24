"""One qubit's spectrum from a file whose header is missing, or is not in our vocabulary."""

import math
import re

from snake_env.lab.importers.survey import Survey
from snake_env.support.inputs.errors import InputError
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.names import loose
from snake_env.support.tabular.quantities import (
    FREQUENCY,
    QUBIT_FREQUENCY,
    TIME,
    holds_number,
    infer_unit,
    parse_cell,
)
from snake_env.support.tabular.sheets import Row, Sheet
from snake_env.support.tabular.table import HeadedTable

_SAYS_NOTHING = re.compile(r"|[xyab]|(col(umn)?|var|v|arr|unnamed)\d*|[xy]?(data|values?|axis)")
_SOMETHING_ELSE = re.compile(
    r"detun\w*|shift|offset|delta|δ\w*|if|intermediate|bias|flux|rates?|gamma\d?|γ\d?|t2\w*|echo"
    r"|ramsey|tphi|tφ|delay|duration|wait|pop\w*|prob\w*|p[1e]|survival|signal|amp\w*|resonator"
    r"|readout|cavity"
)
_HINTS = {"frequency": re.compile(r"freq"), "t1_us": re.compile(r"t1|life|relax|decay|tau|τ")}
_UNITS = {"frequency": FREQUENCY, "t1_us": TIME}
_ADVICE = (
    "A spectrum needs the qubit's own frequency, and T1 or its rate. If this is one of those, pass "
    "--column frequency=HEADING or --column t1=HEADING"
)
# PycQED saves six series: bias, frequency, T1, T2*, T2 echo, and a mask that is true on bad points.
_PYCQED_WIDTH = 6
_TRUE, _FALSE = {"true", "1", "1.0"}, {"false", "0", "0.0"}


def _is_something_else(heading: Heading) -> bool:
    return any(map(_SOMETHING_ELSE.fullmatch, heading.words))


def _field_of(heading: Heading, qubit: str, source: str) -> str | None:
    """By its unit or a word in it. None for a heading that says nothing, such as `x`."""
    says_nothing = _SAYS_NOTHING.fullmatch(heading.key) or loose(heading.key) == loose(qubit)
    if says_nothing and not heading.unit:
        return None
    if not _is_something_else(heading):
        for name, units in _UNITS.items():
            if heading.unit in units or (not heading.unit and _HINTS[name].search(heading.key)):
                return name
    raise InputError(f"{source}: the heading {heading.text!r} is not understood. {_ADVICE}")


def _frequency_column(
    headers: list[list[Heading]], rows: list[Row], qubit: str, source: str
) -> int:
    """Which of the two it is, by the headers or else by the values."""
    candidates = set()
    for header in headers:
        for column, heading in enumerate(header):
            field = _field_of(heading, qubit, source)
            if field is not None:
                candidates.add(column if field == "frequency" else 1 - column)
    if not candidates:
        for column in (0, 1):
            if infer_unit([cells[column] for _, cells in rows], QUBIT_FREQUENCY):
                candidates.add(column)
    if len(candidates) != 1:
        raise InputError(f"{source}: either column could be the frequency; add a header")
    return candidates.pop()


def _two_headings(
    source: str, rows: list[Row], above: list[Row], qubit: str, survey: Survey
) -> list[Heading]:
    """Our own headings for two columns, with any units from the text `above` the numbers."""
    headers = [[Heading.of(cell) for cell in cells] for _, cells in above if len(cells) == 2]
    frequency_is_first = _frequency_column(headers, rows, qubit, source) == 0
    names = ["frequency", "t1"] if frequency_is_first else ["t1", "frequency"]
    if headers:
        first, second = (heading.text for heading in headers[-1])
        survey.notes.append(f"{source}: took {first!r} as {names[0]} and {second!r} as {names[1]}")
    headings = []
    for column, name in enumerate(names):
        units = [header[column].unit for header in headers if header[column].unit]
        headings.append(Heading.of(f"{name} {units[-1]}" if units else name))
    return headings


def _refuse_other_titles(sheet: Sheet) -> None:
    """A title may show that the numbers are not T1 against frequency."""
    for number, cells in sheet.rows:
        if len(cells) != 1 or parse_cell(cells[0]):
            continue
        title = Heading.of(cells[0])
        if _is_something_else(title) and not _HINTS["t1_us"].search(title.key):
            raise InputError(
                f"{sheet.where(number)}: {title.text!r:.60} is not understood. {_ADVICE}"
            )


def _width(sheet: Sheet) -> float:
    return max((len(cells) for _, cells in sheet.rows), default=math.inf)


def two_series(sheet: Sheet, qubit: str, survey: Survey) -> HeadedTable:
    """Frequency and T1 in either order, or PycQED's six series. They may be rows or columns."""
    _refuse_other_titles(sheet)
    sheet = min(sheet, sheet.transposed(), key=_width)
    start = next((i for i, (_, cells) in enumerate(sheet.rows) if holds_number(cells[0])), 0)
    above = sheet.rows[:start]
    rows = [(number, cells) for number, cells in sheet.rows[start:] if parse_cell(cells[0])]
    widths = {len(cells) for _, cells in rows}
    last_column = {cells[-1].lower() for _, cells in rows}
    if widths == {_PYCQED_WIDTH} and last_column <= _TRUE | _FALSE:
        rows = [(number, cells[1:3]) for number, cells in rows if cells[-1].lower() in _FALSE]
        headings = [Heading.of("frequency (Hz)"), Heading.of("t1 (s)")]
    elif widths == {2}:
        headings = _two_headings(sheet.source, rows, above, qubit, survey)
    else:
        advice = "add a header"
        if above:
            _, header = above[-1]
            listed = ", ".join(map(repr, header[:8]))
            advice = f"its headings are {listed:.200}. {_ADVICE}"
        raise InputError(f"{sheet.source}: cannot tell which series are frequency and T1; {advice}")
    keys = [heading.key for heading in headings]
    columns = {"frequency": keys.index("frequency"), "t1_us": keys.index("t1")}
    places = [sheet.where(number) for number, _ in rows]
    return HeadedTable(sheet.source, headings, columns, places, [cells for _, cells in rows])

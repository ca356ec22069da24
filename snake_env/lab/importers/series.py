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
    infer_unit,
    parse_cell,
)
from snake_env.support.tabular.sheets import Sheet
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
Rows = list[tuple[int, list[str]]]


def _is_other(heading: Heading) -> bool:
    return any(map(_SOMETHING_ELSE.fullmatch, heading.words))


def _field_of(heading: Heading, qubit: str, source: str) -> str | None:
    """By its unit or a word in it. None for a heading that says nothing, such as `x`."""
    blank = _SAYS_NOTHING.fullmatch(heading.key) or loose(heading.key) == loose(qubit)
    if blank and not heading.unit:
        return None
    if not _is_other(heading):
        for name, units in _UNITS.items():
            if heading.unit in units or (not heading.unit and _HINTS[name].search(heading.key)):
                return name
    raise InputError(f"{source}: the heading {heading.text!r} is not understood. {_ADVICE}")


def _two_columns(
    sheet: Sheet, rows: Rows, texts: Rows, qubit: str, survey: Survey
) -> list[Heading]:
    """Their headings, as those above the numbers bear out, and with any units from them."""
    said = [[Heading.of(cell) for cell in cells] for _, cells in texts if len(cells) == 2]
    fields = [[_field_of(h, qubit, sheet.source) for h in header] for header in said]
    firsts = {i == (name == "frequency") for pair in fields for i, name in enumerate(pair) if name}
    if not firsts:
        fits = [infer_unit([cells[i] for _, cells in rows], QUBIT_FREQUENCY) for i in (0, 1)]
        firsts = {i == 1 for i in (0, 1) if fits[i]}
    if len(firsts) != 1:
        raise InputError(f"{sheet.source}: either column could be the frequency; add a header")
    names = ["t1", "frequency"] if firsts.pop() else ["frequency", "t1"]
    for header in said[-1:]:
        taken = " and ".join(f"{h.text!r} as {n}" for h, n in zip(header, names, strict=True))
        survey.notes.append(f"{sheet.source}: took {taken}")
    units = ([h[i].unit for h in said if h[i].unit][-1:] for i in (0, 1))
    return [Heading.of(" ".join([name, *unit])) for name, unit in zip(names, units, strict=True)]


def two_series(sheet: Sheet, qubit: str, survey: Survey) -> HeadedTable:
    """Frequency and T1 in either order, or PycQED's bias, frequency, T1, T2*, T2 echo and mask."""
    titles = [row for row in sheet.rows if len(row[1]) == 1 and not parse_cell(row[1][0])]
    for number, (title,) in titles:
        if _is_other(Heading.of(title)) and not _HINTS["t1_us"].search(Heading.of(title).key):
            raise InputError(f"{sheet.where(number)}: {title!r:.60} is not understood. {_ADVICE}")
    sheet = min(
        sheet,
        sheet.transposed(),
        key=lambda s: max((len(cells) for _, cells in s.rows), default=math.inf),
    )
    is_data = [bool((found := parse_cell(cells[0])) and found[0]) for _, cells in sheet.rows]
    first = is_data.index(True) if any(is_data) else 0
    rows = [row for row in sheet.rows[first:] if parse_cell(row[1][0])]
    texts, widths = sheet.rows[:first], {len(cells) for _, cells in rows}
    masks = {cells[-1].lower() for _, cells in rows}
    if widths == {6} and masks <= {"true", "false", "0", "1", "0.0", "1.0"}:
        rows = [(n, cells[1:3]) for n, cells in rows if cells[5].lower() in ("false", "0", "0.0")]
        headings = [Heading.of("frequency (Hz)"), Heading.of("t1 (s)")]
    elif widths == {2}:
        headings = _two_columns(sheet, rows, texts, qubit, survey)
    else:
        header = ", ".join(map(repr, texts[-1][1][:8])) if texts else ""
        advice = f"its headings are {header:.200}. {_ADVICE}" if texts else "add a header"
        raise InputError(f"{sheet.source}: cannot tell which series are frequency and T1; {advice}")
    at = int(headings[0].key == "t1")
    places, cells = [sheet.where(n) for n, _ in rows], [c for _, c in rows]
    return HeadedTable(sheet.source, headings, {"frequency": at, "t1_us": 1 - at}, places, cells)

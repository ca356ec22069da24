"""When each row was measured."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import parse_cell
from snake_env.support.tabular.table import HeadedTable

_IN_HOURS = {
    "d|days?": 24.0,
    "h|hrs?|hours?": 1.0,
    "mins?|minutes?": 1 / 60,
    "s|secs?|seconds?": 1 / 3600,
}
_UNIT = "|".join(_IN_HOURS)
_WHEN = (
    "(scan|elapsed|wall|clock|lab|start|unix|epoch|measurement|acquisition)?"
    "(times?|timestamps?|date(time)?)(elapsed|ofscan|utc|unix|sincestart)?"
    "|elapsed|epoch|when|(measured|acquired|recorded|taken)at|t"
)
_HEADING = re.compile(rf"({_WHEN})(in)?(?P<unit>{_UNIT})?|(?P<alone>days?|hours?|minutes?)")
LONGEST_HOURS = 14 * 24  # with no unit, it is the largest one that keeps a history within this
EPOCH_S = 1e9  # a clock that reads more has counted since 1970


def is_time(heading: Heading) -> bool:
    """Microseconds and the like are a pulse's, and not a clock's."""
    bare_seconds = heading.unit == "seconds" and not heading.key
    known = bare_seconds or bool(_HEADING.fullmatch(heading.key))
    return known and heading.unit in ("", "s", "sec", "seconds")


def _hours_in(unit: str) -> float | None:
    return next((x for names, x in _IN_HOURS.items() if re.fullmatch(names, unit)), None)


def _date_hours(text: str) -> float:
    """A date that names no zone is taken as UTC, so that no hour is lost to summer time."""
    text = re.sub(r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3", text).removesuffix(" UTC")
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 3600


def _read(text: str) -> tuple[float, bool]:
    """The value, and whether it is in hours already."""
    number = parse_cell(text)
    if number is None or (number[1] and _hours_in(number[1]) is None):
        return _date_hours(text), True
    value = float(number[0][0]) if number[0] else math.nan
    if math.isinf(value):
        raise ValueError
    return value * (_hours_in(number[1]) or 1.0), bool(number[1])


def _inferred_unit(values: Floats) -> tuple[float, str]:
    if (least := values.min()) >= EPOCH_S:
        thousands = min(int(np.log10(least / EPOCH_S) // 3), 3)
        return 1e-3**thousands / 3600, ("s", "ms", "µs", "ns")[thousands] + " since 1970"
    units = (1.0, "hours"), (1 / 60, "minutes"), (1 / 3600, "seconds")
    return next((unit for unit in units if np.ptp(values) * unit[0] <= LONGEST_HOURS), units[-1])


def read_hours(table: HeadedTable, column: int, note: Callable[[str], None]) -> Floats:
    """An empty cell repeats the one above, as merged cells do. `note` is told of a unit that had
    to be inferred."""
    heading, cells, read = table.headings[column], table.texts(column), {}
    for cell in dict.fromkeys(cells):
        try:
            read[cell] = _read(cell)
        except (ValueError, OverflowError):
            raise InputError(
                f"{table.places[cells.index(cell)]}: {heading.text}: {cell!r:.60} is not a time; "
                "write a number, or a date such as 2026-03-14 15:09"
            ) from None
    values, done = np.array([read[cell] for cell in cells]).T
    bare, given = (done == 0) & ~np.isnan(values), ~np.isnan(values)
    if bare.any():
        named = heading.unit or (heading.words[-1] if heading.words else "")
        found = _HEADING.fullmatch(heading.key)
        factor = _hours_in(named) or _hours_in(found["unit"] or "" if found else "")
        if factor is None:
            factor, name = _inferred_unit(values[bare])
            note(f"{table.source}: {heading.text!r} has no unit; by its values it is in {name}")
        values[bare] *= factor
    if given.any() and not given[0]:
        raise InputError(f"{table.places[0]}: {heading.text}: the time is missing")
    return values[np.maximum.accumulate(np.where(given, np.arange(len(values)), 0))]

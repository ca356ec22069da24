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
_EPOCH_UNITS = ("s", "ms", "µs", "ns")


def is_time(heading: Heading) -> bool:
    """Microseconds and the like are a pulse's, and not a clock's."""
    bare_seconds = heading.unit == "seconds" and not heading.key
    known = bare_seconds or bool(_HEADING.fullmatch(heading.key))
    return known and heading.unit in ("", "s", "sec", "seconds")


def _hours_in(unit: str) -> float | None:
    for spellings, hours in _IN_HOURS.items():
        if re.fullmatch(spellings, unit):
            return hours
    return None


def _date_hours(text: str) -> float:
    """A date that names no zone is taken as UTC, so that no hour is lost to summer time."""
    text = re.sub(r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3", text).removesuffix(" UTC")
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 3600


def _read_time(text: str) -> tuple[float, bool]:
    """The value, and whether it is in hours already. Raises ValueError if it is no time."""
    number = parse_cell(text)
    if number is None:
        return _date_hours(text), True
    values, unit = number
    hours_in_unit = _hours_in(unit)
    if unit and hours_in_unit is None:
        return _date_hours(text), True
    value = float(values[0]) if values else math.nan
    if math.isinf(value):
        raise ValueError
    if hours_in_unit is None:
        return value, False
    return value * hours_in_unit, True


def _stated_unit(heading: Heading) -> float | None:
    """In hours. It is the heading's unit, its last word, or the end of a word like `timemin`."""
    last_word = heading.words[-1] if heading.words else ""
    if hours := _hours_in(heading.unit or last_word):
        return hours
    match = _HEADING.fullmatch(heading.key)
    if match and match["unit"]:
        return _hours_in(match["unit"])
    return None


def _inferred_unit(values: Floats) -> tuple[float, str]:
    """In hours, and its name."""
    earliest = values.min()
    if earliest >= EPOCH_S:
        thousands = min(int(np.log10(earliest / EPOCH_S) // 3), len(_EPOCH_UNITS) - 1)
        return 1e-3**thousands / 3600, f"{_EPOCH_UNITS[thousands]} since 1970"
    for hours, name in ((1.0, "hours"), (1 / 60, "minutes")):
        if np.ptp(values) * hours <= LONGEST_HOURS:
            return hours, name
    return 1 / 3600, "seconds"


def read_hours(table: HeadedTable, column: int, note: Callable[[str], None]) -> Floats:
    """An empty cell repeats the one above, as merged cells do. `note` is told of a unit that had
    to be inferred."""
    heading = table.headings[column]
    cells = table.texts(column)
    times = {}
    for cell in dict.fromkeys(cells):
        try:
            times[cell] = _read_time(cell)
        except (ValueError, OverflowError):
            raise InputError(
                f"{table.places[cells.index(cell)]}: {heading.text}: {cell!r:.60} is not a time; "
                "write a number, or a date such as 2026-03-14 15:09"
            ) from None
    values, in_hours = np.array([times[cell] for cell in cells]).T
    given = ~np.isnan(values)
    unitless = given & (in_hours == 0)
    if unitless.any():
        hours_in_unit = _stated_unit(heading)
        if hours_in_unit is None:
            hours_in_unit, name = _inferred_unit(values[unitless])
            note(f"{table.source}: {heading.text!r} has no unit; by its values it is in {name}")
        values[unitless] *= hours_in_unit
    if given.any() and not given[0]:
        raise InputError(f"{table.places[0]}: {heading.text}: the time is missing")
    last_given_row = np.maximum.accumulate(np.where(given, np.arange(len(values)), 0))
    return values[last_given_row]

"""When each row was measured."""

import math
import re
from collections.abc import Callable

import numpy as np

from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.dates import compact_hours, date_hours, has_year_last, is_day_first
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
LATEST_EPOCH_S = 5e9  # chosen: it leaves room for LabVIEW's clock, which starts in 1904
MIXED_HOURS = 10 * 365 * 24  # chosen: times that lie further apart are on different clocks
# Calendars that count days, each with its count on 1 January 2000. Excel's century holds the
# modified Julian dates too.
_DAY_OF_2000 = {"Excel's days": 36_526, "MATLAB's days": 730_486, "Julian days": 2_451_544}
DAYS_IN_A_CENTURY = 36_525
# Chosen spans of such counts. Seconds since midnight have the same size as Excel's days.
PLAINLY_DAYS = 62  # No history of scans is over in so few seconds.
POSSIBLY_DAYS = 731
LEAST_SHORT_DATE = 10_101
# A whole number that is also YYMMDD or DDMMYY, as it is printed with six decimals.
_SIX_DIGITS = re.compile(r"[0-3]\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])\.0{6}")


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


def _read_time(text: str, day_first: bool) -> tuple[float, bool]:
    """The value, and whether it is in hours already. Raises ValueError if it is no time."""
    number = None if has_year_last(text) else parse_cell(text)
    if number is None:
        return date_hours(text, day_first), True
    values, unit = number
    hours_in_unit = _hours_in(unit)
    if unit and hours_in_unit is None:
        return date_hours(text, day_first), True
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


def _unclear(cause: str) -> InputError:
    return InputError(
        f"{cause}; put the unit in the heading, as in 'time (days)' or 'time (s)', or write dates "
        "such as 2026-03-14 15:09"
    )


def _compact_dates(values: Floats) -> Floats | None:
    """In hours, if the values are dates such as 20260302."""
    distinct, places = np.unique(values, return_inverse=True)
    hours = np.array([compact_hours(value) for value in distinct.tolist()], float)
    are_dates = np.isfinite(hours)
    if are_dates.all():
        return hours[places]
    if are_dates.mean() >= 0.5:
        raise _unclear(f"{distinct[~are_dates][0]:.0f} is no date, though other values are")
    return None


def _day_count(values: Floats, heading: Heading) -> str | None:
    """The name of the calendar whose days these are, if they are."""
    span = np.ptp(values)
    for name, first in _DAY_OF_2000.items():
        if not first <= values.min() <= values.max() <= first + DAYS_IN_A_CENTURY:
            continue
        if span <= PLAINLY_DAYS or "date" in heading.key:
            return name
        if span <= POSSIBLY_DAYS:
            raise _unclear(f"{values[0]:.10g} may be in {name}, or in minutes or seconds")
    return None


def _epoch_unit(earliest: float) -> tuple[float, str]:
    for thousands, name in enumerate(_EPOCH_UNITS):
        if EPOCH_S <= earliest / 1e3**thousands <= LATEST_EPOCH_S:
            return 1e-3**thousands / 3600, f"{name} since 1970"
    raise _unclear(f"{earliest:.0f} is neither a date nor a time since 1970")


def _inferred_unit(values: Floats, heading: Heading) -> tuple[float, str]:
    """In hours, and its name."""
    if values.min() >= EPOCH_S:
        return _epoch_unit(values.min())
    if calendar := _day_count(values, heading):
        return 24.0, calendar
    printed = (f"{value:013.6f}" for value in np.unique(values))
    if values.min() >= LEAST_SHORT_DATE and all(map(_SIX_DIGITS.fullmatch, printed)):
        raise _unclear(f"{values[0]:06.0f} may be a date with a short year, or a count")
    if heading.key == "date":
        raise _unclear(f"{values[0]:.10g} is no date")
    for hours, name in ((1.0, "hours"), (1 / 60, "minutes")):
        if np.ptp(values) * hours <= LONGEST_HOURS:
            return hours, name
    return 1 / 3600, "seconds"


def _bare_numbers_in_hours(
    values: Floats, heading: Heading, source: str, note: Callable[[str], None]
) -> Floats:
    """A unit in the heading is believed. `day` alone may head dates too."""
    hours_in_unit = _stated_unit(heading)
    where = f"{source}: {heading.text!r}"
    with blame(where):
        if hours_in_unit is None or heading.key == "day":
            dates = _compact_dates(values)
            if dates is not None:
                return dates
        if hours_in_unit is None:
            hours_in_unit, name = _inferred_unit(values, heading)
            note(f"{where} has no unit; by its values it is in {name}")
    return values * hours_in_unit


def _read_cells(table: HeadedTable, column: int) -> Floats:
    """For each row, what `_read_time` gives."""
    cells = table.texts(column)
    distinct = dict.fromkeys(cells)

    def refusal(cell: str, cause: str) -> InputError:
        place = table.places[cells.index(cell)]
        return InputError(f"{place}: {table.headings[column].text}: {cell!r:.60} {cause}")

    day_first = is_day_first(distinct)
    if day_first is None:
        raise refusal(
            next(filter(has_year_last, distinct)),
            "may begin with its day or its month; write dates such as 2026-03-14 15:09",
        )
    times = {}
    for cell in distinct:
        try:
            times[cell] = _read_time(cell, day_first)
        except (ValueError, OverflowError):
            raise refusal(
                cell, "is not a time; write a number, or a date such as 2026-03-14 15:09"
            ) from None
    return np.array([times[cell] for cell in cells])


def read_hours(table: HeadedTable, column: int, note: Callable[[str], None]) -> Floats:
    """An empty cell repeats the one above, as merged cells do. `note` is told of a unit that had
    to be inferred."""
    heading = table.headings[column]
    values, in_hours = _read_cells(table, column).T
    given = ~np.isnan(values)
    bare = given & (in_hours == 0)
    if bare.any():
        values[bare] = _bare_numbers_in_hours(values[bare], heading, table.source, note)
        if not bare[given].all() and np.ptp(values[given]) > MIXED_HOURS:
            raise _unclear(f"{table.source}: {heading.text!r} mixes dates and plain numbers")
    if given.any() and not given[0]:
        raise InputError(f"{table.places[0]}: {heading.text}: the time is missing")
    last_given_row = np.maximum.accumulate(np.where(given, np.arange(len(values)), 0))
    return values[last_given_row]

"""Dates as people and programs write them, in hours since 1970."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

MONTHS = 12
YEARS = range(1990, 2100)  # chosen: those that a run of digits may begin with
# By their number of digits, the dates that have no separator.
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?P<clock>\D.*)?")
_YEAR_LAST = re.compile(
    r"(?P<a>\d\d?)(?P<sign>[-/.])(?P<b>\d\d?)[-/.](?P<year>\d{4})(?P<clock>\D.*)?"
)
_CLOCK = re.compile(r"(?i)[ ,t_]+(?P<hour>\d\d?)(?P<rest>:.*?) ?(?P<half>[ap]m)?")
_TUID = re.compile(r"(\d{8}-\d{6})-(\d{3})(-[0-9a-f]{6})?")  # as Quantify names a run


def _hours(moment: datetime) -> float:
    """A date that names no zone is taken as UTC, so that no hour is lost to summer time."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 3600


def compact_hours(number: float) -> float | None:
    """Of a number such as 20260302 or 20260302090000. None if it is no such date."""
    digits = f"{number:.0f}"
    if not number.is_integer() or len(digits) not in _COMPACT or int(digits[:4]) not in YEARS:
        return None
    form = _COMPACT[len(digits)]
    try:
        moment = datetime.strptime(digits, form)
    except ValueError:
        return None
    return _hours(moment)


def has_year_last(text: str) -> bool:
    return bool(_YEAR_LAST.fullmatch(text))


def is_day_first(cells: Iterable[str]) -> bool | None:
    """For a column's dates that end in their year. A number above 12 shows which is the day, and
    otherwise points do, as in 02.03.2026. None if nothing shows it, and it matters."""
    dates = [match for match in map(_YEAR_LAST.fullmatch, cells) if match]
    if any(int(date["a"]) > MONTHS for date in dates):
        return True
    if any(int(date["b"]) > MONTHS for date in dates):
        return False
    if all(date["sign"] == "." or int(date["a"]) == int(date["b"]) for date in dates):
        return True
    return None


def _iso_clock(text: str) -> str:
    """What follows a date, with an hour of two digits on a 24-hour clock."""
    clock = _CLOCK.fullmatch(text)
    if clock is None:
        return text
    hour = int(clock["hour"])
    if clock["half"]:
        hour %= 12
        if clock["half"].lower() == "pm":
            hour += 12
    return f"T{hour:02}{clock['rest']}"


def date_hours(text: str, day_first: bool) -> float:
    """Raises ValueError if it is no date."""
    text = text.removesuffix(" UTC")
    if run := _TUID.fullmatch(text):
        return _hours(datetime.fromisoformat(f"{run[1]}.{run[2]}"))
    if date := _YEAR_FIRST.fullmatch(text):
        day, month = date.group("day", "month")
    elif date := _YEAR_LAST.fullmatch(text):
        day, month = date.group("a", "b") if day_first else date.group("b", "a")
    else:
        return _hours(datetime.fromisoformat(text))
    clock = _iso_clock(date["clock"] or "")
    return _hours(datetime.fromisoformat(f"{date['year']}-{month:0>2}-{day:0>2}{clock}"))

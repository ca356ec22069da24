"""A column of times, in the forms that people and programs write."""

import pytest

from snake_env import InputError
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.table import HeadedTable
from snake_env.support.tabular.times import read_hours


def hours_between(heading, cells):
    rows = [[cell] for cell in cells.split(";")]
    places = [f"line {i}" for i in range(len(rows))]
    hours = read_hours(HeadedTable("t.csv", [Heading.of(heading)], {}, places, rows), 0, print)
    return hours[-1] - hours[0]


@pytest.mark.parametrize(
    ("heading", "cells", "hours"),
    [
        ("time", "46080.25;46082.75", 60),
        ("time", "46080,25;46082,75", 60),
        ("time", "46080;46087", 168),
        ("date", "46000;46100", 2400),
        ("time", "740040.5;740041", 12),
        ("time", "2461100.5;2461101", 12),
        ("time", "20260227;20260302", 72),
        ("day", "20260227;20260302", 72),
        ("time", "20260227.0;20260302.0", 72),
        ("time", "2026022723;2026022801", 2),
        ("time", "202602272330;202602280100", 1.5),
        ("time", "20260228233000;20260301010000", 1.5),
        ("time", "20260228 233000;20260301 010000", 1.5),
        ("time", "20260228_233000;20260301_010000", 1.5),
        ("time", "20260228-233000-000-0a1b2c;20260301-010000-000-ffee00", 1.5),
        ("time", "27.02.2026 09:00;02.03.2026 9:30", 72.5),
        ("time", "2.3.2026;3.3.2026", 24),
        ("time", "27/02/2026;02/03/2026", 72),
        ("time", "2/27/2026 12:30 AM;3/2/2026 1:00 PM", 84.5),
        ("time", "2026/2/27 9:00;2026-02-27T12:00+02:00", 1),
        ("time", "1772000000;1772003600", 1),
        ("time", "0;5", 5),
        ("time", "46080;49680", 60),
        ("time (h)", "46080;46087", 7),
        ("time (s)", "20260227;20263827", 1),
    ],
)
def test_times(heading, cells, hours):
    assert hours_between(heading, cells) == pytest.approx(hours)


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("time", "46080;46380", "may be in Excel's days, or in minutes or seconds"),
        ("time", "260227;260302", "a date with a short year"),
        ("time", "270226;020326", "a date with a short year"),
        ("time", "20260227;20260228;20260230", "20260230 is no date"),
        ("time", "2.02603E+13;2.02604E+13", "neither a date nor"),
        ("time", "02/03/2026;03/03/2026", "its day or its month"),
        ("time", "13/03/2026;03/14/2026", "is not a time"),
        ("time", "2026-03-02;46084", "mixes dates and plain numbers"),
        ("date", "302;309", "302 is no date"),
    ],
)
def test_what_is_ambiguous_is_refused_with_a_form_to_write(heading, cells, message):
    with pytest.raises(InputError, match=f"{message}.*2026-03-14 15:09"):
        hours_between(heading, cells)

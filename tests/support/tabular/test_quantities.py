"""Numbers as people type them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env.support.tabular.quantities import parse_cell, relative_uncertainty


@given(st.floats(-1e12, 1e12), st.sampled_from(["{!r}", "{:.17e}", "{:,.9f}", "{!r} ± 3"]))
def test_numbers_come_back_from_text(value, style):
    readings, unit = parse_cell(style.format(value))
    assert (float(readings[0]), unit) == (pytest.approx(value, abs=1e-9), "")


@pytest.mark.parametrize(
    ("cell", "share"),
    [
        ("14 ± 7", 0.5),
        ("14.0(14)", 0.1),
        ("14(1.4)", 0.1),
        ("5 GHz ± 50 MHz", 0.01),
        ("(4+/-1) us", 0.25),
        ("3", 0),
    ],
)
def test_uncertainties_are_read(cell, share):
    assert relative_uncertainty(cell) == pytest.approx(share)

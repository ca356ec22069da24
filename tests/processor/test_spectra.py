"""Each qubit's relaxation and flux sensitivity against frequency."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import generate, load_processor
from snake_env.processor.processor import Defects
from snake_env.processor.spectra import Spectra, flux_sensitivity, relaxation_per_us


@given(st.integers(0, 10**6))
def test_compiled_spectra_match_the_plain_ones(seed):
    processor = generate("grid:2x3", seed)
    plain, compiled = Spectra.plain(processor), Spectra.compiled(processor)
    np.testing.assert_allclose(compiled.relaxation_per_us, plain.relaxation_per_us, rtol=2e-4)
    np.testing.assert_allclose(compiled.flux_sensitivity, plain.flux_sensitivity, atol=1e-3)


def test_a_defect_adds_the_golden_rule_rate():
    processor = replace(
        load_processor("grid:1x2@0"),
        t1_us=[20, 20],
        ripple=[0, 0],
        defects=Defects([0], [6000.0], [0.1], [4.0]),
    )
    peak = 2 * (2 * np.pi * 0.1) ** 2 / (2 * np.pi * 4)
    expected = [[0.05 + peak, 0.05 + peak / 2], [0.05, 0.05]]
    np.testing.assert_allclose(relaxation_per_us(processor, np.array([6000.0, 6004.0])), expected)


def test_sensitivity_is_the_slope_of_the_flux_curve():
    processor = load_processor("grid:1x2@0")
    top, eta = processor.max_mhz[0], processor.anharmonicity_mhz[0]
    flux = 0.15 + np.array([-1e-6, 0, 1e-6])
    curve = (top + eta) * np.sqrt(np.cos(np.pi * flux)) - eta
    slope = (curve[0] - curve[2]) / 2e-6 / 5000 * processor.flux_noise[0]
    assert flux_sensitivity(processor, np.array([curve[1], top]))[0] == pytest.approx([slope, 0])

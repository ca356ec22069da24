from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import InputError, Problem, generate, load_processor
from snake_env.processor.family import load_family
from snake_env.processor.processor import Defects
from snake_env.processor.spectra import Spectra, flux_sensitivity, relaxation_per_us


def test_a_seed_fixes_the_processor():
    one, same, other = (load_processor(f"surface:3@{seed}") for seed in (7, 7, 8))
    assert np.array_equal(one.defects.frequency_mhz, same.defects.frequency_mhz)
    assert not np.array_equal(one.max_mhz, other.max_mhz)


def test_a_processor_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        load_processor("grid:1x2@0").t1_us[0] = 1


@given(st.integers(0, 2**62))
def test_bounds_respect_the_maximum_the_resonator_and_the_oscillator(seed):
    processor, bounds = generate("surface:3", seed), load_family().bounds
    for low, high in (processor.idle_bounds_mhz.T, processor.plateau_bounds_mhz.T):
        assert (high <= processor.max_mhz).all()
        assert (low >= processor.readout_mhz + bounds.above_readout_mhz).all()
    detuning = bounds.oscillator_mhz - processor.idle_bounds_mhz
    assert detuning.min() >= bounds.oscillator_min_detuning_mhz
    assert detuning.max() <= bounds.oscillator_max_detuning_mhz


def test_option_counts_are_the_papers():
    counts = Problem("surface:15@0").grid.counts
    assert counts[:449, 0].mean() == pytest.approx(225, rel=0.05)
    assert counts[449:].mean() == pytest.approx(318, rel=0.05)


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


def test_a_family_file_changes_only_what_it_names(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("[qubits]\nt1_us.median = 100\ndead_fraction = 0.1\n")
    processor = generate("surface:9", 0, family=path)
    assert 85 < np.median(processor.t1_us) < 115
    assert 130 < len(processor.layout.qubits) < 161
    assert processor.provenance.family == "mine"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[qubits]\nt2_us = 3", "qubits.t2_us: unknown key"),
        ("[defects]\nper_ghz = -1", "defects.per_ghz"),
        ("[defects]\nper_ghz = nan", "defects.per_ghz"),
        ("[qubits", "not valid TOML"),
        ("[bounds]\noscillator_mhz = 9000", "idle_bounds_mhz"),
    ],
)
def test_bad_families_are_explained(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        generate("grid:2x2", 0, family=tmp_path / "bad.toml")


@pytest.mark.parametrize(
    ("spec", "message"),
    [("surface:5", "add a seed"), ("surface:5@x", "seed"), ("no.json", "no such file"), (3, "3")],
)
def test_bad_processor_specs_are_explained(spec, message):
    with pytest.raises(InputError, match=message):
        load_processor(spec)

"""Drawing a processor from a family."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import InputError, Problem, generate, load_processor
from snake_env.processor.family import load_family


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

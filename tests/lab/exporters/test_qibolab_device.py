"""The example device keeps within its drives' bands and its biases' range."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import snake_env
from snake_env.lab.advice.start import working_point
from snake_env.rounds.runner import scan_frequencies

from helpers import ROOT, written

qibolab = pytest.importorskip("qibolab", reason="needs the dev extra")


@pytest.fixture
def problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dummy = Path(qibolab.__file__).parent / "_core" / "dummy"
    return snake_env.Problem(snake_env.import_processor(dummy))


@pytest.fixture
def device(problem, monkeypatch):
    monkeypatch.setenv("QIBOLAB_PLATFORM", "dummy")
    return runpy.run_path(ROOT / "examples/qibolab_device.py")["Platform"](problem)


def scan(device, problem):
    """Qubit 0's scan, and the drives in MHz and the biases that it played."""
    played = []

    def excited(sequence, qubits, settings):
        played.append((settings["0/drive"]["frequency"] / 1e6, settings["0/flux"]["offset"]))
        return [np.exp(-0.5)]  # a T1 of 20 µs

    device._excited = excited
    frequency_mhz = scan_frequencies(problem, 0)
    return frequency_mhz, device.scan(0, 0, frequency_mhz), *np.transpose(played)


def test_a_scan_stays_in_its_oscillators_band_and_flatters_nothing_outside(device, problem):
    channels = device.platform.instruments["dummy"].channels
    channels["0/drive"] = qibolab.IqChannel(lo="twpa_pump")
    device.platform.update({"configs.twpa_pump.frequency": 4.3e9})
    frequency_mhz, t1_us, drives, _ = scan(device, problem)
    assert (drives.min(), drives.max()) == (3900, 4000)
    measured = np.isin(frequency_mhz, drives)
    assert t1_us[measured] == pytest.approx(20)
    assert 0 < t1_us[~measured].min() <= t1_us[~measured].max() <= 10


def test_a_scan_stays_in_the_range_of_its_bias(device, problem):
    device.bias = lambda qubit, mhz: (4000 - mhz) / 100
    _, _, drives, volts = scan(device, problem)
    assert (drives.min(), volts.max()) == (3950, 0.5)


def test_a_setting_out_of_reach_changes_no_qubit(device, problem):
    rows = "".join(f"{qubit},{mhz}\n" for qubit, mhz in device.idle_mhz.items())
    written({"idles.csv": "gate,frequency (MHz)\n" + rows})
    today = working_point(problem, Path("idles.csv")).configuration
    before = device.platform.parameters
    with pytest.raises(ValueError, match="qubit 1 cannot be driven"):
        device.tune(replace(today, idle_mhz=today.idle_mhz - [20, 450, 0, 0, 0]))
    assert device.platform.parameters is before

"""Drives, oscillators and biases in a qibolab platform, and the files that go with it."""

from pathlib import Path

import pytest
from control_files import export, oscillator, platform, pulse_on, read, write_platform

from helpers import written

WIRINGS = [
    'LOS = {"q1/drive": "qcm_rf0/o1/lo", "q2/drive": "qcm_rf0/o2/lo"}',
    'CLUSTER = {"qcm_rf0": (8, {1: ["q1"], "o2": ["q2"]})}',
    'channels[qubits["q2"].drive] = IqChannel(device="octave", lo="qcm_rf0/o2/lo")',
]


@pytest.fixture
def files():
    return platform(5200, 5260)


@pytest.mark.parametrize("top_hz", [5.23e9, None])
def test_a_qubit_on_its_sweet_spot_cannot_rise(cli, files, top_hz):
    calibration, _ = files
    calibration["single_qubits"]["q1"]["qubit"]["maximum_frequency"] = 5.23e9
    write_platform(*files)
    cli.ok("import", "lab", "-o", "chip.json")
    calibration["single_qubits"]["q1"]["qubit"]["maximum_frequency"] = top_hz
    write_platform(*files)
    written({"idles.csv": "gate,frequency (MHz)\nq1,5220\nq2,5260"})
    assert "cannot rise" in cli.refused("export", "chip.json", "idles.csv", "lab", "-o", "new")


def test_a_stale_curve_is_refused_unless_the_drives_alone_are_asked_for(cli, files):
    calibration, _ = files
    calibration["single_qubits"]["q1"]["qubit"]["maximum_frequency"] = 5.205e9
    write_platform(*files)
    assert "gives 5205.0 MHz at today's bias" in export(cli, [5150, 5260], refused=True)
    export(cli, [5150, 5260], "--no-biases")
    assert read("new/parameters.json")["configs"]["q1/flux"]["offset"] == 0.15
    assert "q1: its drive went from 5200 to 5150" in Path("new/biases-to-set.txt").read_text()


def test_biases_to_set_are_listed_until_the_list_is_deleted(cli, files):
    calibration, _ = files
    del calibration["single_qubits"]["q1"]["qubit"]["sweetspot"]
    write_platform(*files)
    assert "q1: its drive went" in export(cli, [5150, 5260], "--strict", refused=True)
    owed = export(cli, [5150, 5260])["biases_to_set"]
    assert [line[:3] for line in owed] == ["q1:"]
    assert export(cli, [5150, 5220], source="new", out="newer")["biases_to_set"] == owed
    assert owed[0] in Path("newer/biases-to-set.txt").read_text()
    Path("new/biases-to-set.txt").unlink()
    export(cli, [5150, 5220], "--strict", source="new", out="last")
    assert not Path("last/biases-to-set.txt").exists()


def test_the_1_2_drive_is_the_one_that_rx12_names(cli, files):
    _, parameters = files
    parameters["configs"]["upper"] = {"kind": "iq", "frequency": 4.98e9}
    parameters["native_gates"]["single_qubit"]["q1"]["RX12"] = pulse_on("upper")
    write_platform(*files)
    export(cli, [5170, 5260])
    assert read("new/parameters.json")["configs"]["upper"]["frequency"] == 4.95e9


def test_a_1_2_drive_must_stay_in_its_band(cli, files):
    _, parameters = files
    parameters["configs"]["q1/drive12"] = {"kind": "iq", "frequency": 4.98e9}
    parameters["configs"]["q1/drive_lo"] = oscillator(5360)
    write_platform(*files)
    assert "q1/drive12 would be 410 MHz" in export(cli, [5170, 5260], refused=True)
    assert export(cli, [5170, 5260], "--max-if=420")["changes"]


def write_two_oscillators(files, code):
    _, parameters = files
    parameters["configs"] |= {"qcm_rf0/o1/lo": oscillator(5180), "qcm_rf0/o2/lo": oscillator(5450)}
    write_platform(*files)
    written({"lab/platform.py": f"open('ran', 'w')\n{code}\n"})


@pytest.mark.parametrize("code", WIRINGS)
def test_the_oscillator_comes_from_the_wiring_which_is_not_run(cli, files, code):
    write_two_oscillators(files, code)
    error = export(cli, [5200, 5000], refused=True)
    assert "450 MHz from the oscillator qcm_rf0/o2/lo" in error
    assert not Path("ran").exists()


@pytest.mark.parametrize("code", ["LOS = compute()", "not Python at all ("])
def test_an_oscillator_that_is_not_found_is_not_guessed(cli, files, code):
    write_two_oscillators(files, code)
    assert "past the range" in export(cli, [5200, 4770], refused=True)
    notes = " ".join(export(cli, [5200, 5000])["notes"])
    assert "do not say which oscillator" in notes
    assert "too far from one at 5450 MHz" in notes


def test_every_other_file_is_copied_or_named(cli, files):
    write_platform(*files)
    written({"lab/mixers/a.txt": "one", "lab/mixers/old/parameters.json": "two"})
    Path("lab/gone").symlink_to("nowhere")
    done = export(cli, [5170, 5260], out="lab/new")
    assert Path("lab/new/mixers/a.txt").read_text() == "one"
    assert Path("lab/new/mixers/old/parameters.json").read_text() == "two"
    assert len(done["files"]) == 4
    assert "gone was not copied" in " ".join(done["notes"])


def test_a_copy_that_fails_leaves_no_files(cli, files, monkeypatch):
    def full(source, target):
        Path(target).write_text("half")
        raise OSError("No space left")

    write_platform(*files)
    written({"lab/mixers/a.txt": "one", "idles.csv": "gate,frequency (MHz)\nq1,5170\nq2,5260"})
    cli.ok("import", "lab", "-o", "chip.json")
    monkeypatch.setattr("shutil.copyfile", full)
    assert "No space" in cli.refused("export", "chip.json", "idles.csv", "lab", "-o", "new")
    assert list(Path("new").iterdir()) == []

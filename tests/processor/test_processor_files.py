"""The files of processors and configurations."""

import json
import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import snake_env
from snake_env import InputError, Problem, load_configuration, load_processor
from snake_env.baselines import Random
from snake_env.support.inputs import storage

from helpers import cirq_calibration

CALIBRATION = cirq_calibration(
    {"0_0": 70.0, "0_1": 50.0, "1_0": 0, "1_1": None},
    [("0_0", "0_1"), ("0_1", "0_0"), ("q1_1", "q0_1"), ("1_0", "1_1")],
)


def write(path, data, encoding="utf-8"):
    path.write_text(json.dumps(data), encoding=encoding)
    return path


def saved(folder, spec="grid:2x2@0"):
    problem = Problem(spec)
    configuration = Random()(problem, 0)
    snake_env.save_processor(problem.processor, folder / "p.json")
    snake_env.save_configuration(configuration, problem.processor, folder / "c.json")
    return problem, configuration


@pytest.mark.slow
@given(seed=st.integers(0, 10**9))
def test_files_come_back_whole(tmp_path, seed):
    problem, configuration = saved(tmp_path, f"grid:2x3@{seed}")
    again = Problem(tmp_path / "p.json")
    assert load_configuration(tmp_path / "c.json", again.processor) == configuration
    assert again.evaluate(configuration).summary() == problem.evaluate(configuration).summary()
    snake_env.save_processor(again.processor, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "p.json").read_bytes()


def test_a_configuration_is_matched_by_name_not_by_order(tmp_path):
    problem, configuration = saved(tmp_path)
    data = json.loads((tmp_path / "c.json").read_text())
    data["idle_mhz"] = dict(reversed(data["idle_mhz"].items()))
    data["couplers"].reverse()
    data["couplers"][0]["qubits"].reverse()
    assert load_configuration(write(tmp_path / "c.json", data), problem.processor) == configuration


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d.update(version=5), "version"),
        (lambda d: d.pop("format"), "format"),
        (lambda d: d["qubits"][1].update(t1_us=-3), "qubit 0_1: t1_us is -3, outside"),
        (lambda d: d["qubits"][1].update(t1_us=float("nan")), r"qubits\[1\].t1_us"),
        (lambda d: d["qubits"][1].update(t1_us=True), r"qubits\[1\].t1_us"),
        (lambda d: d["qubits"][1].update(max_mhz=6.2), "max_mhz is 6.2"),
        (lambda d: d["qubits"][0].update(t2_us=3), "t2_us: unknown key"),
        (lambda d: d["couplers"][0].update(qubits=["0_0", "x"]), "couplers: qubit 'x'"),
        (lambda d: d["couplers"].append(d["couplers"][0]), "listed twice"),
    ],
)
def test_bad_processor_files_name_file_and_field(tmp_path, edit, message):
    saved(tmp_path)
    data = json.loads((tmp_path / "p.json").read_text())
    edit(data)
    with pytest.raises(InputError, match=rf"bad\.json: .*{message}"):
        load_processor(write(tmp_path / "bad.json", data))


def leaves(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from leaves(data[key])


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    """A problem, and the text of each kind of file."""
    folder = tmp_path_factory.mktemp("sound")
    problem, _ = saved(folder)
    write(folder / "cirq.json", CALIBRATION)
    return problem, {path.stem: path.read_text() for path in folder.glob("*.json")}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["p", "c", "cirq"])
@settings(max_examples=150)
@given(
    where=st.integers(0, 10**4),
    junk=st.sampled_from([None, "", "x", -1, 0, 1e-300, 1e300, 10**400, [], {}, [[]], True]),
)
def test_a_damaged_file_gives_finite_errors_or_a_clear_refusal(
    tmp_path, sound_files, kind, where, junk
):
    problem, texts = sound_files
    data = json.loads(texts[kind])
    spots = list(leaves(data))
    owner, key = spots[where % len(spots)]
    owner[key] = junk
    path = write(tmp_path / "damaged.json", data)
    with suppress(InputError):
        if kind == "c":
            configuration = load_configuration(path, problem.processor)
        else:
            problem = Problem(path if kind == "p" else snake_env.import_processor(path))
            configuration = Random()(problem, 0)
        assert np.isfinite(problem.evaluate(configuration).mean_cycle_error)
        assert np.isfinite(problem.cost.total(problem.options(configuration)))


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        storage.write_bytes(tmp_path / "a", b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_import_keeps_what_was_measured_and_says_what_was_not(tmp_path, encoding):
    processor = snake_env.import_processor(write(tmp_path / "c.json", CALIBRATION, encoding))
    assert processor.layout.gates[4:] == ("0_0-0_1", "0_1-1_1", "1_0-1_1")
    assert processor.t1_us[:2].tolist() == [70, 50]
    assert processor.assumed_fields()["t1_us"] == ["1_0", "1_1"]
    snake_env.save_processor(processor, tmp_path / "p.json")
    provenance = load_processor(tmp_path / "p.json").provenance
    assert provenance.measured == {"t1_us": ("0_0", "0_1")}
    assert provenance.metrics["two_qubit_xeb"]["0_0-0_1"] == (0.004, 0.004)


def test_import_refuses_files_that_disagree(tmp_path):
    other = write(tmp_path / "b.json", cirq_calibration({"0_0": 20.0}, []))
    with pytest.raises(InputError, match="qubit 0_0: t1_us is given as both 70 and 20"):
        snake_env.import_processor(write(tmp_path / "a.json", CALIBRATION), other)


@pytest.mark.parametrize(
    ("chip", "qubits", "couplers", "t1_us"), [("willow", 105, 182, 70.2), ("rainbow", 23, 32, 15.9)]
)
def test_googles_calibrations_import(samples, chip, qubits, couplers, t1_us):
    processor = snake_env.import_processor(*samples.glob(f"google/{chip}_*_calibration.json"))
    assert (len(processor.layout.qubits), len(processor.layout.couplers)) == (qubits, couplers)
    assert np.median(processor.t1_us) == pytest.approx(t1_us, abs=0.05)
    if chip == "willow":
        assert processor.layout.gates == snake_env.named_layout("willow-105").gates

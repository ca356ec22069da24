"""However `maintain` ends, a real chip is left at a configuration that was measured."""

import errno
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import snake_env
from snake_env import Configuration, InputError, Problem
from snake_env.rounds import Decision, Plan, maintain
from snake_env.rounds.signals import TimeUp, within

PROBLEM = Problem("grid:2x2@0")
START = snake_env.baselines.Snake()(PROBLEM)


class Restless:
    def maintain(self, problem, plan, seed):
        rng = np.random.default_rng(seed)
        return lambda reading: Decision(rng.integers(problem.cost.sizes), [0])


class Device:
    """`fault` may change, or replace, what round 2 answers."""

    def __init__(self, problem=None, fault=None, scan_factor=1.0):
        self.fault, self.scan_factor, self.tunings, self.measured = fault, scan_factor, [], []

    def tune(self, configuration):
        self.tunings.append(configuration)

    def measure_round(self, number):
        errors = np.array([1e-3] * 4 + [6e-3] * 4)
        errors = self.fault(errors) if self.fault and number == 2 else errors
        self.measured.append(self.tunings[-1])
        return errors

    def scan(self, number, qubit, frequency_mhz):
        return np.full(len(frequency_mhz), 25.0 * self.scan_factor)


def run(device, out, start=START, policy=None, rounds=4, **settings):
    """These devices give one answer wherever they are tuned, which the safeguards would stop."""
    plan = Plan(rounds=rounds)
    settings["safeguards"] = False
    return maintain(
        PROBLEM, start, policy or Restless(), plan, device=device, out=out, wait=False, **settings
    )


def test_on_a_full_disk_the_chip_is_tuned_back_and_the_run_resumes(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill(errors):
        monkeypatch.setattr(os, "fsync", full)
        return errors

    with pytest.raises(InputError, match=r"No space left.*The chip is tuned to the last"):
        run(device := Device(fault=fill), tmp_path / "run")
    assert device.tunings[-1] == device.measured[1] != device.measured[2]
    monkeypatch.undo()
    assert (
        run(Device(), tmp_path / "run", resume=True).score
        == run(Device(), tmp_path / "whole").score
    )


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_request_to_terminate_falls_back(tmp_path, number):
    before = signal.getsignal(number)
    device = Device(fault=lambda errors: signal.raise_signal(number))
    if before is signal.SIG_IGN:
        pytest.skip("this signal is ignored here")
    with pytest.raises(SystemExit) as stop:
        run(device, tmp_path / "run")
    assert stop.value.code == 128 + number
    assert device.tunings[-1] == device.measured[1]
    assert signal.getsignal(number) is before


@pytest.mark.slow
def test_the_command_says_where_a_terminated_run_left_the_chip(cli):
    Path("slow.py").write_text(
        "import pathlib, time\nclass Lab:\n def __init__(self, problem): pass\n"
        " def tune(self, configuration): pass\n def scan(self): pass\n"
        " def measure_round(self, number): pathlib.Path('busy').touch(); time.sleep(60)"
    )
    snake_env.save_configuration(START, PROBLEM.processor, "c.json")
    command = ["maintain", "grid:2x2@0", "c.json", "--device=slow:Lab", "--solver=belief"]
    with subprocess.Popen(
        [sys.executable, "-m", "snake_env", *command, "-o", "run"],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while not Path("busy").exists() and process.poll() is None:
            time.sleep(0.02)
        process.terminate()
        assert "Stopped. The chip is tuned to run/configuration.json" in process.stderr.read()
    assert process.returncode == 143
    assert "time limit of 0.05 s" in cli.refused(*command, "-o", "other", "--timeout=0.05")


@pytest.mark.slow
def test_a_device_that_hangs_is_given_up_on(tmp_path):
    def hang(errors):
        while True:
            with suppress(Exception):  # as a driver that retries would
                time.sleep(60)

    with pytest.raises(InputError, match="measure_round did not return within the time limit"):
        run(device := Device(fault=hang), tmp_path / "run", timeout=1)
    assert device.tunings[-1] == device.measured[1]
    with ThreadPoolExecutor(1) as pool, pytest.raises(TimeUp):
        pool.submit(within, 0.05, lambda: time.sleep(1)).result()


def test_resuming_a_folder_with_no_run_touches_nothing(tmp_path):
    with pytest.raises(InputError, match="no run to resume"):
        run(device := Device(), tmp_path / "typo", resume=True)
    assert not device.tunings
    assert not (tmp_path / "typo").exists()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda errors: 1 - errors, "not fidelities"),
        (lambda errors: np.where(errors > 2e-3, 1 - errors, errors), "most couplers"),
        (lambda errors: 100 * errors, "percentages"),
        (np.ones_like, "failed to calibrate"),
        (np.zeros_like, "no error at all"),
    ],
)
def test_a_round_that_no_chip_could_give_stops_the_run(tmp_path, fault, message):
    with pytest.raises(InputError, match=f"no chip could give this round.*{message}"):
        run(device := Device(fault=fault), tmp_path / "run")
    assert device.tunings[-1] == device.measured[1]
    assert len(run(Device(), tmp_path / "run", resume=True).measured) == 5


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3])
def test_t1_in_another_unit_stops_the_run(tmp_path, factor):
    with pytest.raises(InputError, match="give T1 in µs"):
        run(Device(scan_factor=factor), tmp_path / "run")


def test_a_gate_that_does_not_move_keeps_the_labs_own_frequency(tmp_path):
    class MovesOne:
        def maintain(self, problem, plan, seed):
            return lambda reading: Decision(np.where(np.arange(8) == 0, 3, reading.options))

    exact = Configuration(START.idle_mhz - 0.37, START.interaction_mhz - 0.61, START.upper)
    found = run(device := Device(), tmp_path / "run", exact, MovesOne())
    stored = snake_env.load_configuration(tmp_path / "run/configuration.json", PROBLEM.processor)
    assert device.tunings[0] == exact
    assert device.tunings[-1] == found.configuration == stored
    assert list(stored.frequency_mhz != exact.frequency_mhz) == list(found.moved.any(axis=0))
    assert found.moved.sum() == 1


def drop_a_value(lines):
    lines[2] = lines[2].replace("[0.001,", "[")


def change_a_value(lines):
    lines[2] = lines[2].replace("0.006", "0.007")


@pytest.mark.parametrize(
    "edit",
    [
        drop_a_value,
        change_a_value,
        lambda lines: lines.pop(4),
        lambda lines: lines.append(lines[-1]),
        lambda lines: [lines.pop() for _ in lines[1:]],
    ],
)
def test_an_edited_journal_is_blamed_and_the_chip_is_left_alone(tmp_path, edit):
    run(Device(), tmp_path / "run")
    lines = (path := tmp_path / "run/journal.jsonl").read_text().splitlines(keepends=True)
    edit(lines)
    path.write_text("".join(lines))
    with pytest.raises(InputError, match=r"journal\.jsonl: line \d+: .*edited") as refusal:
        run(device := Device(), tmp_path / "run", resume=True)
    assert "device" not in str(refusal.value).replace(str(tmp_path), "")
    assert not device.tunings


@pytest.mark.parametrize("lost", [0, 40])
def test_a_journal_that_is_cut_within_its_header_is_kept_as_it_is(tmp_path, lost):
    run(Device(), tmp_path / "run")
    header = (path := tmp_path / "run/journal.jsonl").read_text().partition("\n")[0]
    path.write_text(cut := header[: len(header) - lost])
    with pytest.raises(InputError, match="cut short within its header"):
        run(Device(), tmp_path / "run", resume=True)
    assert path.read_text() == cut


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--rounds=3", "another rounds (--rounds), 2 and not 3"),
        ("--move-price=0.001", "(--move-price), 0.0002 and not 0.001"),
        ("--circuit=arbitrary", "another circuit"),
        ("--family=sycamore", "(--family), switching and not sycamore"),
        ("--solver=policy-gradient:threshold=0", "It began with --solver rescan"),
    ],
)
@pytest.mark.slow
def test_a_refusal_to_resume_names_the_setting(cli, flag, message):
    snake_env.save_configuration(START, PROBLEM.processor, "c.json")
    command = ["maintain", "grid:2x2@0", "c.json", "--solver=rescan", "--rounds=2", "-o", "run"]
    cli.ok(*command)
    assert message in cli.refused(*command, "--resume", flag)

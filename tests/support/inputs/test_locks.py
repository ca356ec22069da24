"""One run at a time writes to a folder, on any system."""

import errno
import re
import subprocess
import sys

import filelock
import pytest

from snake_env import InputError
from snake_env.support.inputs import storage

from helpers import ROOT

HOLD_THE_FOLDER = """
import pathlib, sys
from snake_env.support.inputs import storage
with storage.open_alone(pathlib.Path(sys.argv[1])) as journal:
    journal.write(b"first")
    print("locked", flush=True)
    sys.stdin.read()
"""


def test_a_second_run_is_refused_until_the_first_has_ended(tmp_path):
    folder = tmp_path / "run"
    refusal = re.escape(f"{folder}: another run is writing to it")
    with storage.lock_folder(folder):
        with pytest.raises(InputError, match=refusal):
            storage.lock_folder(folder)
        with pytest.raises(InputError, match=refusal):
            storage.open_alone(folder / "journal.jsonl")
    with storage.open_alone(folder / "journal.jsonl"), pytest.raises(InputError, match=refusal):
        storage.lock_folder(folder)
    storage.lock_folder(folder).close()


@pytest.mark.slow
def test_a_killed_run_leaves_no_lock(tmp_path):
    journal = tmp_path / "journal.jsonl"
    command = [sys.executable, "-c", HOLD_THE_FOLDER, journal]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "locked\n"
        with pytest.raises(InputError, match="another run"):
            storage.open_alone(journal)
        run.kill()
    with storage.open_alone(journal) as resumed:
        resumed.write(b" second")
    assert journal.read_bytes() == b"first second"


def test_the_lock_is_not_on_the_journal_which_windows_would_then_make_unreadable(tmp_path):
    journal = tmp_path / "journal.jsonl"
    with storage.open_alone(journal), journal.open("rb") as reader:
        assert filelock.lock_descriptor(reader.fileno(), blocking=False)


def test_a_folder_that_holds_only_an_old_lock_is_still_new(tmp_path):
    storage.lock_folder(tmp_path).close()
    storage.require_new_folder(tmp_path)
    (tmp_path / "result").touch()
    with pytest.raises(InputError, match="already exists"):
        storage.require_new_folder(tmp_path)


def test_a_file_that_cannot_be_opened_leaves_its_folder_unlocked(tmp_path):
    (tmp_path / "journal.jsonl").mkdir()
    with pytest.raises(InputError, match="cannot be written"):
        storage.open_alone(tmp_path / "journal.jsonl")
    storage.lock_folder(tmp_path).close()


def test_a_run_works_on_a_file_system_with_no_locks(tmp_path, monkeypatch):
    def unsupported(descriptor, blocking):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock, "lock_descriptor", unsupported)
    with storage.open_alone(tmp_path / "journal.jsonl") as journal:
        journal.write(b"written")
    assert (tmp_path / "journal.jsonl").read_bytes() == b"written"


def test_none_of_our_code_imports_fcntl_which_windows_lacks():
    folders = ("snake_env", "agents", "baselines")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assert sources
    assert [path for path in sources if "fcntl" in path.read_text("utf-8")] == []

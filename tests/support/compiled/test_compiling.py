"""When a kernel is compiled, and when it comes from the cache."""

import os
import subprocess
import sys

import pytest

from snake_env.envs.vector import kernels
from snake_env.support.compiled.stamps import sources_of

KERNEL = "from snake_env.support.compiled.jit import kernel\n"
FILES = {
    "numbers_of_mine.py": "FACTOR = 2",
    "callee.py": f"{KERNEL}from numbers_of_mine import FACTOR\n"
    "@kernel\ndef inner(x): return 2 * FACTOR * x",
    "caller.py": f"{KERNEL}from callee import inner\n@kernel\ndef outer(x): return inner(x)",
    "shapes.py": "import collections\nOld = collections.namedtuple('Old', 'a')\nvalue = Old(3)",
}
# It runs a user's kernels, and some of ours, which are compiled for a class of the user's.
SCRIPT = """
import gc, caller, shapes
from snake_env.support.compiled.packing import Packed, PackedList
Packed(shapes.value).box
PackedList(shapes.value, 2)
assert gc.isenabled()
print(caller.outer(1))
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The script, run in a new process after each of a series of edits, on one cache."""
    folder = tmp_path_factory.mktemp("kernels")
    for name, text in FILES.items():
        (folder / name).write_text(text)

    def edit(name, old, new):
        (folder / name).write_text(FILES[name].replace(old, new))

    def run():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.run(
            command, cwd=folder, env=environment, check=True, capture_output=True, text=True
        )

    done = {"first": run()}
    assert list(folder.rglob("caller.outer*.nbi"))
    edit("callee.py", "2", "5")
    done["callee edited"] = run()
    edit("numbers_of_mine.py", "2", "3")
    edit("shapes.py", "Old", "New")
    done["constant edited, class renamed"] = run()
    return done


@pytest.mark.slow
def test_compiling_our_kernels_is_announced_once_and_loading_them_is_not(runs):
    assert runs["first"].stderr.count("Compiling") == 1
    assert "Compiling" not in runs["callee edited"].stderr


@pytest.mark.slow
def test_an_edit_to_a_callee_or_a_constant_in_another_file_is_compiled_in(runs):
    assert [run.stdout for run in runs.values()] == ["4\n", "10\n", "15\n"]


@pytest.mark.slow
def test_a_cache_that_names_a_class_since_renamed_is_compiled_again(runs):
    assert "Compiling" in runs["constant edited, class renamed"].stderr


def test_a_kernels_cache_depends_on_its_callees_and_not_on_how_files_are_read():
    used = sources_of(kernels.__name__)
    folders = {name.removeprefix("snake_env.").rpartition(".")[0] for name in used}
    assert "snake_env.support.compiled.simd" in used
    assert {"envs.observations", "estimator"} <= folders
    assert folders.isdisjoint({"lab.importers", "support.tabular", "support.inputs"})

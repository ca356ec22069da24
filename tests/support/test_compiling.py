import os
import subprocess
import sys

import gymnasium as gym
import pytest

from snake_env.support.compiled.stamps import sources_of


def test_python_says_once_that_it_is_compiling_and_not_when_it_is_cached(tmp_path):
    script = "import gc, snake_env; snake_env.Problem('grid:1x2@0').spectra; assert gc.isenabled()"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script]
    runs = [subprocess.run(command, env=environment, capture_output=True, check=True) for _ in "ab"]
    assert [(run.stdout, run.stderr.count(b"Compiling")) for run in runs] == [(b"", 1), (b"", 0)]


def test_a_kernels_cache_depends_on_its_callees_and_on_no_importer():
    gym.make_vec("snake_env/Assign-v1")
    used = {name.split(".", 1)[1] for name in sources_of("snake_env.envs.vector.kernels")}
    assert {"envs.observations.outlook_kernels", "compiled.simd", "estimator.tables"} <= used
    assert {name.split(".")[0] for name in used}.isdisjoint({"importers", "tabular", "inputs"})


def run_in(folder, script):
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)


@pytest.mark.parametrize("edited", ["callee", "numbers_of_mine"])
def test_an_edit_to_another_file_of_any_name_is_compiled_in(tmp_path, edited):
    head = "from snake_env.support.compiled.jit import kernel\n"
    (tmp_path / "numbers_of_mine.py").write_text("FACTOR = 2")
    (tmp_path / "callee.py").write_text(
        f"{head}from numbers_of_mine import FACTOR\n@kernel\ndef inner(x): return 2 * FACTOR * x"
    )
    (tmp_path / "caller.py").write_text(
        f"{head}from callee import inner\n@kernel\ndef outer(x): return inner(x)"
    )
    script = "import caller; print(caller.outer(1))"
    assert run_in(tmp_path, script).stdout == "4\n"
    assert list(tmp_path.rglob("caller.outer*.nbi"))
    path = tmp_path / f"{edited}.py"
    path.write_text(path.read_text().replace("2", "5"))
    assert run_in(tmp_path, script).stdout == "10\n"


def test_a_cache_that_names_a_class_since_renamed_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    for name in ("Old", "New"):
        (tmp_path / "shapes.py").write_text(
            f"import collections\n{name} = collections.namedtuple('{name}', 'a')"
        )
        script = "import shapes, snake_env.support.compiled.packing as p\n"
        script += f"p.Packed(shapes.{name}(3)).box"
        assert "Compiling" in run_in(tmp_path, script).stderr

"""The package as a user gets it: a wheel, installed away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import ROOT

pytestmark = pytest.mark.slow


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_registers_every_id_without_torch_or_matplotlib():
    script = (
        "import sys, gymnasium\n"
        "gymnasium.make('snake_env:snake_env/Assign-v0')\n"
        "from snake_env.envs import ENVIRONMENTS\n"
        "[gymnasium.make(name) for name in ENVIRONMENTS]\n"
        "print(sorted({'torch', 'matplotlib', 'scipy.optimize'} & set(sys.modules)))"
    )
    assert python("-c", script).strip() == "[]"


def test_the_wheel_holds_one_package_and_runs_with_nowhere_to_cache(tmp_path):
    skipped = shutil.ignore_patterns(".*", "build", "runs", "__pycache__", "*.egg-info")
    shutil.copytree(ROOT, tmp_path / "source", ignore=skipped)
    python("-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, tmp_path / "source")
    site = tmp_path / "site"
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["snake_env"]
    assert (site / "snake_env/py.typed").exists()

    # Permissions do not stop root, so files stand where the cache folders would go.
    for package in list(site.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG", "NUMBA"))}
    environment |= {"PYTHONPATH": str(site), "HOME": str(tmp_path / "home")}
    script = (
        "import json, snake_env as s, snake_env.baselines as b, snake_env.configs as c\n"
        "p = s.Problem('surface:3@0')\n"
        "print(json.dumps([b.__file__, c.__file__, p.evaluate(b.Snake(1)(p)).mean_cycle_error]))"
    )
    *files, error = json.loads(python("-c", script, cwd=tmp_path, env=environment))
    assert all(Path(file).is_relative_to(site) for file in files)
    assert 0.003 < error < 0.01
    assert not list(tmp_path.rglob("*.nbi"))

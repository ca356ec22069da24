"""Every setting and every flag has a limit."""

import subprocess
import sys
from dataclasses import fields

import pytest

from snake_env import InputError
from snake_env.methods.specs import BUILT_IN, load_method

CHIP = "surface:3@0"


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("value", [10**12, 10**20, 10**400, "1e300", "inf", "nan", -1])
def test_every_setting_of_every_method_has_a_limit(name, value):
    for field in fields(BUILT_IN[name]):
        if field.name not in ("start", "scheduler"):
            with pytest.raises(InputError, match=field.name):
                load_method(f"{name}:{field.name}={value}")


@pytest.mark.slow
def test_every_numeric_flag_is_bounded_here_or_by_the_library(cli):
    cli.ok("optimize", CHIP, "-o", "c.csv")
    for arguments in [
        ["bound", CHIP, "--sweeps"],
        ["drift", CHIP, "-o", "x", "--days"],
        ["maintain", CHIP, "c.csv", "--rounds"],
        ["maintain", CHIP, "c.csv", "--hours"],
        ["maintain", CHIP, "c.csv", "--cycles"],
        ["refine", CHIP, "c.csv", "--budget"],
        ["standby", CHIP, "c.csv", "--out=x", "--count"],
        ["measure", CHIP, "--out=x", "--configurations"],
        ["qec", CHIP, "--shots"],
        ["qec", CHIP, "--distance"],
        ["bench", "demo", "--workers"],
        ["bench", "calibrate", "--budget"],
        ["bench", "calibrate", "--seeds"],
        ["train", "demo", "--out=x", "--steps"],
        ["optimize", CHIP, "--seed"],
    ]:
        assert cli.refused(*arguments, 10**40)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_a_bound_that_cannot_fit_in_memory_is_refused():
    limited = 'ulimit -v 3000000; exec "$0" -m snake_env bound surface:23@0 --bins 128'
    done = subprocess.run(["sh", "-c", limited, sys.executable], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "bins: 128 would need" in done.stderr

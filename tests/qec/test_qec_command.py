"""`snake-env qec`."""

from pathlib import Path

import pytest

from snake_env import qec
from snake_env.qec.logical import LogicalError

from helpers import FIXTURES

stim = pytest.importorskip("stim", reason="needs the qec extra")
FILES = FIXTURES / "awkward" / "stim"


@pytest.mark.slow
def test_the_qec_command(cli):
    cli.ok("optimize", "hex:3@0", "-o", "c.json")
    (run,) = cli.json("qec", "hex:3@0", "c.json", "--shots", 0, "-o", "noisy.stim")["circuits"]
    saved = qec.detection_rates(stim.Circuit(Path("noisy.stim").read_text()))
    assert saved.mean == pytest.approx(run["detection_rate"], rel=1e-4)
    arguments = ["--distance=3", "--distance=5", "--rounds=2", "--shots=2000", "--workers=1"]
    out = cli.ok("qec", "surface:5@0", *arguments, "--budget")
    assert "standard:5" in out and "Λ = " in out and "Budget of 1/Λ" in out
    assert "no detectors" in cli.refused("qec", "surface:3@0", "--circuit", "xeb")


@pytest.mark.slow
def test_a_files_circuit_is_decoded(cli, samples):
    found = cli.json(
        "qec", f"stim:{samples}/stim/walking_d3.stim@0", "--shots", 3000, "--workers", 1
    )
    (run,) = found["circuits"]
    assert run["rounds"] == 8
    assert 1e-3 < run["logical_error_per_cycle"]["value"] < 0.05


def test_a_code_that_matching_cannot_decode_still_gives_its_detection_rates(cli):
    text = cli.ok("qec", f"stim:{FILES}/undetectable.stim@0", "--shots=100")
    assert "mean detection rate" in text
    assert text.splitlines()[-1].endswith(
        "some errors flip the observable, and no detector sees them"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("errors", "shots", "told"),
    [(150, 300, False), (115, 273, False), (0, 5, False), (0, 30, True), (4500, 10_000, True)],
)
def test_a_saturated_logical_error_is_not_given_as_a_rate(cli, monkeypatch, errors, shots, told):
    """The counts are given, as sinter takes no seed. A coin makes 115 in 273 now and then."""
    decoded = [LogicalError(1000, 10, 2), LogicalError(shots, errors, 2)]
    monkeypatch.setattr("snake_env.cli.qec.logical_errors", lambda *_, **__: decoded)
    out = cli.ok("qec", "surface:5@0", "--distance=3", "--distance=5", "--rounds=2")
    assert out.count("Logical error per cycle") == 1 + told
    assert ("Λ = " in out, "no better than a guess" in out) == (told, not told)

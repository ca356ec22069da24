"""Refusing events that the circuit cannot have made."""

import numpy as np
import pytest
import stim
from planted_errors import our_code, sample, stims_code, with_planted_errors, write_events

from snake_env.qec import diagnose
from snake_env.qec.diagnosis import events as reading
from snake_env.support.inputs.errors import InputError


@pytest.mark.parametrize("kind", reading.FORMATS)
@pytest.mark.parametrize(
    "other", [stims_code(rounds=9), stims_code(5, rounds=4)], ids=["fewer", "more"]
)
def test_another_circuits_events_are_refused(tmp_path, kind, other):
    noisy = with_planted_errors(other)[0]
    path = write_events(tmp_path / f"e.{kind}", noisy, sample(noisy, 6400), kind)
    with pytest.raises(InputError, match="not fit the circuit"):
        diagnose(stims_code(), path)


def test_other_things_than_events_are_refused(tmp_path):
    circuit, rng = stims_code(), np.random.default_rng(0)
    events = sample(with_planted_errors(circuit)[0], 20_000)
    (tmp_path / "empty.b8").touch()
    (tmp_path / "events.bin").write_bytes(b"\x81\x00" * 50)
    for given_events, message in [
        (rng.random(events.shape) < 0.5, "stim m2d"),
        (rng.permuted(events, axis=0), "fire together"),
        (events[:, rng.permutation(80)], "fire together"),
        (sample(with_planted_errors(our_code("standard:3"))[0], 20_000), "fire together"),
        (events[:, :-1], r"shape \(shots, 80\)"),
        (tmp_path / "empty.b8", "no shots"),
        (tmp_path / "events.bin", "give --format"),
        (tmp_path / "missing.b8", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=message):
            diagnose(circuit, given_events)
    with pytest.raises(InputError, match="detectors"):
        diagnose(stim.Circuit("CX 0 1\nM 0 1"), events)

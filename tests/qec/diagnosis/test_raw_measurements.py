"""Raw measurements and their sweep bits, in place of detection events."""

import numpy as np
import pytest
import stim
from planted_errors import stims_code, with_planted_errors

from snake_env.qec import diagnose
from snake_env.qec.diagnosis import events as reading
from snake_env.support.inputs.errors import InputError

SHOTS = 640


@pytest.fixture(scope="module")
def swept():
    """A circuit whose sweep bit flips a data qubit, with measurements, sweep bits and events."""
    noisy, _ = with_planted_errors(stims_code(rounds=3))
    start, _, rest = str(noisy).partition("TICK")
    halves = []
    for bit, gate in enumerate(("I", "X")):
        sampler = stim.Circuit(f"{start}{gate} 10\nTICK{rest}").compile_sampler(seed=bit)
        halves.append(sampler.sample(SHOTS))
    sweep = np.random.default_rng(0).random((SHOTS, 1)) < 0.5
    measured = np.where(sweep, halves[1], halves[0])
    circuit = stim.Circuit(f"{start}CX sweep[0] 10\nTICK{rest}")
    converter = circuit.compile_m2d_converter()
    events = converter.convert(measurements=measured, sweep_bits=sweep, append_observables=False)
    return circuit, measured, sweep, events


@pytest.mark.parametrize("kind", reading.FORMATS)
def test_files_give_what_their_events_give(cli, swept, kind):
    circuit, measured, sweep, events = swept
    circuit.to_file("c.stim")
    for name, bits in (("m", measured), ("s", sweep)):
        path = f"{name}.{kind}"
        stim.write_shot_data_file(data=bits, path=path, format=kind, num_measurements=bits.shape[1])
    found = cli.json("diagnose", "c.stim", f"m.{kind}", "--sweep", f"s.{kind}")
    expected = diagnose(circuit, events)
    assert [gate["error"] for gate in found["gates"]] == [gate.error for gate in expected.gates]


def test_pieces_of_unequal_sizes_stay_in_step(swept):
    circuit, measured, sweep, events = swept
    found = diagnose(circuit, np.array_split(measured, 3), sweep=np.array_split(sweep, 7))
    assert found == diagnose(circuit, events)


def test_a_circuit_without_sweep_bits_needs_none():
    noisy, _ = with_planted_errors(stims_code(rounds=3))
    measured = noisy.compile_sampler(seed=0).sample(SHOTS)
    events = noisy.compile_m2d_converter().convert(measurements=measured, append_observables=False)
    assert diagnose(noisy, measured, measurements=True) == diagnose(noisy, events)
    with pytest.raises(InputError, match="the circuit has none"):
        diagnose(noisy, measured, sweep=np.zeros((SHOTS, 1), bool))


def test_sweep_bits_that_are_missing_or_miscounted_are_refused(swept):
    circuit, measured, sweep, _ = swept
    for given, message in [
        (None, "--sweep"),
        (sweep[:-1], "fewer shots"),
        ([sweep, sweep[:1]], "more shots"),
        (np.tile(sweep, 2), r"sweep bits must be booleans of shape \(shots, 1\)"),
    ]:
        with pytest.raises(InputError, match=message):
            diagnose(circuit, measured, measurements=True, sweep=given)


def test_googles_measurements_give_what_their_events_give(samples):
    folder = samples / "sycamore-2022" / "surface_code_bX_d3_r05_center_3_5"
    circuit = folder / "circuit_ideal.stim"
    found = diagnose(circuit, folder / "measurements.b8", sweep=folder / "sweep.b8")
    assert found == diagnose(circuit, folder / "detection_events.b8")

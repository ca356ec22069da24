"""`diagnose`, and the wait of a data qubit."""

import re
import tracemalloc

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import Problem, generate, save_configuration
from snake_env.baselines import Propagate, Random
from snake_env.circuits.noise import add_noise, memory_experiment
from snake_env.qec import detection_rates, diagnose, noisy_circuit
from snake_env.qec.diagnosis import events as reading
from snake_env.qec.diagnosis import kernels, tallies
from snake_env.qec.diagnosis.design import design_of
from snake_env.rounds.learning.logs import load_log
from snake_env.support.inputs.errors import InputError

USUAL = {"single-qubit": 1e-3, "readout": 8e-3, "reset": 1.5e-3, "data idle": 9e-3}


def planted(program, seed=0):
    """With unequal errors, and two bad gates. Returns the circuit, and each pair's error."""
    rng, pairs, others = np.random.default_rng(seed), {}, {}

    def rates(channel, qubits):
        if channel != "two-qubit":
            drawn = USUAL.get(channel, 0) * rng.lognormal(0, 0.3)
            return others.setdefault((channel, qubits), drawn)
        drawn = 0.035 if len(pairs) in (7, 19) else 5e-3 * rng.lognormal(0, 0.4)
        return pairs.setdefault(tuple(sorted(qubits)), drawn)

    return add_noise(program.flattened(), rates).without_tags(), pairs


def ours(code, rounds=10):
    return memory_experiment(Problem(f"{code}@0").circuit, rounds)


def stims(distance=3, rounds=10, **noise):
    name = "surface_code:rotated_memory_z"
    return stim.Circuit.generated(name, distance=distance, rounds=rounds, **noise)


def sample(circuit, shots, **how):
    return circuit.compile_detector_sampler(seed=1).sample(shots, **how)


@pytest.mark.parametrize("code", ["standard:5", "hex:5", "walking:5", "iswap:5", "stim"])
def test_a_million_cycles_give_each_two_qubit_error(code):
    noisy, true = planted(stims(5) if code == "stim" else ours(code))
    found = diagnose(noisy.without_noise(), sample(noisy, 100_000, bit_packed=True))
    pairs = [gate for gate in found.gates if len(gate.qubits) == 2 and gate.channel == "two-qubit"]
    assert {gate.qubits for gate in pairs} == set(true) and found.cycles == 1_000_000
    assert np.median([abs(gate.error / true[gate.qubits] - 1) for gate in pairs]) < 0.11
    assert np.mean([gate.low <= true[gate.qubits] <= gate.high for gate in pairs]) > 0.86
    assert np.median([gate.high / gate.error for gate in pairs]) < 1.4
    assert {g.qubits for g in found.gates[:2]} == {q for q, x in true.items() if x == 0.035}


def test_the_circuits_own_noise_is_not_read():
    noisy, _ = planted(stims())
    events = sample(noisy, 2000)
    wrong = stims(after_clifford_depolarization=0.1)
    assert diagnose(wrong, events) == diagnose(stims(), events)


def test_errors_that_look_alike_are_named_and_may_have_it_all():
    bad = {("single-qubit", (q,)): 0.02 for q in [2]}
    noisy = add_noise(stims().flattened(), lambda c, q: bad.get((c, q), 2e-3 * (c != "cphase")))
    gate = next(g for g in diagnose(stims(), sample(noisy, 50_000)).gates if g.qubits == (2,))
    assert ("readout", (2,)) in gate.alike and gate.low == 0 and gate.high > 0.02


@pytest.mark.parametrize("program", [stims(rounds=40), ours("walking:3", 23), ours("hex:3", 14)])
def test_a_folded_circuit_counts_what_the_whole_one_has(program):
    noisy, _ = planted(program)
    design, events = design_of(str(program)), sample(noisy, 300)
    tally = tallies.counted(design, reading.pieces_of(events, program))
    assert design.fold.extra > 0
    assert tallies.mean_rate(design, tally.parities) == pytest.approx(events.mean())
    uniform = add_noise(program.flattened(), lambda channel, _: 4e-3 * (channel != "cphase"))
    means = tallies.expected(design, design.strength(np.full(len(design.sources), 4e-3)))
    assert tallies.mean_rate(design, means) == pytest.approx(detection_rates(uniform).mean)


def test_one_long_shot_will_do():
    long = stims(rounds=200_000, after_clifford_depolarization=4e-3)
    found = diagnose(long, sample(long, 1))
    errors = [gate.error for gate in found.gates if len(gate.qubits) == 2]
    assert found.cycles == 200_000 and np.median(errors) == pytest.approx(4e-3, rel=0.1)


def test_drawn_statistics_have_the_means_and_covariances_of_stims():
    program, shots, repeats = ours("standard:3"), 4096, 400
    design, rng = design_of(str(program)), np.random.default_rng(0)
    pauli = {source: 6e-3 * rng.lognormal(0, 0.6) for source in design.sources}
    noisy = add_noise(program, lambda channel, q: pauli.get((channel, tuple(sorted(q))), 0))
    strength = design.strength(np.array(list(pauli.values())))
    sampler = noisy.compile_detector_sampler(seed=0)
    real, direct = (
        np.array([kernels.measured_sums(design.subsets, make().parities) for _ in range(repeats)])
        for make in (
            lambda: tallies.counted(design, [sampler.sample(shots, bit_packed=True)]),
            lambda: tallies.drawn(design, strength, shots, rng),
        )
    )
    off = (real.mean(0) - direct.mean(0)) / real.std(0) * (repeats / 2) ** 0.5
    assert np.abs(off).max() < 4.5 and off.std() < 1.3
    assert np.abs(np.log(direct.std(0) / real.std(0))).max() < 0.25
    first, second = (np.corrcoef(x.T)[np.triu_indices(x.shape[1], 1)] for x in (real, direct))
    assert second[first > 0.4].mean() == pytest.approx(first[first > 0.4].mean(), abs=0.08)
    assert (first - second).std() < 1.2 * (2 / repeats) ** 0.5


def written(path, circuit, events, kind, observables=0):
    sizes = {"num_detectors": circuit.num_detectors, "num_observables": observables}
    stim.write_shot_data_file(data=events, path=path, format=kind, **sizes)
    return path


@pytest.mark.parametrize("kind", reading.FORMATS)
@settings(max_examples=12)
@given(
    rounds=st.sampled_from([1, 3, 40]),
    blocks=st.integers(1, 5),
    rate=st.sampled_from([0.002, 0.2]),
    observables=st.integers(0, 1),
    piece=st.sampled_from([16, 1 << 20]),
)
def test_every_format_is_read_in_pieces(
    tmp_path_factory, kind, rounds, blocks, rate, observables, piece
):
    circuit, rng = stims(rounds=rounds), np.random.default_rng(blocks)
    events = rng.random((64 * blocks, circuit.num_detectors + observables)) < max(
        rate, 1 / rounds / 8
    )
    path = written(tmp_path_factory.mktemp("e") / f"e.{kind}", circuit, events, kind, observables)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "PIECE_BYTES", piece)
        packed = np.concatenate(list(reading.read_events(path, circuit)))
    read = np.unpackbits(packed, axis=1, count=circuit.num_detectors, bitorder="little")
    assert np.array_equal(read, events[:, : circuit.num_detectors])


@pytest.mark.parametrize("kind", reading.TEXT_FORMATS)
def test_text_as_windows_saves_it_gives_the_same(tmp_path, kind):
    events = sample(planted(stims())[0], 500)
    path = written(tmp_path / f"e.{kind}", stims(), events, kind)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b" \r\n").rstrip())
    assert diagnose(stims(), path) == diagnose(stims(), events)


def test_a_repetition_codes_cycles_are_counted():
    code = stim.Circuit.generated("repetition_code:memory", distance=5, rounds=50)
    assert design_of(str(code)).cycles == 50


def test_memory_is_flat_in_the_events(tmp_path):
    noisy, peaks = planted(stims())[0], []
    for shots in (1000, 300_000, 1_200_000):
        noisy.compile_detector_sampler(seed=0).sample_write(
            shots, filepath=tmp_path / "e.b8", format="b8"
        )
        tracemalloc.start()
        assert diagnose(noisy, tmp_path / "e.b8").shots == shots
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize("kind", reading.FORMATS)
@pytest.mark.parametrize("other", [stims(rounds=9), stims(5, rounds=4)], ids=["fewer", "more"])
def test_another_circuits_events_are_refused(tmp_path, kind, other):
    noisy = planted(other)[0]
    path = written(tmp_path / f"e.{kind}", noisy, sample(noisy, 6400), kind)
    with pytest.raises(InputError, match="not fit the circuit"):
        diagnose(stims(), path)


def test_other_things_than_events_are_refused(tmp_path):
    circuit, rng = stims(), np.random.default_rng(0)
    events = sample(planted(circuit)[0], 20_000)
    (tmp_path / "empty.b8").touch()
    (tmp_path / "events.bin").write_bytes(b"\x81\x00" * 50)
    for given_events, message in [
        (rng.random(events.shape) < 0.5, "stim m2d"),
        (rng.permuted(events, axis=0), "fire together"),
        (events[:, rng.permutation(80)], "fire together"),
        (sample(planted(ours("standard:3"))[0], 20_000), "fire together"),
        (events[:, :-1], r"shape \(shots, 80\)"),
        (tmp_path / "empty.b8", "no shots"),
        (tmp_path / "events.bin", "give --format"),
        (tmp_path / "missing.b8", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=message):
            diagnose(circuit, given_events)
    with pytest.raises(InputError, match="detectors"):
        diagnose(stim.Circuit("CX 0 1\nM 0 1"), events)


def test_noise_of_another_kind_is_fitted_with_a_warning(cli):
    text = re.sub(
        r"DEPOLARIZE2\((.*)\) (\d+) (\d+)\n", r"E(\1) Z\2 X\3\n", str(planted(stims())[0])
    )
    stims().to_file("c.stim")
    written("e.b8", stims(), sample(stim.Circuit(text), 50_000), "b8")
    code, _, said = cli("diagnose", "c.stim", "e.b8")
    assert code == 0 and "the fit is poor" in said


def test_the_command_lists_draws_and_logs(cli, tmp_path):
    problem = Problem("standard:3@0")
    chosen = Propagate(workers=1)(problem)
    save_configuration(chosen, problem.processor, tmp_path / "c.json")
    noisy = noisy_circuit(problem, chosen)
    noisy.to_file(tmp_path / "c.stim")
    written(tmp_path / "e.dets", noisy, sample(noisy, 100_000), "dets")
    files = tmp_path / "c.stim", tmp_path / "e.dets"
    logging = "--log", tmp_path / "log.csv", "--processor", "standard:3@0", "--configuration"
    gates = cli.json("diagnose", *files, *logging, "c.json")["gates"]
    assert [g["error"] for g in gates] == sorted((g["error"] for g in gates), reverse=True)
    shown = cli.ok("diagnose", *files, "--plot", tmp_path / "p.png", *logging, tmp_path / "c.json")
    assert "two-qubit {}-{}".format(*gates[0]["qubits"]) in shown and (tmp_path / "p.png").exists()
    log = load_log([tmp_path / "log.csv"], problem)
    assert log.names == ["diagnosis 1", "diagnosis 2"]
    assert np.array_equal(log.sweeps[0].frequency_mhz, chosen.frequency_mhz)
    misses = log.sweeps[0].errors[17:] / problem.evaluate(chosen).cycle_error - 1
    assert np.nanmedian(np.abs(misses)) < 0.15


def test_the_memory_objective_adds_the_wait_and_nothing_else():
    chip = generate("standard:3", 0, family="measured")
    plain, memory = (Problem(chip, f"objective={name}") for name in ("detection", "memory"))
    chosen = Random()(plain, 0)
    report = memory.evaluate(chosen)
    assert report.mean_cycle_error == plain.evaluate(chosen).mean_cycle_error
    assert report.objective > plain.evaluate(chosen).objective
    assert memory.cost.total(memory.options(chosen)) / 24 == pytest.approx(report.objective, 1e-4)
    assert np.count_nonzero(memory.circuit.wait_weights) == 9
    rates = [
        detection_rates(noisy_circuit(memory, Propagate(workers=1)(p))).mean
        for p in (memory, plain)
    ]
    assert rates[0] < rates[1]


def test_a_wait_follows_the_idle_only_where_that_is_asked_for():
    def waits(problem, **how):
        noisy = noisy_circuit(problem, Random()(problem, 0), **how)
        return {
            x.targets_copy()[0].value: x.gate_args_copy()[0] for x in noisy if x.tag == "data idle"
        }

    plain, memory = Problem("standard:3@0"), Problem("standard:3@0", "objective=memory")
    assert set(waits(plain).values()) == set(waits(memory, wait=False).values()) == {9e-3}
    assert waits(plain, wait=True) == waits(memory)
    parts = plain.evaluate(Random()(plain, 0)).by_mechanism
    per_gate = 1.5 * (parts["relaxation"] + parts["dephasing"])
    for qubit, error in waits(memory).items():
        linear = per_gate[qubit] * 450 / plain.processor.control.sq_ns
        assert error == pytest.approx(-0.75 * np.expm1(-linear / 0.75), rel=1e-4)

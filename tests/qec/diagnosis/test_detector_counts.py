"""The design of a circuit, and the parities that are counted or drawn on it."""

import numpy as np
import pytest
import stim
from planted_errors import our_code, sample, stims_code, with_planted_errors

from snake_env.circuits.noise import add_noise
from snake_env.qec import detection_rates
from snake_env.qec.diagnosis import counts, kernels
from snake_env.qec.diagnosis import events as reading
from snake_env.qec.diagnosis.design import design_of


@pytest.mark.slow
@pytest.mark.parametrize(
    "program", [stims_code(rounds=40), our_code("walking:3", 23), our_code("hex:3", 14)]
)
def test_a_folded_circuit_counts_what_the_whole_one_has(program):
    noisy, _ = with_planted_errors(program)
    design, events = design_of(str(program)), sample(noisy, 300)
    (found,) = counts.count_events(design, reading.pieces_of(events, program))
    assert design.fold.extra > 0
    assert counts.mean_rate(design, found.parities) == pytest.approx(events.mean())
    uniform = add_noise(program.flattened(), lambda channel, _: 4e-3 * (channel != "cphase"))
    means = counts.expected_parities(design, design.strength(np.full(len(design.sources), 4e-3)))
    assert counts.mean_rate(design, means) == pytest.approx(detection_rates(uniform).mean)


@pytest.mark.slow
def test_drawn_statistics_have_the_means_and_covariances_of_stims():
    program, shots, repeats = our_code("standard:3"), 4096, 400
    design, rng = design_of(str(program)), np.random.default_rng(0)
    pauli = {source: 6e-3 * rng.lognormal(0, 0.6) for source in design.sources}
    noisy = add_noise(program, lambda channel, q: pauli.get((channel, tuple(sorted(q))), 0))
    strength = design.strength(np.array(list(pauli.values())))
    sampler = noisy.compile_detector_sampler(seed=0)
    real, direct = (
        np.array([kernels.measured_sums(design.subsets, make().parities) for _ in range(repeats)])
        for make in (
            lambda: counts.count_events(design, [sampler.sample(shots, bit_packed=True)])[0],
            lambda: counts.draw_counts(design, strength, shots, rng),
        )
    )
    off = (real.mean(0) - direct.mean(0)) / real.std(0) * (repeats / 2) ** 0.5
    assert np.abs(off).max() < 4.5 and off.std() < 1.3
    assert np.abs(np.log(direct.std(0) / real.std(0))).max() < 0.25
    first, second = (np.corrcoef(x.T)[np.triu_indices(x.shape[1], 1)] for x in (real, direct))
    assert second[first > 0.4].mean() == pytest.approx(first[first > 0.4].mean(), abs=0.08)
    assert (first - second).std() < 1.2 * (2 / repeats) ** 0.5


def test_a_repetition_codes_cycles_are_counted():
    code = stim.Circuit.generated("repetition_code:memory", distance=5, rounds=50)
    assert design_of(str(code)).cycles == 50

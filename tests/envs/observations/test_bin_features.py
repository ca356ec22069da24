"""The bins of a gate, and the features that Assign-v1 shows of them."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from snake_env import Problem, load_weights
from snake_env.envs.observations.bin_kernels import LADDER_MHZ

ASSIGN = "snake_env/Assign-v1"
BLIND = {"features": "characterization"}


def test_a_bin_stands_for_about_its_best_t1():
    env = gym.make(ASSIGN, processor="surface:3@0", family="dense-defects", bins=9).unwrapped
    env.reset()
    gate, spectra = env.members[0], env.problem.spectra
    rates = spectra.relaxation_per_us[gate, spectra.cell(env.problem.grid.frequencies(gate))]
    edges = np.arange(9) * (len(rates) - 1) // 8
    assert env.episode.choices[0, -1] == len(rates) - 1
    for option, low, high in zip(env.episode.choices[0], edges, edges[1:], strict=False):
        assert low <= option < high
        assert rates[option] < 1.07 * rates[low:high].min()


@pytest.mark.parametrize("circuit", ["xeb", "xeb,gate=fsim", "arbitrary"])
def test_bells_sum_every_encounter_of_the_circuit(circuit):
    env = gym.make(ASSIGN, processor="surface:3@2", circuit=circuit, passes=2, **BLIND).unwrapped
    env.reset()
    while not (env.pass_index and env.members[0] == 25):
        observation = env.step([70])[0]
    problem, gate = env.problem, env.members[0]
    met, grid, processor = problem.circuit.encounters, problem.grid, problem.processor
    met = met[(met["gate"] >= 17) & (met["other"] >= 17)]
    met = met[(met["gate"] == gate) | (met["other"] == gate)]
    expected = []
    for option in env.episode.choices[0]:
        options = np.where(env.options < 0, option, env.options)
        frequency, branch = grid.locate(np.arange(41), options)
        places = frequency[:, None] + grid.offsets_mhz[np.arange(41), branch]
        gap = places[met["gate"], met["place"]] - places[met["other"], met["other_place"]]
        bells = np.maximum(1 - (gap / LADDER_MHZ[2]) ** 2, 0) ** 2
        expected.append(bells @ (met["share"] * processor.stray_mhz[met["pair"]] ** 2) / 2)
    column = env.table.features.index("active_active_01_01_110")
    assert max(expected) > 0.1
    np.testing.assert_allclose(env.table.split(observation)[0][:, column], expected, atol=1e-4)


def test_a_free_neighbour_counts_where_it_will_probably_sit():
    processor = Problem("grid:1x2@0").processor
    processor = replace(processor, idle_bounds_mhz=np.tile([5600.0, 5900.0], (2, 1)))
    env = gym.make(ASSIGN, processor=processor, bins=151, start="0_0").unwrapped
    rows, _ = env.table.split(env.reset()[0])
    peak = rows[:, env.table.features.index("free_idle_idle_01_01_110")].argmax()
    assert env.problem.grid.frequencies(0)[peak] == 5900 - 78


def test_weights_still_reach_the_estimators_features():
    def first(weights):
        return gym.make(ASSIGN, processor="grid:2x2@0", weights=weights).reset()[0]

    assert not np.array_equal(first(None), first(load_weights().without("relaxation")))

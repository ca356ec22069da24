"""`observation="graph"`."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env

from snake_env import InputError
from snake_env.agents import GraphPolicy

from helpers import finish

WALKS = [f"snake_env/{name}-v1" for name in ("Assign", "AssignCandidates", "Traverse")]


def make(name=WALKS[0], processor="surface:3@0", **arguments):
    return gym.make(name, processor=processor, observation="graph", **arguments).unwrapped


def real_edges(observation):
    return observation["edge_index"][:, observation["edges"][:, 0] > 0]


@pytest.mark.slow
@pytest.mark.parametrize("name", WALKS)
@pytest.mark.parametrize("hops", [None, 1, 2])
def test_graphs_stay_in_their_space_on_chips_with_faults(name, hops):
    env = make(name, "surface:3", hops=hops, family="dead-qubits", passes=2, scope=2)
    check_env(env, skip_render_check=True)
    for seed in range(3):
        env.reset(seed=seed)
        assert finish(env)[-1][2]


def test_nodes_are_gates_and_edges_are_the_terms_that_they_share():
    env = make()
    env.reset()
    first, observation = env.members[0], env.step([5])[0]
    nodes = dict(zip(env.graph.node_features, observation["nodes"].T, strict=True))
    assert np.flatnonzero(nodes["is_coupler"]).tolist() == list(range(17, 41))
    assert np.flatnonzero(nodes["assigned"]).tolist() == [first]
    assert set(np.flatnonzero(nodes["in_focus"])) == set(observation["row_node"]) == {*env.members}
    source, target = real_edges(observation)
    for gate in range(41):
        assert source[target == gate].tolist() == env.problem.cost.neighbours(gate).tolist()
    hinged = observation["edges"][:, env.graph.edge_features.index("hinged")] > 0
    assert hinged.sum() == 4 * 24


def test_detunings_are_those_of_the_configuration():
    env = make()
    env.reset()
    observation = finish(env)[-1][0]
    idle, (source, target) = env.configuration().idle_mhz, observation["edge_index"]
    idles = np.maximum(source, target) < 17
    shown = 300 * observation["edges"][idles, env.graph.edge_features.index("detuning")]
    np.testing.assert_allclose(shown, idle[target[idles]] - idle[source[idles]], atol=0.01)


@pytest.mark.slow
def test_two_hops_are_all_that_a_two_layer_network_needs():
    logits = []
    for hops in (None, 2):
        env = make(processor="surface:7@0", hops=hops)
        torch.manual_seed(0)
        policy = GraphPolicy(env.observation_space, env.action_space, abs, table=env.table)
        env.reset()
        observation = [env.step([3])[0] for _ in range(30)][-1]
        batch = policy.obs_to_tensor(observation)[0]
        logits.append(policy.mlp_extractor.forward_actor(batch).detach())
    np.testing.assert_allclose(*logits, atol=1e-5)
    batch["edges"][..., 0] = 0
    assert not np.allclose(policy.mlp_extractor.forward_actor(batch).detach(), logits[0], atol=1e-3)
    assert len(observation["nodes"]) < 0.6 * len(env.options)


def test_a_chip_too_large_for_the_observation_is_refused():
    with pytest.raises(InputError, match="make the environment on this processor"):
        make().reset(options={"processor": "surface:5@0"})

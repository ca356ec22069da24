"""How a trained network plays: it scores each row of the observation, and the best row is taken.

Whatever the network, in NumPy or in torch, it is first made into a `Score`. The exceptions are
those that give an action themselves: continuous policies, and SB3's DQN and recurrent ones.

`custom` imports torch, so it is imported only for an agent that has a policy class.
"""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.agents import inference
from snake_env.agents.config import TrainingConfig
from snake_env.agents.inference import Parameters, Score, Shapes
from snake_env.envs.common.cooling import Sampler
from snake_env.envs.common.play import Policy
from snake_env.envs.observations.table import ObservationTable
from snake_env.support.numerics.arrays import Floats, Ints

SCAN_ROWS = 2  # in rounds, a gate's last two rows stand for not scanning and for scanning


def network_policy(
    config: TrainingConfig, parameters: Parameters, env: Any, seed: int = 0
) -> Policy:
    """From an observation of the bare `env` to an action. In rounds, it goes from a table for each
    gate to each gate's choice and scan, shape (gates, 2). `seed` is for passes that sample."""
    table = trained_table(config, parameters, env)
    if _gives_actions(config, env):
        act = _actor(config, parameters, env, table)
    else:
        score = _score(config, parameters, env, table)
        choose = _best_for_each_gate if config.in_rounds else Sampler(env, config.play, seed)

        def act(observation: Floats) -> Any:
            return choose(score(observation))

    if table == env.table:
        return act
    indices = env.table.indices_of(table)
    return lambda observation: act(_narrowed(observation, indices))


def trained_table(config: TrainingConfig, parameters: Parameters, env: Any) -> ObservationTable:
    """The environment's table, less any features that were added since the network was trained.
    An agent's file does not name its features, so the shapes of its weights tell."""
    earlier = env.table.earlier_tables()
    if not earlier:
        return env.table
    for table in (env.table, *earlier):
        if weight_shapes(config, env, table) == shapes_of(parameters):
            return table
    return env.table


def weight_shapes(config: TrainingConfig, env: Any, table: ObservationTable) -> Shapes:
    """Those of the arrays that an agent stores, if it was trained on this table."""
    if config.policy:
        from snake_env.agents.custom import build_policy

        return shapes_of(build_policy(config, env, table).state_dict())
    if config.algorithm == "sac":
        return inference.sac_shapes(table, config.width, env.slots)
    return inference.score_shapes(table, config.width)


def shapes_of(parameters: Parameters) -> Shapes:
    return {name: tuple(values.shape) for name, values in parameters.items()}


def _gives_actions(config: TrainingConfig, env: Any) -> bool:
    is_continuous = isinstance(env.action_space, spaces.Box)
    return is_continuous or (bool(config.policy) and config.algorithm in ("dqn", "recurrent-ppo"))


def _actor(
    config: TrainingConfig, parameters: Parameters, env: Any, table: ObservationTable
) -> Policy:
    if config.policy:
        from snake_env.agents.custom import torch_actor

        return torch_actor(config, parameters, env, table)
    return partial(inference.sac_action, parameters)


def _score(
    config: TrainingConfig, parameters: Parameters, env: Any, table: ObservationTable
) -> Score:
    if config.policy:
        from snake_env.agents.custom import torch_score

        return torch_score(config, parameters, env, table)
    return inference.numpy_score(parameters, table)


def _best_for_each_gate(scores: Floats) -> Ints:
    choices = scores[:, :-SCAN_ROWS].argmax(axis=1)
    scans = scores[:, -SCAN_ROWS:].argmax(axis=1)
    return np.column_stack([choices, scans])


def _narrowed(observation: Any, indices: Ints) -> Any:
    if isinstance(observation, dict):  # a graph carries its table
        return {**observation, "table": observation["table"].take(indices, axis=-1)}
    return observation.take(indices, axis=-1)

"""A model that was trained outside `snake-env train`, as a maintainer."""

import inspect
from typing import Any

import numpy as np

from snake_env.envs.observations.evidence_kernels import VALID
from snake_env.envs.rounds import RoundsEnv
from snake_env.estimator.problem import Problem
from snake_env.rounds.protocol import Controller, Plan
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints


class ModelMaintainer:
    """Lets a Stable-Baselines3 model run a chip in rounds, in `maintain` and in `bench`.

    A model that was trained on `make_vec_env`'s gates serves a chip of any size. One that was
    trained on the whole chip's observation serves only chips with as many gates.

    Args:
        model: Anything with SB3's `predict` and `observation_space`. It acts deterministically,
            and is given masks if it takes them.
        env: An environment in rounds, with the arguments that the model was trained with.
    """

    kinds = ("maintainer",)
    entered_as = "agent"

    def __init__(self, model: Any, env: Any) -> None:
        self._model = model
        self._env = getattr(env, "unwrapped", env)
        if not isinstance(self._env, RoundsEnv):
            raise InputError("env must be one in rounds, such as gym.make('snake_env/Discover-v0')")
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        table = self._env.table
        gates = len(problem.layout.gates)
        (inputs,) = self._model.observation_space.shape
        if inputs not in (table.size, gates * table.size):
            raise InputError(
                f"the model observes {inputs} values, but here a gate has {table.size}, and the "
                f"chip {gates * table.size}"
            )
        memory = None  # a recurrent model's

        def act(tables: Floats) -> Ints:
            nonlocal memory
            observations = tables.reshape(-1, inputs)
            masks = {}
            if self._takes_masks:
                rows, _ = table.split(tables)
                masks["action_masks"] = (rows[..., VALID] > 0).reshape(len(observations), -1)
            actions, memory = self._model.predict(
                observations, state=memory, deterministic=True, **masks
            )
            return np.reshape(actions, (gates, 2))

        return self._env.controller(act, problem, plan)

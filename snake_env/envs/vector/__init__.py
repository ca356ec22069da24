"""Batching: our vector environment, and the entry points that `gym.make_vec` calls."""

from functools import partial

from snake_env.envs.vector.env import make_vector

# Entry points are kept as text, so that an environment's spec can be stored as JSON.
assign_vector = partial(make_vector, "snake_env.envs.assign:AssignEnv")
calibrate_vector = partial(make_vector, "snake_env.envs.calibrate:CalibrateEnv")
candidates_vector = partial(make_vector, "snake_env.envs.candidates:AssignCandidatesEnv")
traverse_vector = partial(make_vector, "snake_env.envs.traverse:TraverseEnv")
rounds_vector = partial(make_vector, "snake_env.envs.rounds:RoundsEnv")

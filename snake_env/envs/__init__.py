"""The Gymnasium environments. Each has a file here, and the folders hold what they are made of."""

from typing import Any

import gymnasium

CALIBRATE = "snake_env/Calibrate-v0"
ENVIRONMENTS = {
    CALIBRATE: "snake_env.envs.calibrate:CalibrateEnv",
    "snake_env/Assign-v0": "snake_env.envs.assign:AssignEnv",
    "snake_env/Assign-v1": "snake_env.envs.assign:AssignEnv",
    "snake_env/AssignCandidates-v0": "snake_env.envs.candidates:AssignCandidatesEnv",
    "snake_env/AssignCandidates-v1": "snake_env.envs.candidates:AssignCandidatesEnv",
    "snake_env/Traverse-v0": "snake_env.envs.traverse:TraverseEnv",
    "snake_env/Traverse-v1": "snake_env.envs.traverse:TraverseEnv",
    "snake_env/Refine-v0": "snake_env.envs.refine:RefineEnv",
    "snake_env/Refine-v1": "snake_env.envs.rounds:RoundsEnv",
    "snake_env/Maintain-v0": "snake_env.envs.rounds:RoundsEnv",
    "snake_env/Maintain-v1": "snake_env.envs.rounds:RoundsEnv",
    "snake_env/Discover-v0": "snake_env.envs.rounds:RoundsEnv",
}

# Gymnasium refuses `wrappers` and `vector_kwargs` for an ID with a vector environment of its own.
# The IDs that are missing here were released without one, so they keep its SyncVectorEnv.
VECTOR_ENVIRONMENTS = {
    CALIBRATE: "snake_env.envs.vector:calibrate_vector",
    "snake_env/Assign-v1": "snake_env.envs.vector:assign_vector",
    "snake_env/AssignCandidates-v0": "snake_env.envs.vector:candidates_vector",
    "snake_env/AssignCandidates-v1": "snake_env.envs.vector:candidates_vector",
    "snake_env/Traverse-v1": "snake_env.envs.vector:traverse_vector",
    "snake_env/Refine-v1": "snake_env.envs.vector:rounds_vector",
    "snake_env/Maintain-v0": "snake_env.envs.vector:rounds_vector",
    "snake_env/Maintain-v1": "snake_env.envs.vector:rounds_vector",
    "snake_env/Discover-v0": "snake_env.envs.vector:rounds_vector",
}

ROUND_ENVIRONMENTS = [
    "snake_env/Refine-v1",
    "snake_env/Maintain-v0",
    "snake_env/Maintain-v1",
    "snake_env/Discover-v0",
]

# Where an ID's defaults differ from its class's.
_V1 = {"version": 1, "shaping": True}
DEFAULTS: dict[str, dict[str, Any]] = {
    "snake_env/Assign-v1": {**_V1, "actions": "discrete", "bins": 80},
    "snake_env/AssignCandidates-v1": _V1,
    "snake_env/Traverse-v1": _V1,
    "snake_env/Maintain-v0": {"rounds": 28, "hours": 6.0, "family": "switching"},
    "snake_env/Maintain-v1": {"rounds": 28, "hours": 6.0, "family": "measured", "forecast": True},
    "snake_env/Discover-v0": {
        "rounds": 8,
        "move_price": 0.0,
        "family": "unknown",
        "features": "learned",
    },
}


def register_environments() -> None:
    for name, entry_point in ENVIRONMENTS.items():
        if name not in gymnasium.registry:
            gymnasium.register(
                name,
                entry_point,
                vector_entry_point=VECTOR_ENVIRONMENTS.get(name),
                kwargs=dict(DEFAULTS.get(name, {})),
            )

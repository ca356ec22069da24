"""The Gymnasium environments."""

import gymnasium

ENVIRONMENTS = {
    "snake_env/Assign-v0": "snake_env.envs.assign:AssignEnv",
    "snake_env/AssignCandidates-v0": "snake_env.envs.candidates:AssignCandidatesEnv",
}


def register_environments() -> None:
    for name, entry_point in ENVIRONMENTS.items():
        if name not in gymnasium.registry:
            gymnasium.register(name, entry_point)

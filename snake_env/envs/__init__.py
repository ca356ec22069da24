"""The Gymnasium environments."""

import gymnasium

ENVIRONMENTS = {
    "snake_env/Assign-v0": "snake_env.envs.assign:AssignEnv",
    "snake_env/AssignCandidates-v0": "snake_env.envs.candidates:AssignCandidatesEnv",
    "snake_env/Traverse-v0": "snake_env.envs.traverse:TraverseEnv",
    "snake_env/Refine-v0": "snake_env.envs.refine:RefineEnv",
}
VECTOR_ENVIRONMENTS = {"snake_env/AssignCandidates-v0": "snake_env.envs.vector:make_vector"}


def register_environments() -> None:
    for name, entry_point in ENVIRONMENTS.items():
        if name not in gymnasium.registry:
            gymnasium.register(name, entry_point, vector_entry_point=VECTOR_ENVIRONMENTS.get(name))

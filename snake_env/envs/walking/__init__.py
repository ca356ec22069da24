"""The machinery of the environments that walk a chip: Assign, AssignCandidates and Traverse."""

from snake_env.envs.walking.env import WalkEnv as WalkEnv

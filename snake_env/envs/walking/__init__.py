"""What the environments that walk a chip are made of: Assign, AssignCandidates, Traverse and
Calibrate."""

from snake_env.envs.walking.env import WalkEnv as WalkEnv

"""What an agent saw and was rewarded with in training, in words."""

from typing import Any

from snake_env.agents.config import REFINE, TrainingConfig
from snake_env.envs import CALIBRATE, DEFAULTS, ROUND_ENVIRONMENTS
from snake_env.envs.calibrate import DEFAULT_LEVEL, LEVELS
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.support.inputs.storage import Record

SEEN = {
    "estimator": "the estimator's costs",
    "characterization": "the estimator's terms without their weights",
    "learned": "the estimator with learned shapes",
    "raw": "spectra, couplings and where the neighbours sit",
}


class Training(Record):
    sees: str
    rewarded_with: str
    rewards: int  # up to the agent that was kept


def describe_training(config: TrainingConfig, steps: int) -> Training:
    name = config.environment.id
    settings: dict[str, Any] = DEFAULTS.get(name, {}) | config.environment.arguments
    if name == CALIBRATE:
        level = LEVELS[settings.get("level", DEFAULT_LEVEL)]
        settings = {"features": level.features, "reward_noise": DEFAULT_NOISE} | settings
    sees = SEEN[str(settings.get("features", "estimator"))]
    if name == REFINE:
        sees, reward = f"{sees}, and benchmarks", "the gain that its benchmarks suggest"
    elif name in ROUND_ENVIRONMENTS:
        measured = settings.get("reward") == "measured"
        sees = f"{sees}, and {'detection events' if settings.get('cycles') else 'benchmarks'}"
        reward = f"each gate's {'measured' if measured else 'true'} gain"
    else:
        noise = float(settings.get("reward_noise", 0))
        reward = f"{'shaped' if settings.get('shaping') else 'unshaped'} errors"
        reward += f" with {noise:.0%} noise" if noise else " with no noise"
    if config.imitation:
        reward += f", after cloning {config.imitation.teacher}"
    return Training(sees=sees, rewarded_with=reward, rewards=steps)

"""What an agent saw and was rewarded with in training, in words."""

from typing import Any

from snake_env.agents.config import REFINE, TrainingConfig
from snake_env.envs import CALIBRATE, DEFAULTS
from snake_env.envs.calibrate import DEFAULT_LEVEL, LEVELS
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.support.inputs.storage import Record

# By the environment's `features`.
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
    settings = _settings_with_defaults(config)
    return Training(
        sees=_describe_observations(config, settings),
        rewarded_with=_describe_rewards(config, settings),
        rewards=steps,
    )


def _settings_with_defaults(config: TrainingConfig) -> dict[str, Any]:
    environment = config.environment
    settings: dict[str, Any] = DEFAULTS.get(environment.id, {}) | environment.arguments
    if environment.id != CALIBRATE:
        return settings
    level = LEVELS[settings.get("level", DEFAULT_LEVEL)]
    return {"features": level.features, "reward_noise": DEFAULT_NOISE} | settings


def _describe_observations(config: TrainingConfig, settings: dict[str, Any]) -> str:
    features = SEEN[settings.get("features", "estimator")]
    if config.in_rounds and settings.get("cycles"):
        return f"{features}, and detection events"
    if config.in_rounds or config.environment.id == REFINE:
        return f"{features}, and benchmarks"
    return features


def _describe_rewards(config: TrainingConfig, settings: dict[str, Any]) -> str:
    if config.environment.id == REFINE:
        reward = "the gain that its benchmarks suggest"
    elif config.in_rounds:
        source = "measured" if settings.get("reward") == "measured" else "true"
        reward = f"each gate's {source} gain"
    else:
        shaping = "shaped" if settings.get("shaping") else "unshaped"
        noise = float(settings.get("reward_noise", 0))
        amount = f"{noise:.0%}" if noise else "no"
        reward = f"{shaping} errors with {amount} noise"
    if config.imitation:
        reward += f", after cloning {config.imitation.teacher}"
    return reward

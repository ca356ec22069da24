"""From a learner's spec to the function that trains it, and to what tells it apart from others."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

from snake_env.agents import Agent
from snake_env.agents.config import TrainingConfig, load_config
from snake_env.baselines.calibrate_rules import RULES, Rule
from snake_env.benchmark.entrants import digest, source_of
from snake_env.envs import CALIBRATE
from snake_env.methods.specs import load_method
from snake_env.processor.family import overlay
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.inputs.plugins import import_callable

Train = Callable[[Any, int, int], Any]  # takes make_env, the budget and a seed
# A rule plays the level and learns nothing, and an agent was trained where the harness could not
# count. A solver is told the estimator, and the ceiling the truth.
Kind = Literal["learner", "rule", "agent", "solver", "ceiling"]


class Learner(NamedTuple):
    train: Train
    kind: Kind
    identity: str  # a hash of its settings, or of its source file


@cache
def _tunings() -> dict[str, Any]:
    """Settings by entry, level and budget, as results/tune_calibrate.py found them."""
    return storage.read_toml(storage.shipped("rules")["calibrate"])


def tuned_settings(name: str, level: str, budget: int) -> dict[str, Any]:
    """Those for the largest tuned budget that is within this one, or else for the smallest."""
    by_budget = _tunings().get(name, {}).get(level, {})
    if not by_budget:
        return {}
    tuned_budgets = [int(key) for key in by_budget]
    within = [tuned for tuned in tuned_budgets if tuned <= budget]
    chosen = max(within, default=min(tuned_budgets))
    return by_budget[str(chosen)]


def config_on(level: str, name: str, *changes: dict[str, Any]) -> TrainingConfig:
    """A training config, with the level in place of its own environment."""
    config = load_config(name)
    if config.imitation:
        raise InputError("it clones a rule, which would be help beyond the rewards")
    if config.algorithm == "sac":
        raise InputError("SAC needs continuous actions, and Calibrate-v0's are discrete")
    document = config.model_dump()
    for change in changes:
        document = overlay(document, change)
    document["environment"] = {"id": CALIBRATE, "arguments": {"level": level}}
    return storage.validate(TrainingConfig, document, name)


def from_config(config: TrainingConfig) -> Learner:
    from snake_env.agents.budgeted import train_within

    unused = {"seed", "steps", "max_minutes", "validation", "play"}
    identity = digest(config.model_dump(mode="json", exclude=unused))
    return Learner(partial(train_within, config), "learner", identity)


def from_rule(rule: Rule) -> Learner:
    identity = digest([type(rule).__name__, rule.model_dump()])
    return Learner(lambda make_env, budget, seed: rule, "rule", identity)


def _from_agent(agent: Agent) -> Learner:
    if not agent.calibrates:
        raise InputError(f"it plays {agent.config.environment.id}, and not {CALIBRATE}")
    return Learner(lambda make_env, budget, seed: agent, "agent", agent.fingerprint)


def is_config(spec: str) -> bool:
    return spec in storage.shipped("train") or Path(spec).suffix == ".toml"


def load_learner(spec: str, level: str, budget: int) -> Learner:
    """`spec` names a rule, a trained agent, a training config, or `module:train`."""
    with blame(f"learner {spec!r}"):
        if spec in RULES:
            settings = tuned_settings(spec, level, budget)
            return from_rule(RULES[spec](**settings))
        if spec.startswith("agent:"):
            return _from_agent(load_method(spec))
        if is_config(spec):
            settings = tuned_settings(spec, level, budget)
            return from_config(config_on(level, spec, settings))
        if ":" not in spec:
            names = ", ".join([*RULES, *storage.shipped("train")])
            raise InputError(f"choose from {names}, or give a TOML file or module:train")
        train = import_callable(spec)
        return Learner(train, "learner", digest([spec, source_of(train)]))

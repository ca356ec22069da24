"""Policies that a training config names as `module:Class`. They run in torch."""

import inspect
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.dqn.policies import DQNPolicy
from stable_baselines3.sac.policies import SACPolicy

from snake_env.agents.config import TrainingConfig
from snake_env.agents.inference import Parameters
from snake_env.agents.planner.payoffs import Payoffs
from snake_env.envs.common.cooling import Sampler
from snake_env.envs.common.play import Policy
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.inputs.plugins import import_callable

BASES: dict[str, Any] = {
    "ppo": ActorCriticPolicy,
    "maskable-ppo": MaskableActorCriticPolicy,
    "recurrent-ppo": RecurrentActorCriticPolicy,
    "sac": SACPolicy,
    "dqn": DQNPolicy,
    "planner": Payoffs,
}


def custom_policy(config: TrainingConfig, env: Any) -> tuple[Any, dict[str, Any]]:
    """The class and its arguments. It gets `table` and `width` if it has such parameters."""
    with blame("policy"):
        kind, base = import_callable(config.policy or ""), BASES[config.algorithm]
        if not (inspect.isclass(kind) and issubclass(kind, base)):
            raise InputError(
                f"{config.algorithm} needs a subclass of {base.__name__}, "
                f"which {config.policy} is not"
            )
    named = set()
    ancestors: tuple[Any, ...] = kind.__mro__
    for ancestor in ancestors:
        parameters = inspect.signature(ancestor.__init__).parameters
        named |= set(parameters)
        if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
            break
    offered = {"table": env.table, "width": config.width}
    return kind, {**{k: x for k, x in offered.items() if k in named}, **config.policy_kwargs}


def _spaces(env: Any) -> tuple[spaces.Space, spaces.Space]:
    """In rounds, a policy acts for one gate."""
    if hasattr(env, "gate_action_space"):
        return env.table.space(), env.gate_action_space
    return env.observation_space, env.action_space


def build_policy(config: TrainingConfig, env: Any) -> BasePolicy:
    kind, arguments = custom_policy(config, env)
    try:
        if config.plans:
            return kind(**arguments)
        return kind(*_spaces(env), lambda _: 0.0, **arguments)
    except Exception as error:
        raise InputError(f"policy: {config.policy}: {type(error).__name__}: {error}") from error


def _loaded(config: TrainingConfig, p: Parameters, env: Any) -> Any:
    network: Any = build_policy(config, env)
    try:
        network.load_state_dict({name: torch.tensor(values) for name, values in p.items()})
    except RuntimeError:
        raise InputError(
            f"the weights of {config.policy} depend on the chip, and do not fit this one"
        ) from None
    network.set_training_mode(False)
    return network


def torch_gate_policy(config: TrainingConfig, p: Parameters, env: Any) -> Policy:
    network, masked = _loaded(config, p, env), config.algorithm == "maskable-ppo"

    def act(tables: Any) -> Any:
        masks = {"action_masks": env.table.split(tables)[0][..., 0] > 0} if masked else {}
        return network.predict(tables, deterministic=True, **masks)[0]

    return act


def _remembering(network: Any, env: Any) -> Policy:
    """A recurrent policy, which forgets when the environment begins another episode."""
    episode = state = None

    def act(observation: Any) -> Any:
        nonlocal episode, state
        if env.episode is not episode:
            episode, state = env.episode, None
        action, state = network.predict(observation, state, deterministic=True)
        return action

    return act


def torch_policy(config: TrainingConfig, p: Parameters, env: Any, sampler: Sampler) -> Policy:
    network, masked = _loaded(config, p, env), config.algorithm == "maskable-ppo"
    if config.algorithm == "recurrent-ppo":
        return _remembering(network, env)
    never_samples = isinstance(env.action_space, spaces.Box) or config.algorithm == "dqn"

    def act(observation: Any) -> Any:
        masks = {"action_masks": env.action_masks()} if masked else {}
        if never_samples or not sampler.temperature:
            return network.predict(observation, deterministic=True, **masks)[0]
        with torch.no_grad():
            found = network.get_distribution(network.obs_to_tensor(observation)[0], **masks)
        # One of torch's distributions, or a list, which sb3-contrib keeps under another name.
        parts = getattr(found, "distributions", None) or found.distribution
        parts = parts if isinstance(parts, list) else [parts]
        return sampler(torch.cat([part.logits[0] for part in parts]).numpy())

    return act

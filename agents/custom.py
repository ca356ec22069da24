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
from snake_env.agents.inference import Parameters, Score
from snake_env.agents.planner.payoffs import Payoffs
from snake_env.envs.common.play import Policy
from snake_env.envs.observations.table import ObservationTable
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.inputs.plugins import import_callable
from snake_env.support.numerics.arrays import Floats

# The class that each algorithm's policy must derive from.
BASES: dict[str, Any] = {
    "ppo": ActorCriticPolicy,
    "maskable-ppo": MaskableActorCriticPolicy,
    "recurrent-ppo": RecurrentActorCriticPolicy,
    "sac": SACPolicy,
    "dqn": DQNPolicy,
    "planner": Payoffs,
}


def custom_policy(config: TrainingConfig, table: ObservationTable) -> tuple[Any, dict[str, Any]]:
    """The class and its arguments. It gets `table` and `width` if it has such parameters."""
    base = BASES[config.algorithm]
    with blame("policy"):
        policy_class = import_callable(config.policy or "")
        if not (inspect.isclass(policy_class) and issubclass(policy_class, base)):
            raise InputError(
                f"{config.algorithm} needs a subclass of {base.__name__}, "
                f"which {config.policy} is not"
            )
    accepted = _parameter_names(policy_class)
    offered = {"table": table, "width": config.width}
    arguments = {name: value for name, value in offered.items() if name in accepted}
    return policy_class, {**arguments, **config.policy_kwargs}


def _parameter_names(policy_class: Any) -> set[str]:
    """Those of its constructor, and of each ancestor's that `**kwargs` may be passed on to."""
    names: set[str] = set()
    for ancestor in policy_class.__mro__:
        parameters = inspect.signature(ancestor.__init__).parameters
        names.update(parameters)
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            break
    return names


def _spaces(
    config: TrainingConfig, env: Any, table: ObservationTable
) -> tuple[spaces.Space, spaces.Space]:
    """Of the policy's observations and actions. In rounds, it acts for one gate."""
    if config.in_rounds:
        return table.space(), env.gate_action_space
    if isinstance(env.observation_space, spaces.Dict):
        parts = list({**env.observation_space.spaces, "table": table.space()}.items())
        return spaces.Dict(parts), env.action_space  # a list keeps the order, and a dict is sorted
    return table.space(), env.action_space


def build_policy(config: TrainingConfig, env: Any, table: ObservationTable) -> BasePolicy:
    """An untrained one, which sees this table of the environment."""
    policy_class, arguments = custom_policy(config, table)
    try:
        if config.plans:
            return policy_class(**arguments)
        observation_space, action_space = _spaces(config, env, table)
        return policy_class(observation_space, action_space, _no_learning, **arguments)
    except Exception as error:
        raise InputError(f"policy: {config.policy}: {type(error).__name__}: {error}") from error


def _no_learning(progress_remaining: float) -> float:
    """The schedule of a learning rate, which SB3 asks for even of a policy that only plays."""
    return 0.0


def _trained_policy(
    config: TrainingConfig, parameters: Parameters, env: Any, table: ObservationTable
) -> Any:
    network = build_policy(config, env, table)
    try:
        network.load_state_dict({name: torch.tensor(values) for name, values in parameters.items()})
    except RuntimeError:
        raise InputError(
            f"the weights of {config.policy} depend on the chip, and do not fit this one"
        ) from None
    network.set_training_mode(False)
    return network


def torch_score(
    config: TrainingConfig, parameters: Parameters, env: Any, table: ObservationTable
) -> Score:
    """The logits of a policy for PPO or MaskablePPO."""
    network = _trained_policy(config, parameters, env, table)

    def score(observation: Floats) -> Floats:
        tensors, is_batch = network.obs_to_tensor(observation)
        with torch.no_grad():
            if config.algorithm == "maskable-ppo":
                masks = table.valid_rows(observation) if config.in_rounds else env.action_masks()
                distribution = network.get_distribution(tensors, action_masks=masks)
            else:
                distribution = network.get_distribution(tensors)
        logits = torch.cat([part.logits for part in _categoricals(distribution)], dim=1).numpy()
        return logits if is_batch else logits[0]

    return score


def _categoricals(distribution: Any) -> list[Any]:
    """The torch distributions inside one of SB3's: one for each part of the action."""
    if hasattr(distribution, "distributions"):  # sb3-contrib's name for a list of them
        return distribution.distributions
    inner = distribution.distribution
    return inner if isinstance(inner, list) else [inner]


def torch_actor(
    config: TrainingConfig, parameters: Parameters, env: Any, table: ObservationTable
) -> Policy:
    """The policy's own deterministic action."""
    network = _trained_policy(config, parameters, env, table)
    if config.algorithm == "recurrent-ppo" and not config.in_rounds:
        return _with_memory(network, env)
    return lambda observation: network.predict(observation, deterministic=True)[0]


def _with_memory(network: Any, env: Any) -> Policy:
    """A recurrent policy, which forgets when the environment begins another episode."""
    episode = None
    state = None

    def act(observation: Any) -> Any:
        nonlocal episode, state
        if env.episode is not episode:
            episode = env.episode
            state = None
        action, state = network.predict(observation, state, deterministic=True)
        return action

    return act

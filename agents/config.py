"""A training run's settings, as read from TOML."""

import re
import tomllib
from collections.abc import Callable
from functools import partial, reduce
from typing import Annotated, Any, Literal

import gymnasium
from gymnasium import spaces
from pydantic import Field, JsonValue, NonNegativeFloat, NonNegativeInt, PositiveFloat

from snake_env.agents.planner.player import PlannerSettings
from snake_env.baselines import GreedyRefinePolicy, HeuristicPolicy, LookaheadPolicy, SnakePolicy
from snake_env.baselines.policies import ProbePolicy
from snake_env.envs import CALIBRATE, ENVIRONMENTS, ROUND_ENVIRONMENTS
from snake_env.envs.common.cooling import Cooling
from snake_env.envs.common.play import Policy
from snake_env.processor.family import overlay
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.inputs.storage import PathLike, Record
from snake_env.walk.heuristics import HEURISTICS

MOST = 100_000_000  # of any count; chosen to be beyond any real run
Count = Annotated[int, Field(ge=1, le=MOST)]
Argument = bool | int | float | str | list[str]
REFINE = "snake_env/Refine-v0"
# The rules that an agent can clone. Each makes a policy from an environment.
TEACHERS: dict[str, Callable[[Any], Policy]] = {
    "snake": SnakePolicy,
    "lookahead": LookaheadPolicy,
    **{name: partial(HeuristicPolicy, heuristic=name) for name in (*HEURISTICS, "least-regret")},
    "greedy": GreedyRefinePolicy,
    "learn": ProbePolicy,
}


class Environment(Record):
    """A registered ID, and the arguments of its class."""

    id: str = "snake_env/AssignCandidates-v0"
    arguments: dict[str, Argument] = Field(default_factory=dict)

    def make(self, **changes: Any) -> Any:
        """The bare environment, without Gymnasium's checking wrappers."""
        require_choice("environment", self.id, ENVIRONMENTS)
        arguments: dict[str, Any] = {**self.arguments, **changes}
        try:
            return gymnasium.make(gymnasium.registry[self.id], **arguments).unwrapped
        except TypeError as error:
            # Python puts the function's name before the cause, and Gymnasium its own text after.
            message = str(error).split(" was raised from")[0]
            raise InputError(message.split("() ")[-1]) from None


class Ppo(Record):
    """Named as in Stable-Baselines3. The learning rate falls linearly to zero."""

    learning_rate: PositiveFloat = 6e-3
    n_steps: int = Field(64, ge=2, le=MOST)
    batch_size: int = Field(1024, ge=2, le=MOST)
    n_epochs: Count = 3
    gamma: float = Field(0.99, ge=0, le=1)
    gae_lambda: float = Field(0.5, ge=0, le=1)
    clip_range: PositiveFloat = 0.2
    ent_coef: NonNegativeFloat = 0.0
    vf_coef: NonNegativeFloat = 0.5
    max_grad_norm: PositiveFloat = 0.5


class Sac(Record):
    """Named as in Stable-Baselines3."""

    learning_rate: PositiveFloat = 1e-3
    buffer_size: Count = 100_000
    learning_starts: NonNegativeInt = 1000
    batch_size: Count = 256
    gamma: float = Field(0.5, ge=0, le=1)
    ent_coef: PositiveFloat | Literal["auto"] = "auto"
    gradient_steps: Count = 1


class Dqn(Record):
    """Named as in Stable-Baselines3."""

    learning_rate: PositiveFloat = 1e-3
    buffer_size: Count = 20_000
    learning_starts: NonNegativeInt = 100
    batch_size: Count = 64
    gamma: float = Field(0.5, ge=0, le=1)
    train_freq: Count = 1
    gradient_steps: Count = 1
    target_update_interval: Count = 500
    exploration_fraction: float = Field(0.1, gt=0, le=1)
    exploration_final_eps: float = Field(0.05, ge=0, le=1)


class Imitation(Record):
    """Cloning one of `TEACHERS` from `steps` of its play, before any reward."""

    teacher: str
    steps: Count = 20_000
    epochs: Count = 5
    learning_rate: PositiveFloat = 1e-2


class Validation(Record):
    """The agent that is kept is the one that does best on these validation processors."""

    processors: Count = 32
    times: Count = 10


class TrainingConfig(Record):
    """All that decides a run. docs/agents.md has an example."""

    seed: int = Field(0, ge=0, lt=2**31)
    algorithm: Literal["ppo", "maskable-ppo", "recurrent-ppo", "sac", "dqn", "planner"] = "ppo"
    steps: int = Field(ge=1, le=10**15)
    max_minutes: PositiveFloat | None = None
    envs: int = Field(64, ge=1, le=limits.ENVIRONMENTS)
    width: int = Field(32, ge=1, le=1024)
    policy: str | None = None  # an SB3 policy class of your own, as module:Class
    policy_kwargs: dict[str, JsonValue] = Field(default_factory=dict)
    reward_clip: PositiveFloat | None = None  # one disaster would otherwise outweigh a whole batch
    threads: int = Field(1, ge=0, le=limits.WORKERS)
    environment: Environment = Environment()
    ppo: Ppo = Ppo()
    sac: Sac = Sac()
    imitation: Imitation | None = None
    validation: Validation = Validation()
    play: Cooling = Cooling()
    dqn: Dqn | None = None
    reward_compression: PositiveFloat | None = None  # k, which makes r into ±log(1 + k|r|)
    # Added to each reward that is not 0. With discounting, a free pass would otherwise always pay.
    reward_offset: float | None = None
    planner: PlannerSettings | None = None
    added_later = ("dqn", "reward_compression", "reward_offset", "planner")

    @property
    def plans(self) -> bool:
        return self.algorithm == "planner"

    @property
    def in_rounds(self) -> bool:
        return self.environment.id in ROUND_ENVIRONMENTS

    @property
    def planner_settings(self) -> PlannerSettings:
        return self.planner or PlannerSettings()

    @property
    def play_arguments(self) -> dict[str, int]:
        """What `play.passes` changes in the environment. On Calibrate-v0, a pass is one benchmark
        for each gate."""
        if not self.play.passes:
            return {}
        name = "benchmarks" if self.environment.id == CALIBRATE else "passes"
        return {name: self.play.passes}

    @property
    def settings(self) -> Ppo | Sac | Dqn:
        """Those of its algorithm."""
        if self.algorithm == "dqn":
            return self.dqn or Dqn()
        return self.sac if self.algorithm == "sac" else self.ppo


def parse_setting(text: str) -> dict[str, Any]:
    """`ppo.gamma=0.9` as nested tables. A value is TOML, or failing that, text."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not equals or not re.fullmatch(r"\w+(\.\w+){0,8}", key):
        raise InputError(f"{text!r:.60}: write a setting as key=value, such as ppo.gamma=0.9")
    try:
        value = tomllib.loads(f"value = {written}")["value"]
    except (ValueError, RecursionError):
        if written.startswith(("[", "{")):
            raise InputError(f'{key}: not valid TOML; write a list as ["a", "b"]') from None
        value = written
    for part in reversed(key.split(".")):
        value = {part: value}
    return value


def load_config(name: PathLike, *changes: dict[str, Any]) -> TrainingConfig:
    """A shipped training config by name, or a TOML file, with any changes laid over it."""
    file = storage.find_config("train", name)
    document = reduce(overlay, changes, storage.read_toml(file))
    path = f"{file}, as changed" if changes else file
    config = storage.validate(TrainingConfig, document, path)
    with blame(f"{path}: environment"):
        env = config.environment.make()
        _check_spaces(config, env)
    with blame(path):
        _check_policy(config, env)
    if config.imitation:
        with blame(f"{path}: imitation"):
            _check_teacher(config, config.imitation.teacher, env)
    return config


def _check_spaces(config: TrainingConfig, env: Any) -> None:
    is_continuous = isinstance(env.action_space, spaces.Box)
    if is_continuous and config.algorithm != "sac" and not config.policy:
        raise InputError('the row policy chooses among rows; set actions = "discrete"')
    if config.plans and config.environment.id != CALIBRATE:
        raise InputError(f"the planner needs {CALIBRATE}")
    if config.algorithm == "sac" and not is_continuous:
        raise InputError("SAC needs Assign with continuous actions")
    if isinstance(env.observation_space, spaces.Dict) and not config.policy:
        raise InputError('a graph needs a policy, such as "snake_env.agents:GraphPolicy"')


def _check_policy(config: TrainingConfig, env: Any) -> None:
    if config.policy:
        from snake_env.agents.custom import build_policy

        build_policy(config, env, env.table)
    elif config.algorithm in ("dqn", "recurrent-ppo"):
        raise InputError(f"{config.algorithm} needs a policy, as its shipped config has")
    elif config.policy_kwargs:
        raise InputError("policy_kwargs needs a policy")


def _check_teacher(config: TrainingConfig, teacher: str, env: Any) -> None:
    if config.environment.id == CALIBRATE:
        raise InputError(f"no teacher plays {CALIBRATE}")
    require_choice("teacher", teacher, TEACHERS)
    TEACHERS[teacher](env)  # it refuses an environment that it cannot play

"""The defaults that depend on whether the chip drifts."""

from typing import NamedTuple

from snake_env.processor.family import MEASURED_FAMILY
from snake_env.processor.processor import Processor
from snake_env.rounds.belief import Credence
from snake_env.rounds.protocol import MAINTAIN, REFINE, STEER, Plan


class Regime(NamedTuple):
    name: str  # that of the rules' tuned settings
    plan: Plan
    family: str  # of a simulated chip
    agent: str
    # These two are part of the environments, and close to the tuned `belief` rule's.
    credence: Credence
    settling: float  # the gain that the descent on the belief asks for, in move prices


DRIFTING = Regime(
    name="maintain",
    plan=MAINTAIN,
    family="switching",
    agent="agent:maintain",
    credence=Credence(1.35, 60, fading=0.1, clearing=1, memory=0.15, caution=0.15),
    settling=0.25,
)
STILL = Regime(
    name="refine",
    plan=REFINE,
    family="sycamore",
    agent="agent:refine-rounds",
    credence=Credence(1.55, 8, clearing=0.5),
    settling=1.5,
)
FORECASTING = DRIFTING._replace(
    credence=Credence(1.6, 1000, fading=0.35, clearing=0.9, memory=0.06, caution=0.02)
)
STEERING = Regime(
    name="steer",
    plan=STEER,
    family=MEASURED_FAMILY,
    agent="agent:steer",
    credence=Credence(1.4, 2.8, fading=0.2, caution=0.02),
    settling=0.75,
)


def regime_of(hours: float, forecast: bool = False, cycles: int | None = None) -> Regime:
    """By the hours between rounds, by whether scans go into a forecast, and by what measures."""
    if cycles:
        return STEERING
    return STILL if not hours else FORECASTING if forecast else DRIFTING


def usual_family(processor: Processor, hours: float) -> str:
    """The one by which a processor drifts in a simulation, if none is named."""
    own = processor.provenance.family
    return own if own == MEASURED_FAMILY else regime_of(hours).family


# Where moves are free, the rules have settings for few rounds and for many.
FEW_FREE_ROUNDS, MANY_FREE_ROUNDS, MOST_OF_FEW = "discover-8", "discover-48", 20


def tuning_for(plan: Plan) -> str:
    """The name of the rules' tuned settings that suit this plan."""
    if plan.cycles or not plan.is_free:
        return regime_of(plan.hours, cycles=plan.cycles).name
    return FEW_FREE_ROUNDS if plan.rounds <= MOST_OF_FEW else MANY_FREE_ROUNDS


def usual_maintainer(plan: Plan) -> str:
    return "learn" if plan.is_free else regime_of(plan.hours, cycles=plan.cycles).agent

"""The defaults that depend on whether the chip drifts, and on how it is measured."""

from typing import NamedTuple

from snake_env.processor.family import MEASURED_FAMILY
from snake_env.processor.processor import Processor
from snake_env.rounds.belief import BeliefSettings
from snake_env.rounds.protocol import MAINTAIN, REFINE, STEER, Plan


class Defaults(NamedTuple):
    name: str  # that of the rules' tuned settings
    plan: Plan
    family: str  # of a simulated chip
    agent: str
    # These two are part of the environments, and close to the tuned `belief` rule's.
    belief: BeliefSettings
    least_gain: float  # that the descent on the belief asks of a move, in move prices


DRIFTING = Defaults(
    name="maintain",
    plan=MAINTAIN,
    family="switching",
    agent="agent:maintain",
    belief=BeliefSettings(
        tolerance=1.35, width=60, fading=0.1, clearing=1, memory=0.15, caution=0.15
    ),
    least_gain=0.25,
)
STILL = Defaults(
    name="refine",
    plan=REFINE,
    family="sycamore",
    agent="agent:refine-rounds",
    belief=BeliefSettings(tolerance=1.55, width=8, clearing=0.5),
    least_gain=1.5,
)
FORECASTING = DRIFTING._replace(
    belief=BeliefSettings(
        tolerance=1.6, width=1000, fading=0.35, clearing=0.9, memory=0.06, caution=0.02
    )
)
STEERING = Defaults(
    name="steer",
    plan=STEER,
    family=MEASURED_FAMILY,
    agent="agent:steer",
    belief=BeliefSettings(tolerance=1.4, width=2.8, fading=0.2, caution=0.02),
    least_gain=0.75,
)

# Where moves are free, the rules have settings for few rounds and for many.
FEW_FREE_ROUNDS, MANY_FREE_ROUNDS = "discover-8", "discover-48"
MOST_OF_FEW = 20  # rounds


def defaults_for(hours: float, forecast: bool = False, cycles: int | None = None) -> Defaults:
    """By the hours between rounds, by whether scans go into a forecast, and by what measures."""
    if cycles:
        return STEERING
    if not hours:
        return STILL
    return FORECASTING if forecast else DRIFTING


def usual_family(processor: Processor, hours: float) -> str:
    """The one by which a processor drifts in a simulation, if none is named."""
    if processor.provenance.family == MEASURED_FAMILY:
        return MEASURED_FAMILY
    return defaults_for(hours).family


def tuning_for(plan: Plan) -> str:
    """The name of the rules' tuned settings that suit this plan."""
    if plan.cycles or not plan.is_free:
        return defaults_for(plan.hours, cycles=plan.cycles).name
    return FEW_FREE_ROUNDS if plan.rounds <= MOST_OF_FEW else MANY_FREE_ROUNDS


def usual_maintainer(plan: Plan) -> str:
    if plan.is_free:
        return "learn"
    return defaults_for(plan.hours, cycles=plan.cycles).agent

"""Running a chip by its measurements. In a round, every gate is benchmarked at once, and then any
may move."""

from snake_env.rounds.maintaining import maintain
from snake_env.rounds.protocol import CodeDevice, Decision, Maintainer, Plan, Reading, RoundDevice
from snake_env.rounds.refining import refine
from snake_env.rounds.runner import Run

__all__ = [
    "CodeDevice",
    "Decision",
    "Maintainer",
    "Plan",
    "Reading",
    "RoundDevice",
    "Run",
    "maintain",
    "refine",
]

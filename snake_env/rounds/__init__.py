"""Running a chip by its measurements. In a round, every gate is benchmarked at once, and then any
may move."""

from snake_env.rounds.protocol import CodeDevice, Decision, Maintainer, Plan, Reading, RoundDevice
from snake_env.rounds.running import Run, maintain

__all__ = [
    "CodeDevice",
    "Decision",
    "Maintainer",
    "Plan",
    "Reading",
    "RoundDevice",
    "Run",
    "maintain",
]

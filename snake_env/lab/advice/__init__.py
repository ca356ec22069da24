"""Advice that a lab could apply: it starts from today's frequencies, and says what it assumes."""

from snake_env.lab.advice.assumptions import warnings_for
from snake_env.lab.advice.moves import stay_near
from snake_env.lab.advice.start import to_apply, working_point
from snake_env.rounds.caution import Cautious

__all__ = ["Cautious", "stay_near", "to_apply", "warnings_for", "working_point"]

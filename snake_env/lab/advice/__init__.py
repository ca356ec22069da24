"""Advice that a lab could apply: it starts from today's frequencies, and says what it assumes."""

from snake_env.lab.advice.assumptions import warnings_for
from snake_env.lab.advice.caution import Cautious
from snake_env.lab.advice.moves import stay_near
from snake_env.lab.advice.start import working_point

__all__ = ["Cautious", "stay_near", "warnings_for", "working_point"]

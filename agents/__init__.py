"""Stable-Baselines3 agents. Importing this imports torch."""

from snake_env.agents.agent import Agent, load_agent
from snake_env.agents.policy import RowPolicy
from snake_env.agents.training import train

__all__ = ["Agent", "RowPolicy", "load_agent", "train"]

"""Solvers compared on the same processors."""

from snake_env.benchmark.specs import load_solver

__all__ = ["load_solver"]

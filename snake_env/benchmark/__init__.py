"""Solvers compared on the same processors."""

from snake_env.benchmark.calibrate.runner import run_calibrate
from snake_env.benchmark.results import load_results
from snake_env.benchmark.runner import run_suite
from snake_env.benchmark.standings import boards
from snake_env.benchmark.suite import pin_fingerprints
from snake_env.benchmark.verification import verify
from snake_env.methods.specs import load_solver

__all__ = [
    "boards",
    "load_results",
    "load_solver",
    "pin_fingerprints",
    "run_calibrate",
    "run_suite",
    "verify",
]

"""Snake, a shipped agent and annealing on one simulated processor."""

from snake_env import Problem
from snake_env.agents import load_agent
from snake_env.baselines import Anneal, Snake

problem = Problem("surface:5@0")
for name, solver in {"Snake": Snake(), "agent": load_agent("assign"), "anneal": Anneal()}.items():
    report = problem.evaluate(solver(problem, 0))
    print(f"{name}: mean cycle error {report.mean_cycle_error:.2e}")

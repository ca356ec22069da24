"""Refinement against a device of your own. A simulation stands in for the control software.

Or: snake-env refine PROCESSOR CONFIGURATION --device own_device:Fridge -o refined.json
"""

import numpy as np

from snake_env import Configuration, Problem, drift
from snake_env.agents import load_agent
from snake_env.baselines import Snake


class Fridge:
    def __init__(self, problem):
        self.today = Problem(drift(problem.processor, days=14, seed=0))
        self.qubits, gates = len(problem.layout.qubits), len(problem.layout.gates)
        self.frequency_mhz, self.upper = np.zeros(gates), np.zeros(gates, int)

    def tune(self, gate, frequency_mhz, upper):
        self.frequency_mhz[gate], self.upper[gate] = frequency_mhz, upper

    def measure(self, gate):
        idles, interactions = np.split(self.frequency_mhz, [self.qubits])
        report = self.today.evaluate(Configuration(idles, interactions, self.upper[self.qubits :]))
        return [*report.sq_error, *report.cycle_error][gate]


if __name__ == "__main__":
    problem = Problem("surface:3@1")
    start, fridge = Snake()(problem), Fridge(problem)
    refined = load_agent("refine").refine(problem, start, fridge, measurements=80)
    for name, configuration in (("before", start), ("after", refined)):
        print(f"{name}: {fridge.today.evaluate(configuration).mean_cycle_error:.2e}")

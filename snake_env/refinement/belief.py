"""The estimator, corrected by what a session has measured. It never sees the truth."""

import math

import numpy as np

from snake_env.refinement import kernels
from snake_env.refinement.session import Session

# A benchmark counts as news only past this multiple of what is expected. Below it lie noise and
# the estimator's ordinary error, and rewarding those would reward lucky draws.
TOLERANCE = 1.2
_TINY = 1e-9


class Belief:
    """`move` and `revert` go through to the session, and return the change in believed cost."""

    def __init__(self, session: Session) -> None:
        self.session, self.layout = session, session.problem.layout
        self.tables, self.weights = (
            session.problem.cost.tables,
            session.problem.circuit.gate_weights,
        )
        gates, qubits, model = len(session.options), len(self.layout.qubits), self.tables.unary
        self.state = kernels.State(
            self.tables._replace(unary=model.copy()),
            model,
            session.options,
            np.zeros(model.shape, np.float32),
            np.zeros(gates, np.int64),
            np.zeros(gates),
            np.zeros(gates),
            np.zeros(gates, np.int64),
        )
        ratios = session.measured / np.array([self._predicted(gate) for gate in range(gates)])
        # Weights that are off scale the whole chip, which no move can mend.
        parts = np.split(np.where(self.weights > 0, ratios, np.nan), [qubits])
        self.scale = [
            max(float(np.nanmedian(part)), _TINY) if np.isfinite(part).any() else 1.0
            for part in parts
        ]
        self.excess = np.zeros(gates)
        for gate in range(gates):
            self._learn(gate)
        for gate in range(gates):
            kernels.survey(self.state, gate)

    def move(self, gate: int, option: int) -> float:
        before = self.state.landscapes[gate, self.session.options[gate]]
        self.session.move(gate, option)
        self.state.tries[gate] += 1
        return self._settle(gate) - float(before)

    def revert(self) -> float:
        gate = self.session.last.gate if self.session.last else 0
        before = self.state.landscapes[gate, self.session.options[gate]]
        return self._settle(self.session.revert()) - float(before)

    def _settle(self, gate: int) -> float:
        self._learn(gate)
        kernels.survey_around(self.state, gate)
        return float(self.state.landscapes[gate, self.session.options[gate]])

    def _predicted(self, gate: int) -> float:
        return max(kernels.benchmark(self.tables, self.weights, self.session.options, gate), _TINY)

    def _learn(self, gate: int) -> None:
        is_coupler = gate >= len(self.layout.qubits)
        expected = self._predicted(gate) * self.scale[is_coupler]
        if (
            is_coupler
        ):  # a cycle includes its two SQ gates, whose own benchmarks have explained some
            expected += sum(self.excess[q] for q in self.layout.incidence[gate])
        measured = self.session.measured[gate]
        self.excess[gate] = max(measured - TOLERANCE * expected, 0.0)
        self.state.surprise[gate] = math.log(max(measured, _TINY) / expected)
        kernels.suspect(self.state, gate, self.weights[gate] * self.excess[gate])

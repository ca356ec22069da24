"""A configuration's estimated errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.processor.layout import Layout
from snake_env.support.numerics.arrays import Floats

OUTLIER_CYCLE_ERROR = 15e-3  # the 2024 paper's outlier standard
OUTLIER_SQ_ERROR = 1.5e-3  # above this it heals an idle (SI VIII C)
PERCENTILES = (2.5, 25, 50, 75, 97.5)


def outlier_standards(layout: Layout) -> Floats:
    """Per gate: the SQ error or the cycle error from which it is an outlier."""
    counts = len(layout.qubits), len(layout.couplers)
    return np.repeat([OUTLIER_SQ_ERROR, OUTLIER_CYCLE_ERROR], counts)


def distribution(errors: Floats) -> dict[str, float]:
    """The mean and the five percentiles that the 2024 paper tabulates."""
    errors = errors[~np.isnan(errors)]
    values = np.percentile(errors, PERCENTILES)
    spread = {f"p{p:g}": float(value) for p, value in zip(PERCENTILES, values, strict=True)}
    return {"mean": float(np.mean(errors)), **spread}


def cycle_errors(layout: Layout, gate_error: Floats) -> Floats:
    """e_c,ij = SQ_i + SQ_j + CZ_ij, along the first axis."""
    return gate_error[layout.ends].sum(axis=1) + gate_error[len(layout.qubits) :]


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Errors as plain probabilities. Means count each coupler as often as the circuit runs it.
    Gates that it never runs are NaN in `sq_error`, `cz_error` and `cycle_error`, and are left out
    of every statistic.

    Attributes:
        circuit: The circuit that was scored.
        by_mechanism: For each mechanism, shape (gates,), qubits first.
        wait_error: Shape (qubits,), if the objective counts waits: the error of one wait at each
            qubit's idle. It is no part of any gate's error.
    """

    circuit: Circuit
    by_mechanism: Mapping[str, Floats]
    wait_error: Floats | None = None

    @property
    def layout(self) -> Layout:
        return self.circuit.layout

    def _mean_cycle(self, errors: Floats) -> float:
        return float(np.mean(self.circuit.usage * cycle_errors(self.layout, errors)))

    @property
    def _in_use(self) -> Floats:
        return np.where(self.circuit.used, self.gate_error, np.nan)

    @property
    def objective(self) -> float:
        """What solvers minimize: the mean cycle error, unless the circuit has `importance`."""
        total = self.circuit.gate_weights @ self.gate_error
        if self.wait_error is not None:
            total += self.circuit.wait_weights @ self.wait_error
        return float(total) / len(self.layout.couplers)

    @property
    def gate_error(self) -> Floats:
        """Shape (gates,), qubits first."""
        return np.sum(list(self.by_mechanism.values()), axis=0)

    @property
    def sq_error(self) -> Floats:
        """Shape (qubits,)."""
        return self._in_use[: len(self.layout.qubits)]

    @property
    def cz_error(self) -> Floats:
        """Shape (couplers,)."""
        return self._in_use[len(self.layout.qubits) :]

    @property
    def cycle_error(self) -> Floats:
        """Shape (couplers,): each one's own error plus its two qubits'."""
        return cycle_errors(self.layout, self._in_use)

    @property
    def mean_cycle_error(self) -> float:
        return self._mean_cycle(self.gate_error)

    @property
    def outlier_fraction(self) -> float:
        """The share of couplers whose cycle error is 15e-3 or more."""
        return float(np.mean(self.cycle_error[self.circuit.usage > 0] >= OUTLIER_CYCLE_ERROR))

    @property
    def budget(self) -> dict[str, float]:
        """Each mechanism's part of the mean cycle error."""
        return {name: self._mean_cycle(errors) for name, errors in self.by_mechanism.items()}

    def summary(self) -> dict[str, Any]:
        """The percentiles, outliers and budget, as plain values."""
        return {
            "qubits": len(self.layout.qubits),
            "couplers": len(self.layout.couplers),
            "circuit": self.circuit.name,
            "cycle_error": distribution(self.cycle_error) | {"mean": self.mean_cycle_error},
            "sq_error": distribution(self.sq_error),
            "outlier_fraction": self.outlier_fraction,
            "budget": self.budget,
        }

    def __repr__(self) -> str:
        return f"Report({self.layout.name!r}, mean_cycle_error={self.mean_cycle_error:.3e})"

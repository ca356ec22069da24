"""A configuration's estimated errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.arrays import Floats
from snake_env.processor.layout import Layout

OUTLIER_CYCLE_ERROR = 15e-3  # the 2024 paper's outlier standard
OUTLIER_SQ_ERROR = 1.5e-3  # above this it heals an idle (SI VIII C)
PERCENTILES = (2.5, 25, 50, 75, 97.5)


def distribution(errors: Floats) -> dict[str, float]:
    """The mean and the five percentiles that the 2024 paper tabulates."""
    values = np.percentile(errors, PERCENTILES)
    spread = {f"p{p:g}": float(value) for p, value in zip(PERCENTILES, values, strict=True)}
    return {"mean": float(np.mean(errors)), **spread}


def cycle_errors(layout: Layout, gate_error: Floats) -> Floats:
    """e_c,ij = SQ_i + SQ_j + CZ_ij, along the first axis."""
    return gate_error[layout.ends].sum(axis=1) + gate_error[len(layout.qubits) :]


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Errors as plain probabilities. `by_mechanism` holds one value per gate, qubits first."""

    layout: Layout
    by_mechanism: Mapping[str, Floats]

    @property
    def gate_error(self) -> Floats:
        return np.sum(list(self.by_mechanism.values()), axis=0)

    @property
    def sq_error(self) -> Floats:
        return self.gate_error[: len(self.layout.qubits)]

    @property
    def cz_error(self) -> Floats:
        return self.gate_error[len(self.layout.qubits) :]

    @property
    def cycle_error(self) -> Floats:
        return cycle_errors(self.layout, self.gate_error)

    @property
    def mean_cycle_error(self) -> float:
        return float(self.cycle_error.mean())

    @property
    def outlier_fraction(self) -> float:
        return float(np.mean(self.cycle_error >= OUTLIER_CYCLE_ERROR))

    @property
    def budget(self) -> dict[str, float]:
        """Each mechanism's part of the mean cycle error."""
        return {
            name: float(cycle_errors(self.layout, errors).mean())
            for name, errors in self.by_mechanism.items()
        }

    def summary(self) -> dict[str, Any]:
        return {
            "qubits": len(self.layout.qubits),
            "couplers": len(self.layout.couplers),
            "cycle_error": distribution(self.cycle_error),
            "sq_error": distribution(self.sq_error),
            "outlier_fraction": self.outlier_fraction,
            "budget": self.budget,
        }

    def __repr__(self) -> str:
        return f"Report({self.layout.name!r}, mean_cycle_error={self.mean_cycle_error:.3e})"

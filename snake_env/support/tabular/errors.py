"""A column of benchmarks, which may be headed as errors or as fidelities."""

import numpy as np

from snake_env.support.inputs.errors import InputError
from snake_env.support.tabular.quantities import PROBABILITY
from snake_env.support.tabular.table import HeadedTable

VOCABULARY = {
    "error": "(gate|cycle|average)?(error(rate)?|infidelity)",
    "fidelity": "(gate|cycle|average)?fidelity",
}


def read_errors(table: HeadedTable) -> list[float]:
    """As probabilities, with NaN for a gap. A table with both columns must agree with itself."""
    errors, fidelities = (np.array(table.numbers(name, PROBABILITY)) for name in VOCABULARY)
    for values, is_error in ((errors, True), (fidelities, False)):
        if len(given := values[np.isfinite(values) & (values != 0)]):
            usual = np.median(given)
            heading = table.headings[table.columns["error" if is_error else "fidelity"]].text
            if usual > 1:
                raise InputError(
                    f"{table.source}: most of {heading!r} is above 1; if it is in percent, add % "
                    "to the heading"
                )
            if (usual > 0.5) == is_error:
                side, kind = ("above", "fidelities") if is_error else ("below", "errors")
                raise InputError(
                    f"{table.source}: most of {heading!r} is {side} 0.5, so these are {kind}; "
                    f"head the column {'fidelity' if is_error else 'error'!r}"
                )
    if (apart := np.abs(1 - fidelities - errors) > np.maximum(errors, 1e-3)).any():
        raise InputError(f"{table.places[apart.argmax()]}: the error and the fidelity disagree")
    return np.where(np.isnan(errors), (1 - fidelities).round(15), errors).tolist()

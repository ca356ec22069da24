"""A column of benchmarks, which may be headed as errors or as fidelities."""

import numpy as np

from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.quantities import PROBABILITY
from snake_env.support.tabular.table import HeadedTable

VOCABULARY = {
    "error": "(gate|cycle|average)?(error(rate)?|infidelity)",
    "fidelity": "(gate|cycle|average)?fidelity",
}
ROUNDING = 1e-3  # chosen: an error and a fidelity may always disagree by this much


def _check_heading(table: HeadedTable, field: str, values: Floats) -> None:
    """Refuse percentages with no % sign, and errors that are headed as fidelities or vice versa."""
    given = values[np.isfinite(values) & (values != 0)]
    if not len(given):
        return
    typical = np.median(given)
    heading = table.headings[table.columns[field]].text
    most = f"{table.source}: most of {heading!r} is"
    if typical > 1:
        raise InputError(f"{most} above 1; if it is in percent, add % to the heading")
    if field == "error" and typical > 0.5:
        raise InputError(f"{most} above 0.5, so these are fidelities; head the column 'fidelity'")
    if field == "fidelity" and typical <= 0.5:
        raise InputError(f"{most} below 0.5, so these are errors; head the column 'error'")


def read_errors(table: HeadedTable) -> list[float]:
    """As probabilities, with NaN for a gap. A table with both columns must agree with itself."""
    errors = np.array(table.numbers("error", PROBABILITY))
    fidelities = np.array(table.numbers("fidelity", PROBABILITY))
    _check_heading(table, "error", errors)
    _check_heading(table, "fidelity", fidelities)
    infidelities = 1 - fidelities
    disagree = np.abs(infidelities - errors) > np.maximum(errors, ROUNDING)
    if disagree.any():
        raise InputError(f"{table.places[disagree.argmax()]}: the error and the fidelity disagree")
    # Rounding removes what the subtraction leaves, so that a fidelity of 0.99 is an error of 0.01.
    return np.where(np.isnan(errors), infidelities.round(15), errors).tolist()

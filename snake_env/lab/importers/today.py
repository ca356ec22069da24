"""Where each gate runs today, and how well."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from snake_env.lab.importers.restraints import interaction_ranges_mhz
from snake_env.lab.importers.survey import SAME_MHZ, Gate, Survey
from snake_env.processor.processor import GRID_MHZ, LOGGED, MEASURED_ERROR, TODAY, Processor
from snake_env.support.numerics.arrays import Bools


def _gate_names(processor: Processor) -> dict[Gate, str]:
    layout = processor.layout
    qubits = [frozenset([qubit]) for qubit in layout.qubits]
    pairs = [frozenset(layout.qubits[q] for q in coupler) for coupler in layout.couplers]
    return dict(zip(qubits + pairs, layout.gates, strict=True))


def _logged_start(survey: Survey, stated: dict[Gate, float], gates: list[Gate]) -> str | None:
    """The last of the log's fullest configurations. It must agree with the `stated` idles."""
    sizes = Counter(name for gate in gates for name in survey.visited.get(gate, ()))
    for gate, mhz in stated.items():
        for name, logged_mhz in survey.visited.get(gate, {}).items():
            if abs(logged_mhz - mhz) > SAME_MHZ:
                sizes.pop(name, None)
    latest_first = [name for name in reversed(survey.logged_errors) if name in sizes]
    start = max(latest_first, key=sizes.__getitem__, default=None)
    if start is None:
        survey.notes.append("no configuration in the log has the stated f01, so none is today's")
    elif sizes[start] == len(gates):
        survey.notes.append(f"today's frequencies are {start!r}, the log's last complete setting")
    else:
        survey.notes.append(
            f"today's frequencies are {start!r}, the log's fullest setting, which has "
            f"{sizes[start]} of {len(gates)} gates; any other qubit is where it was last logged"
        )
    return start


def _from_the_log(
    survey: Survey, stated: dict[Gate, float], gates: list[Gate]
) -> tuple[dict[Gate, float], dict[Gate, float]]:
    """Today's frequencies in MHz, and the errors that were measured at those."""
    start = _logged_start(survey, stated, gates)
    frequencies = {}
    for gate, by_configuration in survey.visited.items():
        if start is not None and start in by_configuration:
            frequencies[gate] = by_configuration[start]
        elif len(gate) == 1:
            *_, frequencies[gate] = by_configuration.values()
    return frequencies, {} if start is None else survey.logged_errors[start]


def _is_in_bounds(processor: Processor, frequencies: dict[str, float]) -> Bools:
    """For each gate, whether it has an option at this frequency, or was given none."""
    idle = np.repeat(processor.idle_bounds_mhz[:, :, None], 2, axis=2)
    low, high = interaction_ranges_mhz(processor)
    low = GRID_MHZ * np.ceil(np.concatenate([idle[:, 0], low]) / GRID_MHZ)
    high = GRID_MHZ * np.floor(np.concatenate([idle[:, 1], high]) / GRID_MHZ)
    mhz = np.array([[frequencies.get(name, np.nan)] for name in processor.layout.gates])
    outside = (low > high) | (mhz <= low - GRID_MHZ) | (mhz >= high + GRID_MHZ)
    return np.asarray(~outside.all(axis=1))


def _report_out_of_bounds(
    processor: Processor, frequencies: dict[str, float], survey: Survey
) -> list[str]:
    """Returns the couplers whose interactions cannot be started from."""
    layout = processor.layout
    couplers = []
    for name, is_inside in zip(layout.gates, _is_in_bounds(processor, frequencies), strict=True):
        if is_inside or name not in frequencies:
            continue
        if name in layout.index:
            low, high = processor.idle_bounds_mhz[layout.index[name]]
            survey.notes.append(
                f"qubit {name}: it idles at {frequencies[name]:.6g} MHz, outside its bounds of "
                f"{low:.6g} to {high:.6g}, so no advice can start from there; check those"
            )
        else:
            couplers.append(name)
            survey.notes.append(
                f"coupler {name}: its qubits cannot reach the logged {frequencies[name]:.6g} MHz, "
                "so that is not taken as today's"
            )
    return couplers


def with_today(processor: Processor, survey: Survey) -> Processor:
    """With each gate's frequency, its error there and its range in a log, among the metrics."""
    names = _gate_names(processor)
    today = {frozenset([qubit]): mhz for qubit, mhz in survey.by_qubit("f01_mhz").items()}
    errors = survey.errors
    if survey.visited:
        logged_mhz, logged_errors = _from_the_log(survey, today, list(names))
        today = logged_mhz | today
        errors = logged_errors | errors

    def by_name(values: dict[Gate, float]) -> dict[str, float]:
        return {name: values[gate] for gate, name in names.items() if gate in values}

    frequencies = by_name(today)
    known_errors = by_name(errors)
    for name in _report_out_of_bounds(processor, frequencies, survey):
        del frequencies[name]
        known_errors.pop(name, None)
    ranges = {
        names[gate]: (min(logged.values()), max(logged.values()))
        for gate, logged in survey.visited.items()
        if gate in names
    }
    added: dict[str, Mapping[str, tuple[float, ...]]] = {
        TODAY: {name: (mhz,) for name, mhz in frequencies.items()},
        MEASURED_ERROR: {name: (error,) for name, error in known_errors.items()},
        LOGGED: ranges,
    }
    metrics = dict(processor.provenance.metrics)
    metrics |= {metric: dict(sorted(values.items())) for metric, values in added.items() if values}
    provenance = processor.provenance.model_copy(update={"metrics": metrics})
    return replace(processor, provenance=provenance)

"""What an import read, derived and assumed, for its user to check."""

from collections.abc import Mapping
from typing import NamedTuple

from snake_env.lab.importers.survey import DERIVED_FROM
from snake_env.processor.processor import LOGGED, MEASURED_ERROR, TODAY, Processor

READ, DERIVED, ASSUMED = "read", "derived", "assumed"
_QUBIT_FIELDS = ("max_mhz", "anharmonicity_mhz", "t1_us", "readout_mhz")


class Value(NamedTuple):
    value: float
    origin: str  # READ, DERIVED or ASSUMED


class Derivation(NamedTuple):
    field: str
    source: str
    names: list[str]  # of qubits or pairs


def derivations(processor: Processor) -> list[Derivation]:
    found = []
    for metric, by_name in processor.provenance.metrics.items():
        field, is_derived, source = metric.partition(DERIVED_FROM)
        if is_derived:
            found.append(Derivation(field, source, list(by_name)))
    return found


def _derived_names(processor: Processor, field: str) -> set[str]:
    return {name for each in derivations(processor) if each.field == field for name in each.names}


def measured_fields(processor: Processor) -> dict[str, list[str]]:
    """For each field, the qubits or pairs on which the files state it."""
    found = {}
    for field, names in processor.provenance.measured.items():
        derived = _derived_names(processor, field)
        if stated := [name for name in names if name not in derived]:
            found[field] = stated
    return found


def assumed_fields(processor: Processor) -> dict[str, list[str]]:
    """As `Processor.assumed_fields`, but less what was derived."""
    found = {}
    for field, names in processor.assumed_fields().items():
        derived = _derived_names(processor, field)
        if not derived or field == "stray_mhz":
            found[field] = names
        elif rest := [name for name in names or processor.layout.qubits if name not in derived]:
            found[field] = rest
    return found


def unused(processor: Processor) -> list[str]:
    """The metrics, columns and sheets that play no part."""
    provenance = processor.provenance
    metrics = provenance.metrics.keys() - {TODAY, LOGGED, MEASURED_ERROR}
    return [*sorted(name for name in metrics if DERIVED_FROM not in name), *provenance.ignored]


def _with_origins(
    processor: Processor, field: str, values: Mapping[str, float]
) -> dict[str, Value]:
    origins = dict.fromkeys(processor.provenance.measured.get(field, ()), READ)
    origins |= dict.fromkeys(_derived_names(processor, field), DERIVED)
    return {name: Value(value, origins.get(name, ASSUMED)) for name, value in values.items()}


def _metric(processor: Processor, metric: str) -> dict[str, Value]:
    by_gate = processor.provenance.metrics.get(metric, {})
    return {gate: Value(values[0], READ) for gate, values in by_gate.items()}


def values_by_gate(processor: Processor) -> dict[str, dict[str, Value]]:
    """For each gate, its values by field. A coupler has only those that were not assumed."""
    layout = processor.layout
    columns = {"today_mhz": _metric(processor, TODAY)}
    for field in _QUBIT_FIELDS:
        values = dict(zip(layout.qubits, getattr(processor, field).tolist(), strict=True))
        columns[field] = _with_origins(processor, field, values)
    pairs = (f"{layout.qubits[a]}-{layout.qubits[b]}" for a, b in layout.stray_pairs)
    couplings = dict(zip(pairs, processor.stray_mhz.tolist(), strict=True))
    columns["stray_mhz"] = {
        pair: value
        for pair, value in _with_origins(processor, "stray_mhz", couplings).items()
        if value.origin != ASSUMED
    }
    columns["error"] = _metric(processor, MEASURED_ERROR)
    columns["scans_span_hours"] = {
        layout.qubits[each.qubit]: Value(-float(each.history.hours[0]), READ)
        for each in processor.spectra
        if each.history is not None and len(each.history.hours) > 1
    }
    rows = {
        gate: {field: column[gate] for field, column in columns.items() if gate in column}
        for gate in layout.gates
    }
    return {gate: row for gate, row in rows.items() if row}

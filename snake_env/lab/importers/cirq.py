"""Cirq's calibration JSON, read without Cirq."""

import math
import re
from typing import Any

from pydantic import BaseModel, Field

from snake_env.lab.importers.survey import Survey
from snake_env.processor.gates.conversions import average_from_pauli
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame

T1_METRIC = "single_qubit_idle_t1_micros"
# The benchmarks of our gates, each with the factor that makes it an average error.
ERROR_METRICS = {
    "single_qubit_rb_average_error_per_gate": 1,
    "single_qubit_rb_pauli_error_per_gate": average_from_pauli(1.0, qubits=1),
    "two_qubit_parallel_cz_gate_xeb_average_error_per_cycle": 1,
    "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle": average_from_pauli(1.0, qubits=2),
}


class _Value(BaseModel):
    double: float | None = Field(None, alias="doubleVal")


class _Metric(BaseModel):
    name: str
    targets: list[str] = []
    values: list[_Value] = []


class _Snapshot(BaseModel):
    metrics: list[_Metric]


class _Calibration(BaseModel):
    metrics: _Snapshot


def _grid_name(target: str) -> str:
    match = re.fullmatch(r"[qQ]?(-?\d{1,9})_(-?\d{1,9})", target.strip())
    if not match:
        raise InputError(f"{target!r} is not a grid qubit such as '3_4'")
    return f"{int(match[1])}_{int(match[2])}"


def _read_metric(metric: _Metric, survey: Survey) -> None:
    qubits = sorted(survey.qubit(_grid_name(target)) for target in metric.targets)
    doubles = (value.double for value in metric.values)
    values = [value for value in doubles if value is not None and math.isfinite(value)]
    if len(qubits) == 2:
        survey.couple(qubits[0], qubits[1])
    if metric.name in ERROR_METRICS and values and values[0] < 1:
        survey.add_error(qubits, ERROR_METRICS[metric.name] * values[0])
    if metric.name == T1_METRIC and len(qubits) == 1:
        for value in values:
            survey.record(qubits[0], "t1_us", value)
    elif qubits:
        survey.metrics[metric.name]["-".join(qubits)] += values


def read_cirq(data: dict[str, Any], source: str, survey: Survey) -> None:
    """The estimator uses only T1. The other metrics were taken at frequencies that the file does
    not give."""
    if data["cirq_type"] != "Calibration":
        raise InputError(f'{source}: cirq_type: expected "Calibration", as Cirq\'s to_json writes')
    snapshot = storage.validate(_Calibration, data, source).metrics
    for i, metric in enumerate(snapshot.metrics):
        with blame(f"{source}: metrics[{i}]"):
            _read_metric(metric, survey)

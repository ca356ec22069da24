"""Amazon Braket's device capabilities. They give the layout and T1, and no frequencies."""

import math
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from snake_env.lab.importers.survey import Survey
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.tabular.quantities import TIME

TUNABLE = ("rigetti", "iqm")  # the makers whose transmons can be tuned


class _Part(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class _Time(_Part):
    value: float | None = None
    error: float | None = Field(None, alias="standardError")
    unit: str = "s"

    def microseconds(self) -> tuple[float, float]:
        """The value and its error, with NaN for one that is missing or in an unknown unit."""
        scale = 10.0 ** TIME.get(self.unit.lower(), math.nan)
        value = math.nan if self.value is None else self.value * scale
        error = math.nan if self.error is None else self.error * scale
        return value, error


class _Fidelity(_Part):
    method: Any = Field(None, alias="fidelityType")
    gate: Any = Field(None, alias="gateName")
    fidelity: float | None = None
    error: float | None = Field(None, alias="standardError")

    @property
    def has_failed(self) -> bool:
        """Providers write 0.5 ± 1 for a gate that could not be calibrated."""
        return (self.fidelity is not None and self.fidelity <= 0.5) or (self.error or 0) >= 0.5


class _Qubit(_Part):
    T1: _Time = _Time()
    fidelities: list[_Fidelity] = Field([], alias="oneQubitFidelity")


class _Pair(_Part):
    fidelities: list[_Fidelity] = Field([], alias="twoQubitGateFidelity")


class _Standardized(_Part):
    qubits: dict[str, _Qubit] = Field({}, alias="oneQubitProperties")
    pairs: dict[str, _Pair] = Field({}, alias="twoQubitProperties")


class _Connectivity(_Part):
    graph: dict[str, list[str]] = Field(alias="connectivityGraph")


class _Paradigm(_Part):
    connectivity: _Connectivity


class _Capabilities(_Part):
    paradigm: _Paradigm
    standardized: _Standardized | None = None


def is_braket(data: dict[str, Any]) -> bool:
    return bool(data.keys() & {"braketSchemaHeader", "deviceCapabilities"})


def _all_failed(fidelities: list[_Fidelity]) -> bool:
    return bool(fidelities) and all(fidelity.has_failed for fidelity in fidelities)


def _read_error(qubits: Sequence[str], fidelities: list[_Fidelity], survey: Survey) -> None:
    """By randomized benchmarking, of all qubits at once if there is that. A pair's is its CZ's."""
    for each in sorted(fidelities, key=lambda each: "SIMULTANEOUS" not in str(each.method)):
        is_our_gate = len(qubits) == 1 or str(each.gate).upper() == "CZ"
        if is_our_gate and "RANDOMIZED_BENCHMARKING" in str(each.method):
            survey.add_fidelity(qubits, [each.fidelity, each.error])


def _read_properties(properties: _Standardized, survey: Survey) -> None:
    for text, qubit in properties.qubits.items():
        name = survey.qubit(text)
        survey.record(name, "t1_us", *qubit.T1.microseconds())
        _read_error([name], qubit.fidelities, survey)
        if _all_failed(qubit.fidelities):
            survey.broken.append(frozenset([name]))
    for text, pair in properties.pairs.items():
        names = survey.names.find_pair(text)
        if names is None:
            continue
        _read_error(names, pair.fidelities, survey)
        if _all_failed(pair.fidelities):
            survey.broken.append(frozenset(names))


def read_braket(data: dict[str, Any], source: str, survey: Survey) -> None:
    device = data.get("deviceCapabilities", data)  # as `aws braket get-device` wraps it
    if isinstance(device, str):
        device = storage.parse_json(device, source)
    header = device.get("braketSchemaHeader") if isinstance(device, dict) else ""
    if not any(f".{maker}." in str(header).lower() for maker in TUNABLE):
        raise InputError(
            f"{source}: a Braket device, but none with tunable transmons (Rigetti's and IQM's "
            "have them), so there is nothing to tune"
        )
    file = storage.validate(_Capabilities, device, source)
    with blame(source):
        for qubit, neighbours in file.paradigm.connectivity.graph.items():
            for neighbour in neighbours:
                survey.couple(survey.qubit(qubit), survey.qubit(neighbour))
        if file.standardized:
            _read_properties(file.standardized, survey)
    survey.ignored.append(f"{source}: all but its connectivity, T1 and gate fidelities")

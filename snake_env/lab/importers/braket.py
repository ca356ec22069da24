"""Amazon Braket's device capabilities. They give the layout and T1, and no frequencies."""

import math
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from snake_env.lab.importers.survey import Survey
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.tabular.quantities import TIME

TUNABLE = ("rigetti", "iqm")


class _Part(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class _Time(_Part):
    value: float | None = None
    error: float | None = Field(None, alias="standardError")
    unit: str = "s"


class _Fidelity(_Part):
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


def read_braket(data: dict[str, Any], source: str, survey: Survey) -> None:
    data = data.get("deviceCapabilities", data)  # as `aws braket get-device` wraps it
    data = storage.parse_json(data, source) if isinstance(data, str) else data
    header = str(data.get("braketSchemaHeader") if isinstance(data, dict) else "").lower()
    if not any(f".{maker}." in header for maker in TUNABLE):
        raise InputError(
            f"{source}: a Braket device, but none with tunable transmons (Rigetti's and IQM's "
            "have them), so there is nothing to tune"
        )
    file = storage.validate(_Capabilities, data, source)
    with blame(source):
        for a, neighbours in file.paradigm.connectivity.graph.items():
            for b in neighbours:
                survey.couple(survey.qubit(a), survey.qubit(b))
        for text, qubit in file.standardized.qubits.items() if file.standardized else ():
            scale = 10.0 ** TIME.get(qubit.T1.unit.lower(), math.nan)
            values = (
                math.nan if x is None else x * scale for x in (qubit.T1.value, qubit.T1.error)
            )
            survey.record(survey.qubit(text), "t1_us", *values)
        parts = (file.standardized.qubits, file.standardized.pairs) if file.standardized else ()
        for text, part in (item for each in parts for item in each.items()):
            if part.fidelities and all(each.has_failed for each in part.fidelities):
                gate = (
                    [survey.known(text)]
                    if isinstance(part, _Qubit)
                    else survey.names.find_pair(text)
                )
                survey.broken += [frozenset(gate)] if gate else []
    survey.ignored.append(f"{source}: all but its connectivity, T1 and failed gates")

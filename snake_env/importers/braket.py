"""Amazon Braket's device capabilities. They give the layout and T1, and no frequencies."""

import math
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from snake_env.importers.survey import Survey
from snake_env.inputs import storage
from snake_env.inputs.errors import InputError, blame
from snake_env.tabular.quantities import TIME

TUNABLE = ("rigetti", "iqm")


class _Part(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class _Time(_Part):
    value: float | None = None
    error: float | None = Field(None, alias="standardError")
    unit: str = "s"


class _Qubit(_Part):
    T1: _Time = _Time()


class _Standardized(_Part):
    qubits: dict[str, _Qubit] = Field({}, alias="oneQubitProperties")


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
    survey.ignored.append(f"{source}: all but its connectivity and T1")

"""qibolab's calibration.json, in hertz and nanoseconds."""

import math
from typing import Any

from pydantic import BaseModel

from snake_env import storage
from snake_env.errors import InputError, blame
from snake_env.importers.survey import Survey

Number = float | None


class _Transmon(BaseModel):
    frequency_01: Number = None
    frequency_12: Number = None
    maximum_frequency: Number = None


class _Resonator(BaseModel):
    dressed_frequency: Number = None
    bare_frequency: Number = None


class _Qubit(BaseModel):
    qubit: _Transmon = _Transmon()
    resonator: _Resonator = _Resonator()
    t1: tuple[Number, Number] | Number = None  # with its uncertainty


class _Calibration(BaseModel):
    single_qubits: dict[str, _Qubit]
    two_qubits: dict[str, Any] = {}


def read_qibolab(data: dict[str, Any], source: str, survey: Survey) -> None:
    file = storage.validate(_Calibration, data, source)
    with blame(source):
        for text, entry in file.single_qubits.items():
            name, resonator = survey.qubit(text), entry.resonator
            for field, value, scale in [
                ("f01_mhz", entry.qubit.frequency_01, 1e6),
                ("f12_mhz", entry.qubit.frequency_12, 1e6),
                ("max_mhz", entry.qubit.maximum_frequency, 1e6),
                ("readout_mhz", resonator.dressed_frequency or resonator.bare_frequency, 1e6),
                ("t1_us", entry.t1[0] if isinstance(entry.t1, tuple) else entry.t1, 1e3),
            ]:
                survey.record(name, field, math.nan if value is None else value / scale)
        for text in file.two_qubits:
            if (pair := survey.names.find_pair(text)) is None:
                raise InputError(f"two_qubits: {text!r} is not a pair of the single_qubits")
            survey.couple(*pair)

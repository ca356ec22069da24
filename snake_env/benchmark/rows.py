"""One stored result: an entrant's answer on an instance, and its score."""

import base64

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat, field_validator

from snake_env.benchmark.entrants import Entrant, digest
from snake_env.benchmark.suite import Instance, Suite
from snake_env.estimator.report import distribution
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import Record

_STATISTICS = tuple(distribution(np.ones(1)))  # the names of the mean and the percentiles
_PACKED_TYPE = "<u2"


class Score(Record):
    cycle_error: dict[str, PositiveFloat]  # the mean and the percentiles
    outlier_fraction: float
    detection_rate: PositiveFloat | None = None  # the mean, with the prices, if detectors measure
    added_later = ("detection_rate",)

    @property
    def value(self) -> float:
        """What entries are ranked by."""
        return self.detection_rate or self.cycle_error["mean"]

    @field_validator("cycle_error")
    @classmethod
    def _complete(cls, value: dict[str, float]) -> dict[str, float]:
        if set(value) != set(_STATISTICS):
            raise ValueError(f"expected {', '.join(_STATISTICS)}")
        return value


class Result(Record):
    """It has exactly one of `failure`, `score` and `lower_bound`."""

    key: str  # see `task_key`
    suite: str
    suite_version: int
    instance: str
    entrant: Entrant
    finished: float  # Unix time
    failure: str | None = None
    score: Score | None = None
    lower_bound: float | None = None
    configuration: str | None = None  # see `pack`
    seconds: float = 0.0
    threads: int = 1
    measurements: int = 0  # benchmarks taken, or on the rewards track, gates assigned
    trajectory: str | None = None  # of a run in rounds; see `Trajectory.packed`
    moves: int = 0
    scans: int = 0
    seed: NonNegativeInt | None = None  # the entrant's; see `Instance.earlier_seed` for None

    @property
    def label(self) -> str:
        return f"{self.entrant.name} on {self.instance} ({self.suite})"


def task_key(suite: Suite, instance: Instance, entrant: Entrant) -> str:
    return digest([suite.name, suite.version, instance.model_dump(), entrant.identity])


def pack(configuration: Configuration) -> str:
    """Base64 of a little-endian uint16 per gate. That is its frequency in MHz, which is even, so
    the lowest bit is free to hold a coupler's `upper`."""
    upper = np.concatenate([np.zeros(len(configuration.idle_mhz)), configuration.stated_upper])
    values = (configuration.frequency_mhz + upper).astype(_PACKED_TYPE)
    return base64.b64encode(values.tobytes()).decode()


def unpack(text: str, qubits: int) -> Configuration:
    try:
        data = base64.b64decode(text, validate=True)
        values = np.frombuffer(data, _PACKED_TYPE).astype(int)
    except ValueError:
        raise InputError("the stored configuration is damaged") from None
    upper = values % int(GRID_MHZ)
    frequency = (values - upper).astype(float)
    return Configuration(frequency[:qubits], frequency[qubits:], upper[qubits:])

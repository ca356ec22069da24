"""Cirq's calibration JSON, read without Cirq."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel, Field

from snake_env import storage
from snake_env.errors import InputError, blame
from snake_env.processor.family import DEFAULT_FAMILY, Family, load_family
from snake_env.processor.generator import draw_processor
from snake_env.processor.layout import Layout, Pair
from snake_env.processor.processor import Processor, Provenance
from snake_env.storage import PathLike

T1_METRIC = "single_qubit_idle_t1_micros"

Metrics = dict[str, dict[tuple[Pair, ...], list[float]]]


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


def import_processor(
    *paths: PathLike, family: Family | PathLike = DEFAULT_FAMILY, seed: int = 0
) -> Processor:
    """Build a processor from calibration files; its `provenance` says what was measured.

    The layout and each T1 are the files'. The other metrics were taken at frequencies that the
    files do not give, so they are kept but not used. All else is drawn from the family.
    """
    if not paths:
        raise InputError("give at least one calibration file")
    metrics: Metrics = defaultdict(lambda: defaultdict(list))
    for path in paths:
        _read_metrics(path, metrics)
    targets = {target for by_target in metrics.values() for target in by_target}
    with blame(", ".join(map(str, paths))):
        layout = Layout.from_sites(
            Path(paths[0]).stem,
            (site for target in targets for site in target),
            ((target[0], target[1]) for target in targets if len(target) == 2),
        )
        measured_t1 = _measured_t1(metrics.pop(T1_METRIC, {}))

    drawn = draw_processor(layout, _without_faults(load_family(family)), seed)
    t1_us = drawn.t1_us.copy()
    for name, value in measured_t1.items():
        t1_us[layout.index[name]] = value
    provenance = Provenance(
        family=drawn.provenance.family,
        seed=seed,
        files=tuple(Path(path).name for path in paths),
        measured={"t1_us": tuple(measured_t1)} if measured_t1 else {},
        metrics={
            metric: {_name(target): tuple(values) for target, values in by_target.items()}
            for metric, by_target in metrics.items()
        },
    )
    with blame(", ".join(map(str, paths))):
        return replace(drawn, t1_us=t1_us, provenance=provenance)


def _read_metrics(path: PathLike, metrics: Metrics) -> None:
    data = storage.read_json(path)
    if not isinstance(data, dict) or data.get("cirq_type") != "Calibration":
        raise InputError(f'{path}: cirq_type: expected "Calibration", as Cirq\'s to_json writes')
    for i, metric in enumerate(storage.validate(_Calibration, data, path).metrics.metrics):
        with blame(f"{path}: metrics[{i}].targets"):
            target = tuple(sorted(map(_site, metric.targets)))
        if len(target) in (1, 2):
            values = (value.double for value in metric.values)
            metrics[metric.name][target] += [
                v for v in values if v is not None and math.isfinite(v)
            ]


def _measured_t1(by_target: dict[tuple[Pair, ...], list[float]]) -> dict[str, float]:
    """T1 by qubit. Zero, null and NaN mean that it was not measured."""
    measured = {}
    for target, values in sorted(by_target.items()):
        distinct = sorted(set(values) - {0.0})
        if len(target) != 1:
            raise InputError(f"{T1_METRIC}: {_name(target)} is not one qubit")
        if len(distinct) > 1 or any(value < 0 for value in distinct):
            raise InputError(
                f"{T1_METRIC}: qubit {_name(target)} needs one positive value, found {distinct}"
            )
        if distinct:
            measured[_name(target)] = distinct[0]
    return measured


def _without_faults(family: Family) -> Family:
    """The files say which qubits and couplers work, so the family must not kill any."""
    parts = {name: getattr(family, name) for name in ("qubits", "couplers")}
    alive = {name: part.model_copy(update={"dead_fraction": 0.0}) for name, part in parts.items()}
    return family.model_copy(update=alive)


def _site(target: str) -> Pair:
    match = re.fullmatch(r"[qQ]?(-?\d{1,9})_(-?\d{1,9})", target.strip())
    if not match:
        raise InputError(f"{target!r} is not a grid qubit such as '3_4'")
    return int(match[1]), int(match[2])


def _name(target: Sequence[Pair]) -> str:
    return "-".join(f"{row}_{column}" for row, column in target)

"""The processor file. docs/files.md describes it."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from snake_env.processor.history import ScanHistory
from snake_env.processor.layout import Layout, Pair
from snake_env.processor.processor import (
    BOUND_FIELDS,
    COUPLER_FIELDS,
    DEFECT_FIELDS,
    QUBIT_FIELDS,
    Control,
    Defects,
    ExtraTerms,
    MeasuredSpectrum,
    Processor,
    Provenance,
)
from snake_env.processor.shapes import AXES, Shape
from snake_env.processor.weights import Weights
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.inputs.storage import PathLike, Record

PROCESSOR_VERSION = 4
AXES_SINCE_VERSION_4 = ("interaction", "idle_sum", "ramp_sum")


class _Defect(Record):
    frequency_mhz: float
    coupling_mhz: float
    width_mhz: float


class _History(Record):
    hours: list[float]
    frequency_mhz: list[float]
    t1_us: list[list[float | None]]


class _Spectrum(Record):
    frequency_mhz: list[float]
    t1_us: list[float]
    history: _History | None = None


class _Qubit(Record):
    name: str
    position: tuple[float, float]
    max_mhz: float
    anharmonicity_mhz: float
    readout_mhz: float
    t1_us: float
    ripple: float
    ripple_period_mhz: float
    ripple_phase: float
    flux_noise: float
    idle_bounds_mhz: tuple[float, float]
    plateau_bounds_mhz: tuple[float, float]
    defects: list[_Defect]
    spectrum: _Spectrum | None = None


class _Coupler(Record):
    qubits: tuple[str, str]
    cz_floor: float
    distortion: float
    moving: str | None = None  # the qubit that moves, if only one does


class _Stray(Record):
    qubits: tuple[str, str]
    kind: Literal["nearest", "diagonal"]
    stray_mhz: float


class _Shape(Record):
    mechanism: str
    axis: str
    start_mhz: float
    error: list[float]
    owners: list[list[str]]
    scale: list[float]


class _ProcessorFile(Record):
    layout: str
    circuit: str = "xeb"
    provenance: Provenance
    control: Control
    qubits: list[_Qubit]
    couplers: list[_Coupler]
    stray: list[_Stray]
    weights: Weights | None = None
    extra_terms: ExtraTerms = ExtraTerms()
    shapes: tuple[_Shape, ...] = ()


def _row(owner: object, names: Sequence[str], index: int) -> dict[str, Any]:
    return {name: getattr(owner, name)[index].tolist() for name in names}


def _columns(rows: Sequence[object], names: Sequence[str]) -> dict[str, Any]:
    return {name: [getattr(row, name) for row in rows] for name in names}


def _spectrum_row(spectrum: MeasuredSpectrum) -> dict[str, Any]:
    row = {"frequency_mhz": spectrum.frequency_mhz.tolist(), "t1_us": spectrum.t1_us.tolist()}
    if past := spectrum.history:
        # A gap is NaN, which fails the comparison and is written as null.
        row["history"] = {
            "hours": past.hours.tolist(),
            "frequency_mhz": past.frequency_mhz.tolist(),
            "t1_us": [[t1 if t1 > 0 else None for t1 in scan] for scan in past.t1_us.tolist()],
        }
    return row


def _spectrum_from(row: _Spectrum, qubit: int) -> MeasuredSpectrum:
    history = ScanHistory(**dict(row.history)) if row.history else None
    return MeasuredSpectrum(qubit, np.array(row.frequency_mhz), np.array(row.t1_us), history)


def _mover_first(row: _Coupler) -> tuple[str, str]:
    if row.moving not in row.qubits:
        raise InputError(
            f"couplers: moving is {row.moving!r}, not one of {' and '.join(row.qubits)}"
        )
    return row.qubits if row.moving == row.qubits[0] else row.qubits[::-1]


def _shape_row(shape: Shape, layout: Layout) -> dict[str, Any]:
    return {
        "mechanism": shape.mechanism,
        "axis": shape.axis,
        "start_mhz": float(shape.start_mhz),
        "error": shape.error.tolist(),
        "owners": [[layout.qubits[q] for q in owner] for owner in shape.owners.tolist()],
        "scale": shape.scale.tolist(),
    }


def _shape_from(row: _Shape, number: int, layout: Layout) -> Shape:
    with blame(f"shapes[{number}]"):
        count = AXES[require_choice("axis", row.axis, AXES)].qubits_per_owner
        for names in row.owners:
            if len(names) != count or not all(name in layout.index for name in names):
                raise InputError(f"owners: {names!r:.60} is not {count} of the listed qubits")
        owners = np.array([[layout.index[name] for name in names] for names in row.owners], int)
        error, scale = np.array(row.error), np.array(row.scale)
        return Shape(row.mechanism, row.axis, row.start_mhz, error, owners, scale)


def _qubit_rows(processor: Processor) -> list[dict[str, Any]]:
    layout = processor.layout
    rows: list[dict[str, Any]] = []
    for qubit, name in enumerate(layout.qubits):
        values = _row(processor, QUBIT_FIELDS + BOUND_FIELDS, qubit)
        rows.append({"name": name, "position": layout.positions[qubit], **values, "defects": []})
    for defect, qubit in enumerate(processor.defects.qubit.tolist()):
        rows[qubit]["defects"].append(_row(processor.defects, DEFECT_FIELDS, defect))
    for spectrum in processor.spectra:
        rows[spectrum.qubit]["spectrum"] = _spectrum_row(spectrum)
    return rows


def _coupler_rows(processor: Processor) -> list[dict[str, Any]]:
    layout = processor.layout
    rows: list[dict[str, Any]] = []
    for coupler, pair in enumerate(layout.couplers):
        names = [layout.qubits[qubit] for qubit in pair]
        rows.append({"qubits": names, **_row(processor, COUPLER_FIELDS, coupler)})
    for coupler, held_end in np.argwhere(processor.held).tolist():
        rows[coupler]["moving"] = rows[coupler]["qubits"][1 - held_end]
    return rows


def _stray_rows(processor: Processor) -> list[dict[str, Any]]:
    layout = processor.layout
    return [
        {
            "qubits": [layout.qubits[qubit] for qubit in pair],
            "kind": "nearest" if i < len(layout.nearest) else "diagonal",
            "stray_mhz": processor.stray_mhz[i],
        }
        for i, pair in enumerate(layout.stray_pairs)
    ]


def _earliest_version(processor: Processor) -> int:
    """The earliest version that can hold this processor, so that earlier releases can read it."""
    if any(shape.axis in AXES_SINCE_VERSION_4 for shape in processor.shapes):
        return 4
    has_history = any(spectrum.history for spectrum in processor.spectra)
    if processor.shapes or processor.held.any() or has_history:
        return 3
    if processor.weights or processor.extra_terms != ExtraTerms():
        return 2
    return 1


def save_processor(processor: Processor, path: PathLike) -> None:
    """Write a processor as JSON, atomically.

    Args:
        processor: The chip.
        path: The file.
    """
    layout = processor.layout
    body: dict[str, Any] = {}
    if processor.weights:
        body["weights"] = processor.weights.model_dump()
    if processor.extra_terms != ExtraTerms():
        body["extra_terms"] = processor.extra_terms.model_dump()
    body |= {
        "layout": layout.name,
        "circuit": layout.circuit,
        "provenance": processor.provenance.model_dump(mode="json"),
        "control": processor.control.model_dump(),
        "qubits": _qubit_rows(processor),
        "couplers": _coupler_rows(processor),
        "stray": _stray_rows(processor),
    }
    if processor.shapes:
        body["shapes"] = [_shape_row(shape, layout) for shape in processor.shapes]
    storage.write_json(path, storage.stamp("processor", _earliest_version(processor), body))


def _stray_of_kind(file: _ProcessorFile, kind: str) -> list[_Stray]:
    return [row for row in file.stray if row.kind == kind]


def _layout_from(file: _ProcessorFile) -> Layout:
    index = {qubit.name: i for i, qubit in enumerate(file.qubits)}

    def pairs(field: str, rows: Sequence[_Coupler | _Stray]) -> tuple[Pair, ...]:
        try:
            return tuple((index[row.qubits[0]], index[row.qubits[1]]) for row in rows)
        except KeyError as error:
            raise InputError(f"{field}: qubit {error} is not listed under qubits") from None

    return Layout(
        name=file.layout,
        qubits=tuple(qubit.name for qubit in file.qubits),
        positions=tuple(qubit.position for qubit in file.qubits),
        couplers=pairs("couplers", file.couplers),
        nearest=pairs("stray", _stray_of_kind(file, "nearest")),
        diagonal=pairs("stray", _stray_of_kind(file, "diagonal")),
        circuit=file.circuit,
    )


def _defects_from(qubits: list[_Qubit]) -> Defects:
    owners = np.repeat(np.arange(len(qubits)), [len(qubit.defects) for qubit in qubits])
    rows = [defect for qubit in qubits for defect in qubit.defects]
    return Defects(owners, **_columns(rows, DEFECT_FIELDS))


def _processor_from(file: _ProcessorFile) -> Processor:
    layout = _layout_from(file)
    stray = _stray_of_kind(file, "nearest") + _stray_of_kind(file, "diagonal")
    return Processor(
        layout=layout,
        control=file.control,
        provenance=file.provenance,
        weights=file.weights,
        extra_terms=file.extra_terms,
        defects=_defects_from(file.qubits),
        one_sided=tuple(_mover_first(row) for row in file.couplers if row.moving is not None),
        shapes=tuple(_shape_from(row, i, layout) for i, row in enumerate(file.shapes)),
        spectra=tuple(
            _spectrum_from(row.spectrum, i) for i, row in enumerate(file.qubits) if row.spectrum
        ),
        **_columns(file.qubits, QUBIT_FIELDS + BOUND_FIELDS),
        **_columns(file.couplers, COUPLER_FIELDS),
        **_columns(stray, ["stray_mhz"]),
    )


def read_processor(path: PathLike) -> Processor:
    """Read a file that `save_processor` wrote, in this release or an earlier one."""
    data = storage.read_json(path)
    if isinstance(data, dict) and data.keys() & {"cirq_type", "single_qubits"}:
        raise InputError(
            f"{path}: this is a calibration file; convert it with `snake-env import` first"
        )
    body = storage.unstamp(data, "processor", PROCESSOR_VERSION, path)
    file = storage.validate(_ProcessorFile, body, path)
    with blame(path):
        return _processor_from(file)

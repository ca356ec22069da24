"""The errors of a processor's shapes, in plain NumPy. shape_tables.py is tested against this."""

from typing import NamedTuple

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.estimator.mechanisms import gates_on_couplers
from snake_env.processor.layout import Layout
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.processor.shapes import DEFECT_AXES, MEETINGS, Shape, entry_of, everyone
from snake_env.processor.spectra import Spectra
from snake_env.support.numerics.arrays import Floats, Ints

BACKGROUND = 1.5  # times a qubit's median rate; what lies above counts as defects


class Exposure(NamedTuple):
    """Each place at which a configuration meets one axis."""

    gate: Ints  # that suffers
    owner: Ints  # a qubit, a coupler or a stray pair
    x_mhz: Floats  # on a defects' axis, the qubit's own frequency
    share: Floats  # of the gate's time


def defect_rates(spectra: Spectra) -> Floats:
    """The part of Γ1 that stands out, in µs⁻¹, indexed [qubit, cell]."""
    rate = spectra.relaxation_per_us
    return np.maximum(rate - BACKGROUND * np.median(rate, axis=1, keepdims=True), 0)


def exposure(
    axis: str, processor: Processor, circuit: Circuit, places: Floats, upper: Ints
) -> Exposure:
    """`places` is indexed [gate, place], and is on the grid."""
    if axis in MEETINGS:
        met = circuit.encounters[gates_on_couplers(circuit) == MEETINGS.index(axis)]
        gap = places[met["gate"], met["place"]] - places[met["other"], met["other_place"]]
        return Exposure(met["gate"], met["pair"], np.abs(gap), met["share"])
    if axis == "idle_sum":
        met = circuit.encounters[gates_on_couplers(circuit) == 0]
        total = places[met["gate"], 0] + places[met["other"], 0]
        return Exposure(met["gate"], met["pair"], total, met["share"])
    ends = processor.layout.ends
    count = len(processor.layout.qubits)
    if axis == "interaction":
        couplers = np.arange(len(ends))
        midway = places[count:, :2].mean(axis=1)
        return Exposure(count + couplers, couplers, midway, np.ones(len(ends)))
    if axis in ("idle", "readout", "idle_defects"):
        qubits = np.arange(count)
        origin = processor.readout_mhz if axis == "readout" else 0.0
        return Exposure(qubits, qubits, places[:count, 0] - origin, np.ones(count))
    # On the other axes, a coupler is exposed once for each of its qubits on each plateau.
    coupler, place = np.nonzero(np.arange(4) < 2 * circuit.plateaus[count:, None])
    if axis in DEFECT_AXES:
        on_top = place % 2 == upper[coupler]
        chosen = on_top if axis == "upper_defects" else ~on_top
        coupler, place = coupler[chosen], place[chosen]
    gate = count + coupler
    qubit = ends[coupler, place % 2]
    there = places[gate, place]
    share = 1 / circuit.plateaus[gate]
    if axis == "excursion":
        return Exposure(gate, coupler, np.abs(there - places[qubit, 0]), share)
    if axis == "ramp_sum":
        return Exposure(gate, coupler, there + places[qubit, 0], share)
    return Exposure(gate, qubit, there, share)


def on_grid(spectra: Spectra, places: Floats) -> Floats:
    """Each place at its nearest cell."""
    return spectra.start_mhz + GRID_MHZ * spectra.cell(places)


def scale_by_owner(shape: Shape, layout: Layout, index: Ints) -> Floats:
    """The shape's scale for each possible owner on its axis, and 0 for those that it leaves out.
    `index` is `shape.places(layout)`."""
    near = index >= 0
    owners = len(everyone(layout, shape.axis))
    return np.bincount(index[near], shape.scale[near], owners).astype(float)


def _errors_of(
    shape: Shape, seen: Exposure, processor: Processor, spectra: Spectra, places: Floats
) -> Floats:
    index = shape.places(processor.layout)
    scale = scale_by_owner(shape, processor.layout, index)[seen.owner]
    if shape.axis in DEFECT_AXES:
        rates = np.pad(defect_rates(spectra), ((0, 0), (1, 1)))
        cells = spectra.cell(seen.x_mhz)[:, None] + entry_of(shape.x_mhz, 0.0) + 1
        values = rates[seen.owner[:, None], cells.clip(0, rates.shape[1] - 1)] @ shape.error
    else:
        values = shape.at(seen.x_mhz)
    errors = np.bincount(seen.gate, scale * seen.share * values, len(places)).astype(float)
    is_far = index < 0  # pairs of idles that are not neighbours
    if is_far.any():
        pairs = shape.owners[is_far]
        gaps_mhz = np.abs(places[pairs[:, 0], 0] - places[pairs[:, 1], 0])
        suffered = shape.scale[is_far] * shape.at(gaps_mhz)
        errors += np.bincount(pairs.ravel(), suffered.repeat(2), len(places))
    return errors


def shape_errors(
    processor: Processor, spectra: Spectra, circuit: Circuit, places: Floats, upper: Ints
) -> dict[str, Floats]:
    """Per gate, by mechanism."""
    places = on_grid(spectra, places)
    errors: dict[str, Floats] = {}
    axes = {shape.axis for shape in processor.shapes}
    seen = {axis: exposure(axis, processor, circuit, places, upper) for axis in axes}
    for shape in processor.shapes:
        found = _errors_of(shape, seen[shape.axis], processor, spectra, places)
        errors[shape.mechanism] = errors.get(shape.mechanism, 0) + found
    return errors

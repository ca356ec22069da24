"""Adding a processor's shapes to the kernels' tables.

A shape over one gate's frequency goes into that gate's own costs. One over a detuning or a sum is
stored once, as a curve, and each pair of gates that it joins gets a link that points at it.
"""

from collections.abc import Sequence

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.estimator import build_kernels
from snake_env.estimator.build_kernels import IDLE, LOWER, UPPER
from snake_env.estimator.shape_errors import defect_rates, scale_by_owner
from snake_env.estimator.tables import CURVE, LINK, RAMP, STRAY, Tables
from snake_env.estimator.wiring import TermGraph, copy_records
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.processor.shapes import DEFECT_AXES, MEETINGS, SUM_AXES, Shape, entry_of
from snake_env.processor.spectra import Spectra
from snake_env.support.numerics.arrays import Floats, Ints

_PLANES = {
    "idle": [IDLE],
    "readout": [IDLE],
    "idle_defects": [IDLE],
    "plateau": [UPPER, LOWER],
    "upper_defects": [UPPER],
    "lower_defects": [LOWER],
}
# Of the axes over two neighbours: how many of the two gates are CZs.
_COUPLERS_MEETING = {"idle_sum": 0, **{axis: count for count, axis in enumerate(MEETINGS)}}
Links = tuple[Ints, np.ndarray]  # each one's own variable, and LINK records with twins among them


def _planes(shapes: Sequence[Shape], processor: Processor, spectra: Spectra) -> Floats:
    """The error of a qubit at each frequency, indexed [IDLE or UPPER or LOWER, qubit, cell]."""
    planes = np.zeros((3, *spectra.relaxation_per_us.shape), np.float32)
    defects = defect_rates(spectra) if any(s.axis in DEFECT_AXES for s in shapes) else planes[0]
    for shape in shapes:
        qubits = shape.owners[:, 0].copy()
        scale = shape.scale.astype(np.float32)
        table = shape.error.astype(np.float32)
        for plane in _PLANES[shape.axis]:
            if shape.axis in DEFECT_AXES:
                first = int(entry_of(np.array(shape.start_mhz), 0.0))
                build_kernels.add_near_defects(qubits, scale, table, first, defects, planes[plane])
            else:
                from_readout = shape.axis == "readout"
                origin = processor.readout_mhz[qubits] if from_readout else np.zeros(len(qubits))
                firsts = entry_of(spectra.start_mhz - origin, shape.start_mhz)
                build_kernels.add_table(qubits, scale, table, firsts, planes[plane])
    return planes


def _add_interactions(shape: Shape, circuit: Circuit, start_mhz: float, t: Tables) -> None:
    gates = len(circuit.layout.qubits) + shape.places(circuit.layout)
    for gate, scale in zip(gates, shape.scale * circuit.gate_weights[gates], strict=True):
        variable = t.variables[gate]
        options = np.arange(variable["size"])
        branch = (options >= variable["split"]).astype(int)
        lowest_cell = variable["cell"][:, :2].mean(axis=1)
        cells = lowest_cell[branch] + options - branch * variable["split"]
        t.unary[gate, options] += scale * shape.at(start_mhz + GRID_MHZ * cells)


def _near_links(shape: Shape, processor: Processor, wiring: TermGraph) -> Links:
    """Copies of the ramps' or the neighbours' links."""
    layout = processor.layout
    base = wiring.links
    qubits = len(layout.qubits)
    scale = scale_by_owner(shape, layout, shape.places(layout))
    if shape.axis in ("excursion", "ramp_sum"):
        chosen = np.flatnonzero(base["kind"] == RAMP)
        scale = scale[np.maximum(wiring.owner[chosen], base["other"][chosen]) - qubits]
    else:
        on_couplers = (wiring.owner >= qubits).astype(int) + (base["other"] >= qubits)
        on_this_axis = on_couplers == _COUPLERS_MEETING[shape.axis]
        chosen = np.flatnonzero((base["kind"] == STRAY) & on_this_axis)
        scale = scale[wiring.pair[chosen]]
    chosen, scale = chosen[scale > 0], scale[scale > 0]
    links = base.take(chosen)
    links["twin"] = np.searchsorted(chosen, links["twin"])
    links["w_curve"] = scale * wiring.weight[chosen]
    return wiring.owner[chosen], links


def _far_links(shape: Shape, circuit: Circuit) -> Links:
    """Two new links, side by side, for each pair of qubits that are not neighbours."""
    far = shape.places(circuit.layout) < 0
    pairs = shape.owners[far]
    weight = circuit.gate_weights[pairs].sum(axis=1).repeat(2)
    links = np.zeros(pairs.size, LINK)
    links["other"] = pairs[:, ::-1].ravel()
    links["twin"] = np.arange(pairs.size) ^ 1  # 1, 0, 3, 2 and so on
    links["w_curve"] = shape.scale[far].repeat(2) * weight
    links["own"] = np.divide(1, weight, out=np.zeros_like(weight), where=weight > 0)
    return pairs.ravel(), links


def _merged(variables: np.ndarray, parts: Sequence[Links]) -> np.ndarray:
    """All the links in their usual order, which `variables` then point into."""
    owner = np.concatenate([owners for owners, _ in parts])
    links = np.concatenate([part.view(np.uint8) for _, part in parts]).view(LINK)
    sizes = [len(part) for _, part in parts]
    links["twin"] += np.repeat(np.cumsum(sizes) - sizes, sizes).astype(np.int32)
    order = np.argsort(owner * len(variables) + links["other"], kind="stable")
    links = links.take(order)
    new_index = np.empty_like(order)
    new_index[order] = np.arange(len(order))
    links["twin"] = new_index[links["twin"]]
    counts = np.bincount(owner, minlength=len(variables))
    variables["last"] = np.cumsum(counts)
    variables["first"] = variables["last"] - counts
    return links


def with_shapes(
    t: Tables, processor: Processor, spectra: Spectra, circuit: Circuit, wiring: TermGraph
) -> Tables:
    """`t.unary` is changed in place."""
    if alone := [shape for shape in processor.shapes if shape.axis in _PLANES]:
        planes = _planes(alone, processor, spectra)
        build_kernels.add_planes(t.variables, circuit.gate_weights, planes, t.unary)
    cells = spectra.relaxation_per_us.shape[1]
    gaps_mhz = GRID_MHZ * np.abs(np.arange(-cells, cells + 1))
    sums_mhz = 2 * spectra.start_mhz + GRID_MHZ * np.arange(2 * cells + 1)
    parts = [(wiring.owner, t.links)]
    curves = [t.dense]
    for shape in processor.shapes:
        if shape.axis in _PLANES:
            continue
        if shape.axis == "interaction":
            _add_interactions(shape, circuit, spectra.start_mhz, t)
            continue
        summed = shape.axis in SUM_AXES
        found = [_near_links(shape, processor, wiring)]
        if shape.axis == "idle_idle":
            found.append(_far_links(shape, circuit))
        start = sum(map(len, curves))
        for _, links in found:
            links["kind"] = CURVE
            links["summed"] = summed
            links["offset"] = start if summed else start + cells  # a gap of 0 is in the middle
            links["width2"] = 1
            links["w_01_01"] = links["w_curve"] * shape.error.max()
        parts += found
        curves.append(shape.at(sums_mhz if summed else gaps_mhz).astype(np.float32))
    if len(parts) == 1:
        return t
    variables = copy_records(t.variables)
    links = _merged(variables, parts)
    return Tables(variables, links, t.unary, t.prefix, np.concatenate(curves))

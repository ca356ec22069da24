"""The surface codes on a chip, and the chips made for them."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from math import isqrt

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.circuits.codes import CODES, Code, Site
from snake_env.circuits.placement import best_placement, lattice_sites, unwired
from snake_env.circuits.programs import memory_program
from snake_env.circuits.xeb import lattice_colours
from snake_env.processor.layout import Layout, Pair
from snake_env.processor.processor import Processor
from snake_env.support.inputs.errors import (
    InputError,
    require_choice,
    require_integer,
    require_number,
)

MAX_DISTANCE = 99  # the largest within the limit on qubits


@lru_cache(maxsize=32)
def _code(name: str, distance: int) -> tuple[Code, dict[Site, Pair]]:
    """The code, and the (row, column) of each of its sites."""
    if distance % 2 == 0 or not 3 <= distance <= MAX_DISTANCE:
        raise InputError(
            f"{name}: the distance must be odd, from 3 to {MAX_DISTANCE}, not {distance}"
        )
    code = CODES[name](distance)
    sites = lattice_sites({site: site for site in code.sites}, sorted(code.pairs))
    assert sites is not None  # Every code here lies on a square lattice.
    return code, sites


def code_layout(name: str, distance: int, square: bool = False) -> Layout:
    """The qubits that a code needs, with just its couplers or, if `square`, all adjacent ones."""
    code, sites = _code(name, distance)
    couplers = None if square else [(sites[a], sites[b]) for a, b in code.pairs]
    layout_name = f"{name}-square:{distance}" if square else f"{name}:{distance}"
    layout = Layout.from_sites(layout_name, sites.values(), couplers)
    return replace(layout, circuit=f"{name}:{distance}")


def _place(name: str, distance: int, layout: Layout) -> dict[Site, int]:
    code, sites = _code(name, distance)
    placed = best_placement(sites, code.pairs, layout)
    if placed is None:
        raise InputError(f"{name}:{distance} does not fit on {layout.name}, but is a layout too")
    if missing := unwired(placed, code.pairs, layout):
        a, b = (layout.qubits[placed[site]] for site in missing[0])
        raise InputError(
            f"{name}:{distance} needs a coupler between {a} and {b}, which {layout.name} lacks"
        )
    return placed


def _largest_that_fits(name: str, layout: Layout) -> int:
    most = isqrt((len(layout.qubits) + 1) // 2)  # A code needs at least 2d² − 1 qubits.
    most_odd = most if most % 2 else most - 1
    for distance in range(most_odd, 3, -2):
        with suppress(InputError):
            _place(name, distance, layout)
            return distance
    return 3


def _program(name: str, distance: int, labels: list[int], rounds: int | None, basis: str) -> str:
    cycles = 2 * distance if rounds is None else require_integer("rounds", rounds, 1)
    code, _ = _code(name, distance)
    return memory_program(code, cycles, require_choice("basis", basis, ("X", "Z")), labels)


def code_circuit(name: str, distance: int | None, layout: Layout) -> Circuit:
    """Without a distance, the largest that fits. Qubits outside the patch idle."""
    distance = _largest_that_fits(name, layout) if distance is None else distance
    code, _ = _code(name, distance)
    placed = _place(name, distance, layout)
    layers = Counter(
        tuple(sorted(layout.coupler_index[placed[a], placed[b]] for a, b in layer))
        for cycle in code.cycles
        for layer in cycle.layers
    )
    return Circuit(
        f"{name}:{distance}",
        layout,
        layers=tuple(layers),
        repeats=tuple(map(float, layers.values())),
        gate="iswap" if code.swaps else "cz",
        program=partial(_program, name, distance, [placed[site] for site in code.sites]),
    )


def hexagonal_twin(processor: Processor, stray_scale: float = 1e-3) -> Processor:
    """A square processor less one coupler per qubit, and otherwise the same (Appendix G).

    The couplers that go are those that the hexagonal code leaves out, and all like them across the
    chip. The stray coupling across each is multiplied by `stray_scale`.

    Args:
        processor: The chip.
        stray_scale: The factor on that coupling.

    Returns:
        A processor that runs the hexagonal code by default.
    """
    layout = processor.layout
    circuit = code_circuit("hex", None, layout)
    colours = lattice_colours(layout) or []
    kept = {colour for colour, usage in zip(colours, circuit.usage, strict=False) if usage}
    removed = [coupler for coupler, colour in enumerate(colours) if colour not in kept]
    if not removed:
        raise InputError(f"{layout.name} is not a square lattice with four couplers per qubit")

    removed_pairs = {frozenset(layout.couplers[coupler]) for coupler in removed}
    is_across = [frozenset(pair) in removed_pairs for pair in layout.stray_pairs.tolist()]
    factors = np.where(is_across, require_number("stray_scale", stray_scale), 1.0)
    weakened = replace(processor, stray_mhz=processor.stray_mhz * factors)
    twin = weakened.without(layout.gates[len(layout.qubits) + coupler] for coupler in removed)
    twin_layout = replace(twin.layout, name=f"{layout.name} twin", circuit=circuit.name)
    return replace(twin, layout=twin_layout)

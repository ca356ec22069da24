"""The circuits that have names."""

from functools import lru_cache
from itertools import count

from snake_env.circuits.circuit import Circuit
from snake_env.errors import InputError, require_choice
from snake_env.processor.layout import Layout

CIRCUITS = {
    "xeb": "parallel CZXEB: four layers of CZ gates on a square lattice",
    "arbitrary": "any gates that share no qubit may run together",
}


def load_circuit(circuit: Circuit | str, layout: Layout) -> Circuit:
    if not isinstance(circuit, Circuit):
        return _named_circuit(require_choice("circuit", circuit, CIRCUITS), layout)
    if circuit.layout != layout:
        raise InputError(f"circuit {circuit.name!r} was built for another layout")
    return circuit


@lru_cache(maxsize=32)
def _named_circuit(name: str, layout: Layout) -> Circuit:
    colours = _lattice_colours(layout) or _greedy_colours(layout)
    layers = tuple(
        tuple(coupler for coupler, colour in enumerate(colours) if colour == layer)
        for layer in sorted(set(colours))
    )
    return Circuit(name, layout, layers, unstructured=name == "arbitrary")


def _lattice_colours(layout: Layout) -> list[int] | None:
    """Staggered layers, like the surface code's four; None if the layout is not a lattice."""
    if len(set(layout.positions)) < len(layout.positions):
        return None
    colours = []
    for a, b in layout.couplers:
        (row, column), (next_row, next_column) = sorted([layout.positions[a], layout.positions[b]])
        step = (next_row - row, next_column - column)
        if step not in ((0, 1), (1, 0)) or row % 1 or column % 1:
            return None
        colours.append(int(2 * step[0] + (row + column) % 2))
    return colours


def _greedy_colours(layout: Layout) -> list[int]:
    taken: list[set[int]] = [set() for _ in layout.qubits]
    colours = []
    for a, b in layout.couplers:
        colour = next(c for c in count() if c not in taken[a] and c not in taken[b])
        taken[a].add(colour)
        taken[b].add(colour)
        colours.append(colour)
    return colours

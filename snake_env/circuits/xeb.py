"""CZXEB: layers that run each coupler once."""

from itertools import count

from snake_env.circuits.circuit import Circuit
from snake_env.processor.layout import Layout


def xeb_circuit(name: str, layout: Layout) -> Circuit:
    colours = lattice_colours(layout) or _greedy_colours(layout)
    layers = tuple(
        tuple(coupler for coupler, colour in enumerate(colours) if colour == layer)
        for layer in sorted(set(colours))
    )
    return Circuit(name, layout, layers, unstructured=name == "arbitrary")


def lattice_colours(layout: Layout) -> list[int] | None:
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

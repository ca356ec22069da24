"""CZXEB: layers that run each coupler once."""

from itertools import count

from snake_env.circuits.circuit import Circuit
from snake_env.processor.layout import Layout


def xeb_circuit(name: str, layout: Layout) -> Circuit:
    """Each layer is one colour of an edge colouring of the chip."""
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
        is_on_a_site = row % 1 == 0 and column % 1 == 0
        step = (next_row - row, next_column - column)
        if step not in ((0, 1), (1, 0)) or not is_on_a_site:
            return None
        # Couplers along a row are 0 or 1, and those along a column 2 or 3, as on a checkerboard.
        colours.append(int(2 * step[0] + (row + column) % 2))
    return colours


def _greedy_colours(layout: Layout) -> list[int]:
    """Each coupler takes the first colour that neither of its qubits has yet."""
    taken: list[set[int]] = [set() for _ in layout.qubits]
    colours = []
    for a, b in layout.couplers:
        colour = next(c for c in count() if c not in taken[a] and c not in taken[b])
        taken[a].add(colour)
        taken[b].add(colour)
        colours.append(colour)
    return colours

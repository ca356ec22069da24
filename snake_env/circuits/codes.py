"""Surface code circuits as cycles of gates between sites, after McEwen, Bacon and Gidney (2023).

Coordinates are doubled, so couplers run diagonally. Each code repeats two cycles.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

Site = tuple[int, int]
Layer = list[tuple[Site, Site]]  # (control, target)
Bases = dict[Site, str]  # "X" or "Z"

# For an ancilla of each basis, the step to the data qubit that it meets in each of the four layers.
_STEPS = {
    "Z": [(1, 1), (-1, 1), (1, -1), (-1, -1)],
    "X": [(1, 1), (1, -1), (-1, 1), (-1, -1)],
}


class Cycle(NamedTuple):
    """Reset some sites, run layers of gates, and measure some sites."""

    reset: Bases
    layers: list[Layer]
    measure: Bases


class Code(NamedTuple):
    cycles: tuple[Cycle, Cycle]
    swaps: bool = False  # the gates are CXSWAP, not CX

    @property
    def pairs(self) -> set[tuple[Site, Site]]:
        """The sites that a gate joins, each pair in sorted order."""
        layers = [layer for cycle in self.cycles for layer in cycle.layers]
        return {(min(pair), max(pair)) for layer in layers for pair in layer}

    @property
    def sites(self) -> list[Site]:
        return sorted({site for pair in self.pairs for site in pair})


def _square(first: int, last: int) -> set[Site]:
    """Every second site of a square."""
    return {(x, y) for x, y in product(range(first, last + 1, 2), repeat=2)}


def _flipped(layer: Layer) -> Layer:
    return [(target, control) for control, target in layer]


def _check_basis(site: Site) -> str:
    """The basis of the check at an even site. They make a checkerboard."""
    return "Z" if sum(site) % 4 == 0 else "X"


def _check_gate(ancilla: Site, data: Site, basis: str) -> tuple[Site, Site]:
    """The CX that adds a data qubit to a check."""
    return (data, ancilla) if basis == "Z" else (ancilla, data)


def _ancillas(d: int) -> Bases:
    """The usual surface code's, around data on the odd sites."""
    ancillas = {}
    for x, y in sorted(_square(0, 2 * d)):
        basis = _check_basis((x, y))
        # Two opposite edges have no Z checks, and the other two no X checks.
        across = x if basis == "Z" else y
        if 0 < across < 2 * d:
            ancillas[x, y] = basis
    return ancillas


def _usual_layers(d: int) -> list[Layer]:
    data = _square(1, 2 * d - 1)
    layers: list[Layer] = [[], [], [], []]
    for (x, y), basis in _ancillas(d).items():
        for layer, (dx, dy) in zip(layers, _STEPS[basis], strict=True):
            qubit = (x + dx, y + dy)
            if qubit in data:
                layer.append(_check_gate((x, y), qubit, basis))
    return layers


def standard(d: int) -> Code:
    """The rotated surface code, whose cycles are all the same."""
    cycle = Cycle(_ancillas(d), _usual_layers(d), _ancillas(d))
    return Code((cycle, cycle))


def walking(d: int) -> Code:
    """The last layer swaps data and ancillas, so the patch steps diagonally, and then back."""
    reset = _ancillas(d)
    measure: Bases = {}
    last_layer: Layer = []
    for x, y in sorted(_square(1, 2 * d - 1)):
        partner = (x + 1, y + 1)
        basis = _check_basis(partner)
        measure[x, y] = basis
        reset.setdefault(partner, "X" if basis == "Z" else "Z")
        last_layer.append(_check_gate(ancilla=(x, y), data=partner, basis=basis))
    # The ancillas on the two edges that the patch leaves swap with nothing.
    measure |= {site: basis for site, basis in _ancillas(d).items() if 0 in site}
    layers = [*_usual_layers(d)[:3], last_layer]

    def mirror(site: Site) -> Site:
        return 2 * d + 1 - site[0], 2 * d + 1 - site[1]

    back = Cycle(
        {mirror(site): basis for site, basis in reset.items()},
        [[(mirror(a), mirror(b)) for a, b in layer] for layer in layers],
        {mirror(site): basis for site, basis in measure.items()},
    )
    return Code((Cycle(reset, layers, measure), back))


def _hex_odd_sites(d: int) -> set[Site]:
    return _square(1, 2 * d - 1) - {(2 * d - 1, 2 * d - 1)}


def _hex_layers(d: int, odd: set[Site]) -> list[Layer]:
    even = _square(0, 2 * d - 2)
    sites = even | odd
    edge = 2 * d - 1

    def across(parity: int) -> Layer:
        """Gates in the direction (1, −1), from the sites whose x − y is `parity`, modulo 4."""
        layer = []
        for x, y in sorted(sites):
            partner = (x + 1, y - 1)
            if (x - y) % 4 == parity and partner in sites:
                layer.append(((x, y), partner))
        return layer

    def along(parity: int) -> Layer:
        """Gates in the direction (1, 1). On the two far edges, each runs in only one such layer."""
        layer = []
        for x, y in sorted(even):
            partner = (x + 1, y + 1)
            in_step = (x + y) % 4 == parity
            sits_out = partner[0] == edge if in_step else partner[1] == edge
            if partner in odd and not sits_out:
                is_target = (x - y) % 4 == parity
                layer.append((partner, (x, y)) if is_target else ((x, y), partner))
        return layer

    return [along(0), across(0), across(2), along(2)]


def _hex_bases(d: int, layer: Layer) -> Bases:
    """The bases in which the odd sites are reset before this layer, or measured after it."""
    controls = {control for control, _ in layer}
    bases = {}
    for x, y in sorted(_hex_odd_sites(d)):
        bases[x, y] = "X" if y == 2 * d - 1 or (x, y) in controls else "Z"
    return bases


def hexagonal(d: int) -> Code:
    """Three couplers per qubit. Every other cycle runs backwards."""
    layers = _hex_layers(d, _hex_odd_sites(d))
    start, end = _hex_bases(d, layers[0]), _hex_bases(d, layers[-1])
    return Code((Cycle(start, layers, end), Cycle(end, layers[::-1], start)))


def iswap(d: int) -> Code:
    """The hexagonal code on CXSWAP gates, with a row and a column more to swap into."""
    rim = {site for k in range(1, 2 * d - 2, 2) for site in ((-1, k), (k, -1))}
    layers = _hex_layers(d, _hex_odd_sites(d) | rim)
    layers[2:] = [_flipped(layer) for layer in layers[2:]]
    back = [_flipped(layer) for layer in layers[::-1]]

    def bases(first: Layer, second: Layer) -> Bases:
        """At the start of a cycle with these layers, which is also the end of its reverse."""
        inner = _hex_bases(d, first)
        edge = {site for site in inner if site[0] == 2 * d - 1}
        edge |= rim - {site for pair in second for site in pair}
        return inner | {(x, y): "X" if y == -1 else "Z" for x, y in sorted(edge)}

    start, end = bases(layers[0], layers[1]), bases(back[0], back[1])
    return Code((Cycle(start, layers, end), Cycle(end, back, start)), swaps=True)


CODES: dict[str, Callable[[int], Code]] = {
    "standard": standard,
    "hex": hexagonal,
    "walking": walking,
    "iswap": iswap,
}

"""Surface code circuits as cycles of gates between sites, after McEwen, Bacon and Gidney (2023).

Coordinates are doubled, so couplers run diagonally. Each code repeats two cycles.
"""

from collections.abc import Callable, Iterable
from itertools import product
from typing import NamedTuple

Site = tuple[int, int]
Layer = list[tuple[Site, Site]]  # (control, target)
Bases = dict[Site, str]


class Cycle(NamedTuple):
    reset: Bases
    layers: list[Layer]
    measure: Bases


class Code(NamedTuple):
    cycles: tuple[Cycle, Cycle]
    swaps: bool = False  # the gates are CXSWAP, not CX

    @property
    def pairs(self) -> set[tuple[Site, Site]]:
        return {(min(p), max(p)) for r in self.cycles for layer in r.layers for p in layer}

    @property
    def sites(self) -> list[Site]:
        return sorted({site for pair in self.pairs for site in pair})


def _square(first: int, last: int) -> set[Site]:
    return {(x, y) for x, y in product(range(first, last + 1, 2), repeat=2)}


def _flipped(layer: Layer) -> Layer:
    return [(target, control) for control, target in layer]


def _ancillas(d: int) -> Bases:
    """The usual surface code's, around data on the odd sites."""
    kinds = {(x, y): "Z" if (x + y) % 4 == 0 else "X" for x, y in sorted(_square(0, 2 * d))}
    return {(x, y): k for (x, y), k in kinds.items() if 0 < (x if k == "Z" else y) < 2 * d}


def _usual_layers(d: int) -> list[Layer]:
    data, layers = _square(1, 2 * d - 1), []
    for z, x in zip(
        [(1, 1), (-1, 1), (1, -1), (-1, -1)], [(1, 1), (1, -1), (-1, 1), (-1, -1)], strict=True
    ):
        layer = []
        for ancilla, kind in _ancillas(d).items():
            dx, dy = z if kind == "Z" else x
            if (qubit := (ancilla[0] + dx, ancilla[1] + dy)) in data:
                layer.append((qubit, ancilla) if kind == "Z" else (ancilla, qubit))
        layers.append(layer)
    return layers


def standard(d: int) -> Code:
    each = Cycle(_ancillas(d), _usual_layers(d), _ancillas(d))
    return Code((each, each))


def walking(d: int) -> Code:
    """The last layer swaps data and ancillas, so the patch steps diagonally, and then back."""
    reset, measure, last = _ancillas(d), {}, []
    for x, y in sorted(_square(1, 2 * d - 1)):
        partner = (x + 1, y + 1)
        measure[x, y] = kind = "Z" if sum(partner) % 4 == 0 else "X"
        reset.setdefault(partner, "X" if kind == "Z" else "Z")
        last.append((partner, (x, y)) if kind == "Z" else ((x, y), partner))
    measure |= {site: kind for site, kind in _ancillas(d).items() if 0 in site}
    layers = [*_usual_layers(d)[:3], last]

    def mirror(site: Site) -> Site:
        return 2 * d + 1 - site[0], 2 * d + 1 - site[1]

    back = Cycle(
        {mirror(site): kind for site, kind in reset.items()},
        [[(mirror(a), mirror(b)) for a, b in layer] for layer in layers],
        {mirror(site): kind for site, kind in measure.items()},
    )
    return Code((Cycle(reset, layers, measure), back))


def _hex_odd_sites(d: int) -> set[Site]:
    return _square(1, 2 * d - 1) - {(2 * d - 1, 2 * d - 1)}


def _hex_layers(d: int, odd: set[Site]) -> list[Layer]:
    even, far = _square(0, 2 * d - 2), 2 * d - 1
    sites = even | odd

    def across(k: int) -> Layer:
        return [
            ((x, y), (x + 1, y - 1))
            for x, y in sorted(sites)
            if (x - y) % 4 == k and (x + 1, y - 1) in sites
        ]

    def along(k: int) -> Layer:
        layer = []
        for x, y in sorted(even):
            p, in_step = (x + 1, y + 1), (x + y) % 4 == k
            if p in odd and (p[1] != far or in_step) and (p[0] != far or not in_step):
                layer.append((p, (x, y)) if (x - y) % 4 == k else ((x, y), p))
        return layer

    return [along(0), across(0), across(2), along(2)]


def _hex_bases(d: int, controls: Iterable[Site]) -> Bases:
    in_x = set(controls)
    return {s: "X" if s[1] == 2 * d - 1 or s in in_x else "Z" for s in sorted(_hex_odd_sites(d))}


def hexagonal(d: int) -> Code:
    """Three couplers per qubit. Every other cycle runs backwards."""
    layers = _hex_layers(d, _hex_odd_sites(d))
    start, end = (_hex_bases(d, (control for control, _ in layers[i])) for i in (0, -1))
    return Code((Cycle(start, layers, end), Cycle(end, layers[::-1], start)))


def iswap(d: int) -> Code:
    """The hexagonal code on CXSWAP gates, with a row and a column more to swap into."""
    rim = {site for k in range(1, 2 * d - 2, 2) for site in ((-1, k), (k, -1))}
    layers = _hex_layers(d, _hex_odd_sites(d) | rim)
    layers[2:] = map(_flipped, layers[2:])
    back = [_flipped(layer) for layer in layers[::-1]]

    def bases(first: Layer, second: Layer) -> Bases:
        """At the start of a cycle with these layers, which is also the end of its reverse."""
        inner = _hex_bases(d, (control for control, _ in first))
        edge = {site for site in inner if site[0] == 2 * d - 1}
        edge |= rim - {site for pair in second for site in pair}
        return inner | {(x, y): "X" if y == -1 else "Z" for x, y in sorted(edge)}

    start, end = bases(*layers[:2]), bases(*back[:2])
    return Code((Cycle(start, layers, end), Cycle(end, back, start)), swaps=True)


CODES: dict[str, Callable[[int], Code]] = {
    "standard": standard,
    "hex": hexagonal,
    "walking": walking,
    "iswap": iswap,
}

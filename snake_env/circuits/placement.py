"""Laying a circuit's qubits onto a chip."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import TypeVar

import numpy as np

from snake_env.processor.layout import Layout, Pair

Key = TypeVar("Key")


def lattice_sites(
    points: Mapping[Key, tuple[float, ...]], pairs: Collection[tuple[Key, Key]]
) -> dict[Key, Pair] | None:
    """Integer (row, column) for each point, if all pairs are steps of one square lattice, at any
    scale and angle. Otherwise None."""
    if any(len(point) < 2 for point in points.values()):
        return None
    z = {key: complex(*point[:2]) for key, point in points.items()}
    steps = [z[b] - z[a] for a, b in pairs]
    if not all(steps):
        return None
    unit = max(steps, key=lambda s: (round(s.real + s.imag / 2, 6), round(s.imag, 6)))
    unit = next(
        u for u in (unit * 1j**k for k in range(4)) if -1e-9 < np.angle(u) < np.pi / 2 - 1e-9
    )
    origin = z[next(iter(pairs))[0]]
    turned = np.array([(z[key] - origin) / unit for key in z])
    if np.abs(turned - turned.round()).max() > 1e-6 or not np.allclose(np.abs(steps), abs(unit)):
        return None
    rows, columns = (part.round().astype(int) for part in (turned.real, -turned.imag))
    sites = dict(
        zip(
            z,
            zip((rows - rows.min()).tolist(), (columns - columns.min()).tolist(), strict=True),
            strict=True,
        )
    )
    return sites if len(set(sites.values())) == len(sites) else None


def placements(sites: Mapping[Key, Pair], layout: Layout) -> Iterator[dict[Key, int]]:
    """Every way to put the sites on qubits by turning, mirroring and shifting."""
    at = {position: qubit for qubit, position in enumerate(layout.positions)}
    if len(sites) > len(at):
        return
    chip = np.array(layout.positions)
    for swap, down, right in product((False, True), (1, -1), (1, -1)):
        points = np.array([site[::-1] if swap else site for site in sites.values()]) * (down, right)
        shifts = chip - points[0]
        inside = (shifts + points.min(axis=0) >= chip.min(axis=0)) & (
            shifts + points.max(axis=0) <= chip.max(axis=0)
        )
        shifts = shifts[inside.all(axis=1)]
        off_centre = ((shifts + points.mean(axis=0) - chip.mean(axis=0)) ** 2).sum(axis=1)
        for shift in shifts[np.argsort(off_centre.round(6), kind="stable")]:
            spots = list(map(tuple, (points + shift).tolist()))
            if all(spot in at for spot in spots):
                yield {key: at[spot] for key, spot in zip(sites, spots, strict=True)}


def unwired(
    placed: Mapping[Key, int], pairs: Collection[tuple[Key, Key]], layout: Layout
) -> list[tuple[Key, Key]]:
    """The pairs that have no coupler under them."""
    return [(a, b) for a, b in sorted(pairs) if (placed[a], placed[b]) not in layout.coupler_index]


def best_placement(
    sites: Mapping[Key, Pair], pairs: Collection[tuple[Key, Key]], layout: Layout
) -> dict[Key, int] | None:
    """The first placement with a coupler under every pair, or else the one that lacks fewest."""
    best, fewest = None, len(pairs) + 1
    for placed in placements(sites, layout):
        if (missing := len(unwired(placed, pairs, layout))) < fewest:
            best, fewest = placed, missing
        if not missing:
            break
    return best

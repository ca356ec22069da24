"""Laying a circuit's qubits onto a chip."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import TypeVar

import numpy as np

from snake_env.processor.layout import Layout, Pair

Key = TypeVar("Key")
OFF_LATTICE = 1e-6  # of a step; a point farther than this from every site is on none
ANGLE_ROUNDING = 1e-9  # radians


def _unit_step(steps: list[complex]) -> complex:
    """One of the steps, turned by right angles into the first quadrant."""
    # Rounding keeps the choice from resting on the last digits of the coordinates.
    step = max(steps, key=lambda s: (round(s.real + s.imag / 2, 6), round(s.imag, 6)))
    turns = (step * 1j**quarters for quarters in range(4))
    return next(z for z in turns if -ANGLE_ROUNDING < np.angle(z) < np.pi / 2 - ANGLE_ROUNDING)


def lattice_sites(
    points: Mapping[Key, tuple[float, ...]], pairs: Collection[tuple[Key, Key]]
) -> dict[Key, Pair] | None:
    """Integer (row, column) for each point, if all pairs are steps of one square lattice, at any
    scale and angle. Otherwise None."""
    if any(len(point) < 2 for point in points.values()):
        return None
    plane = {key: complex(*point[:2]) for key, point in points.items()}
    steps = [plane[b] - plane[a] for a, b in pairs]
    if not all(steps):
        return None
    unit = _unit_step(steps)
    first_key, _ = next(iter(pairs))
    in_steps = np.array([(point - plane[first_key]) / unit for point in plane.values()])
    is_off_lattice = np.abs(in_steps - in_steps.round()).max() > OFF_LATTICE
    if is_off_lattice or not np.allclose(np.abs(steps), abs(unit)):
        return None

    grid = np.column_stack([in_steps.real, -in_steps.imag]).round().astype(int)
    grid -= grid.min(axis=0)
    sites = {key: (row, column) for key, (row, column) in zip(plane, grid.tolist(), strict=True)}
    are_distinct = len(set(sites.values())) == len(sites)
    return sites if are_distinct else None


def _shifts(points: np.ndarray, chip: np.ndarray) -> np.ndarray:
    """The shifts that put the first point on a qubit and keep all within the chip's bounding box.
    Those that leave the points nearest to the chip's centre come first."""
    shifts = chip - points[0]
    above_lowest = shifts + points.min(axis=0) >= chip.min(axis=0)
    below_highest = shifts + points.max(axis=0) <= chip.max(axis=0)
    shifts = shifts[(above_lowest & below_highest).all(axis=1)]
    off_centre = ((shifts + points.mean(axis=0) - chip.mean(axis=0)) ** 2).sum(axis=1)
    return shifts[np.argsort(off_centre.round(6), kind="stable")]


def placements(sites: Mapping[Key, Pair], layout: Layout) -> Iterator[dict[Key, int]]:
    """Every way to put the sites on qubits by turning, mirroring and shifting."""
    qubit_at = {position: qubit for qubit, position in enumerate(layout.positions)}
    if len(sites) > len(qubit_at):
        return
    chip = np.array(layout.positions)
    given = np.array(list(sites.values()))
    transposed = given[:, ::-1].copy()
    for oriented, row_sign, column_sign in product((given, transposed), (1, -1), (1, -1)):
        points = oriented * (row_sign, column_sign)
        for shift in _shifts(points, chip):
            positions = list(map(tuple, (points + shift).tolist()))
            if all(position in qubit_at for position in positions):
                yield {key: qubit_at[at] for key, at in zip(sites, positions, strict=True)}


def unwired(
    placed: Mapping[Key, int], pairs: Collection[tuple[Key, Key]], layout: Layout
) -> list[tuple[Key, Key]]:
    """The pairs that have no coupler under them."""
    return [(a, b) for a, b in sorted(pairs) if (placed[a], placed[b]) not in layout.coupler_index]


def best_placement(
    sites: Mapping[Key, Pair], pairs: Collection[tuple[Key, Key]], layout: Layout
) -> dict[Key, int] | None:
    """The first placement with a coupler under every pair, or else the one that lacks fewest."""
    best = None
    fewest = len(pairs) + 1
    for placed in placements(sites, layout):
        missing = len(unwired(placed, pairs, layout))
        if missing < fewest:
            best = placed
            fewest = missing
        if missing == 0:
            break
    return best

"""The chips that have names."""

import re

from snake_env.processor.layout import Layout, Pair
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError

CHIPS = {
    "surface:D": "the distance-D rotated surface code, 2D²-1 qubits",
    "grid:RxC": "R rows and C columns",
    "sycamore-53": "the 2019 Sycamore: 53 qubits, 86 couplers",
    "sycamore-68": "a stand-in for the 2024 paper's chip: 68 qubits, 109 couplers",
    "sycamore-68-2024": "the 2024 paper's chip itself: 68 qubits, 109 couplers",
    "willow-105": "Willow: 105 qubits, 182 couplers",
}

# The first and last column of each row. The coordinates are those of Google's Cirq.
_SYCAMORE_54 = ((5, 6), (4, 7), (3, 8), (2, 9), (1, 9), (0, 8), (1, 7), (2, 6), (3, 5), (4, 4))
_GRID_72 = tuple((abs(row - 5), 11 - abs(row - 5)) for row in range(11))
_WILLOW = (
    *((6, 8), (5, 8), (4, 10), (3, 10), (2, 12), (1, 12), (0, 14)),
    *((2, 13), (2, 12), (4, 11), (4, 10), (6, 9), (6, 8)),
)
# The qubits that the 2024 paper's published benchmarks name: these rows, less two.
_SYCAMORE_2024 = (
    *((5, 5), (4, 5), (3, 7), (2, 8), (1, 9), (0, 10)),
    *((0, 10), (1, 9), (2, 8), (4, 7), (4, 6), (5, 5)),
)
_UNUSED_IN_2024 = {(4, 5), (4, 8)}
# The stand-in drops these four, which gives the same counts of qubits and couplers.
_CUT_FROM_72 = {(0, 5), (10, 6), (3, 8), (7, 3)}


def _rows(spans: tuple[Pair, ...]) -> set[Pair]:
    """The sites of rows that each span from a first column to a last."""
    return {(row, c) for row, (first, last) in enumerate(spans) for c in range(first, last + 1)}


def _surface_code(distance: int) -> list[Pair]:
    """Data at odd-odd and measure qubits at even-even points, turned 45° onto the lattice."""
    edge = 2 * distance
    points = [(x, y) for x in range(1, edge, 2) for y in range(1, edge, 2)]
    for x in range(0, edge + 1, 2):
        for y in range(0, edge + 1, 2):
            is_z_check = (x + y) % 4 == 0
            # Two opposite edges have no Z checks, and the other two no X checks.
            across = x if is_z_check else y
            if 0 < across < edge:
                points.append((x, y))
    return [((x + y) // 2 - 1, (x - y) // 2 + distance - 1) for x, y in points]


def _check_size(name: str, qubits: int) -> None:
    if not 2 <= qubits <= limits.QUBITS:
        raise InputError(
            f"layout {name!r} has {qubits} qubits; the range is 2 to {limits.QUBITS:,}"
        )


def chip_layout(name: str) -> Layout | None:
    """The layout of one of CHIPS, or None if the name is not among them."""
    if match := re.fullmatch(r"surface:(\d{1,9})", name):
        distance = int(match[1])
        _check_size(name, max(0, 2 * distance**2 - 1))
        return Layout.from_sites(name, _surface_code(distance))
    if match := re.fullmatch(r"grid:(\d{1,9})x(\d{1,9})", name):
        rows, columns = int(match[1]), int(match[2])
        _check_size(name, rows * columns)
        return Layout.from_sites(name, _rows(((0, columns - 1),) * rows))
    chips = {
        "sycamore-53": _rows(_SYCAMORE_54) - {(2, 3)},
        "sycamore-68": _rows(_GRID_72) - _CUT_FROM_72,
        "sycamore-68-2024": _rows(_SYCAMORE_2024) - _UNUSED_IN_2024,
        "willow-105": _rows(_WILLOW),
    }
    return Layout.from_sites(name, chips[name]) if name in chips else None

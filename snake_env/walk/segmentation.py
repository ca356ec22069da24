"""Splitting a chip into parts that can be optimized independently (2020, section II D)."""

import numpy as np

from snake_env.estimator.cost import PairwiseCost
from snake_env.processor.layout import Layout
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Floats, Ints

SEAM = -1


def subgoals(cost: PairwiseCost, goal: Bools) -> list[Ints]:
    """Split the variables in `goal` into groups, no two of which share a term."""
    left = set(np.flatnonzero(goal).tolist())
    groups: list[Ints] = []
    for root in sorted(left):
        if root not in left:
            continue
        left.remove(root)
        group = [root]
        for v in group:  # it grows as the search goes on
            reached = left.intersection(cost.neighbours(v).tolist())
            left -= reached
            group += reached
        groups.append(np.array(sorted(group), np.int64))
    return groups


def regions(layout: Layout, cost: PairwiseCost, count: int) -> Ints:
    """Each variable's region, or SEAM. No term joins two regions, so they can run in parallel."""
    qubits = len(layout.qubits)
    if count > qubits:
        raise InputError(f"regions: {layout.name} has only {qubits} qubits to share among {count}")
    of_qubit = np.zeros(qubits, int)
    for number, members in enumerate(_bisect(layout.gate_positions, np.arange(qubits), count)):
        of_qubit[members] = number
    of_coupler = of_qubit[layout.ends].min(axis=1)
    region = np.concatenate([of_qubit, of_coupler])
    # Taking one side of each term that crosses a border is enough, and keeps the seams narrow.
    a, b = cost.pairs.T
    crossing = region[a] != region[b]
    in_later_region = np.where(region[a] > region[b], a, b)
    region[in_later_region[crossing]] = SEAM
    return region


def _bisect(positions: Floats, members: Ints, count: int) -> list[Ints]:
    """Cut along a row or a column, whichever cut is shorter, until there are `count` parts."""
    if count == 1:
        return [members]
    longer_axis = np.ptp(positions[members], axis=0).argmax()
    ordered = members[np.argsort(positions[members, longer_axis], kind="stable")]
    parts_before = count // 2
    cut = len(members) * parts_before // count
    before = _bisect(positions, ordered[:cut], parts_before)
    after = _bisect(positions, ordered[cut:], count - parts_before)
    return before + after

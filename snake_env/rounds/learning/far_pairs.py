"""Finding far qubits that are both worse than expected whenever their idles meet."""

import numpy as np

from snake_env.processor.layout import Layout
from snake_env.processor.shapes import pair_keys
from snake_env.rounds.learning.basis import FAR_SPREAD, FAR_WIDTH_MHZ, far_line
from snake_env.support.compiled.jit import kernel
from snake_env.support.numerics.arrays import Floats, Ints

# In standard deviations: what each of the two must show; and both together, beyond what the best
# of so many candidates would show by chance.
LEAST_EACH, LEAST_BOTH = 2.0, 1.5


@kernel
def _evidence(
    idle_mhz: Floats,
    weighted_residual: Floats,
    precision: Floats,
    line: Floats,
    suspects: Ints,
    least: float,
) -> list[tuple[float, float, int, int]]:
    """Fits the height of `line` to each pair of suspects, by weighted least squares. Returns the
    significance, the height and the two qubits of each pair that passes.

    Arrays are indexed [qubit, configuration], and `line` by a detuning in MHz.
    """
    found = [(0.0, 0.0, 0, 0)][:0]  # empty, but of a type that Numba can infer
    for i in range(len(suspects)):
        a = suspects[i]
        for b in suspects[:i]:
            slope_a = slope_b = curvature_a = curvature_b = 0.0
            for n in range(idle_mhz.shape[1]):
                value = line[int(min(abs(idle_mhz[a, n] - idle_mhz[b, n]), len(line) - 1))]
                slope_a += value * weighted_residual[a, n]
                slope_b += value * weighted_residual[b, n]
                curvature_a += value**2 * precision[a, n]
                curvature_b += value**2 * precision[b, n]
            a_shows_it = slope_a > LEAST_EACH * np.sqrt(curvature_a)
            if a_shows_it and slope_b > LEAST_EACH * np.sqrt(curvature_b):
                curvature = curvature_a + curvature_b + 1 / FAR_SPREAD**2
                significance = (slope_a + slope_b) / np.sqrt(curvature)
                if significance > least:
                    found.append((significance, (slope_a + slope_b) / curvature, b, a))
    return found


def _by_qubit(values: Floats) -> Floats:
    return np.nan_to_num(values).T.copy()


def likeliest_partners(
    layout: Layout, idle_mhz: Floats, residual: Floats, precision: Floats
) -> tuple[Ints, Floats]:
    """Pairs that are not neighbours, with at most one partner for a qubit; and the height of each
    one's line. The arguments are indexed [configuration, qubit]."""
    qubits = len(layout.qubits)
    precision = np.where(np.isnan(idle_mhz), 0, precision)
    suspects = np.flatnonzero((residual * np.sqrt(precision)).max(axis=0) > LEAST_EACH)
    by_chance = np.sqrt(4 * np.log(qubits))  # about the largest of qubits² standard normals
    candidates = _evidence(
        _by_qubit(idle_mhz),
        _by_qubit(residual * precision),
        _by_qubit(precision),
        far_line(np.arange(FAR_WIDTH_MHZ + 1)),
        suspects,
        LEAST_BOTH + by_chance,
    )
    neighbours = set(pair_keys(layout, layout.stray_pairs).tolist())
    taken: set[int] = set()
    pairs, heights = [], []
    for _, height, a, b in sorted(candidates, reverse=True):
        if taken.isdisjoint((a, b)) and a * qubits + b not in neighbours:
            taken |= {a, b}
            pairs.append((a, b))
            heights.append(height)
    return np.array(pairs, int).reshape(-1, 2), np.array(heights)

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
    idle_mhz: Floats, pull: Floats, care: Floats, line: Floats, suspects: Ints, least: float
) -> list[tuple[float, float, int, int]]:
    """Arrays are indexed [qubit, configuration], and `line` by a detuning in MHz. Returns the
    significance and the height of each pair that passes."""
    found = [(0.0, 0.0, 0, 0)][:0]
    for i in range(len(suspects)):
        a = suspects[i]
        for b in suspects[:i]:
            pull_a = pull_b = care_a = care_b = 0.0
            for n in range(idle_mhz.shape[1]):
                value = line[int(min(abs(idle_mhz[a, n] - idle_mhz[b, n]), len(line) - 1))]
                pull_a, pull_b = pull_a + value * pull[a, n], pull_b + value * pull[b, n]
                care_a, care_b = care_a + value**2 * care[a, n], care_b + value**2 * care[b, n]
            if pull_a > LEAST_EACH * np.sqrt(care_a) and pull_b > LEAST_EACH * np.sqrt(care_b):
                firmness = care_a + care_b + 1 / FAR_SPREAD**2
                significance = (pull_a + pull_b) / np.sqrt(firmness)
                if significance > least:
                    found.append((significance, (pull_a + pull_b) / firmness, b, a))
    return found


def likeliest_partners(
    layout: Layout, idle_mhz: Floats, residual: Floats, precision: Floats
) -> tuple[Ints, Floats]:
    """Pairs that are not neighbours, with at most one partner for a qubit; and the height of each
    one's line. The arguments are indexed [configuration, qubit]."""
    precision = np.where(np.isnan(idle_mhz), 0, precision)
    suspects = np.flatnonzero((residual * np.sqrt(precision)).max(axis=0) > LEAST_EACH)
    idles, pull, care = (
        np.nan_to_num(x).T.copy() for x in (idle_mhz, residual * precision, precision)
    )
    least = LEAST_BOTH + np.sqrt(4 * np.log(len(layout.qubits)))
    found = _evidence(idles, pull, care, far_line(np.arange(FAR_WIDTH_MHZ + 1)), suspects, least)
    neighbours = set(pair_keys(layout, layout.stray_pairs).tolist())
    taken, pairs, heights = set[int](), [], []
    for _, height, a, b in sorted(found, reverse=True):
        if taken.isdisjoint((a, b)) and a * len(layout.qubits) + b not in neighbours:
            taken |= {a, b}
            pairs.append((a, b))
            heights.append(height)
    return np.array(pairs, int).reshape(-1, 2), np.array(heights)

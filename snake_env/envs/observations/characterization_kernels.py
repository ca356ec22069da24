"""The v0 walks' features that need no estimator: measured spectra, and the nearest collision."""

import numpy as np

from snake_env.envs.observations.table import LIMIT
from snake_env.estimator.kernels import FREE, locate
from snake_env.estimator.tables import RAMP, STRAY, Tables
from snake_env.support.compiled.jit import kernel
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.state import Walk

CHARACTERIZATION = (
    "valid",
    "is_coupler",
    "frequency",
    "second_on_top",
    "relaxation",
    "sensitivity",
    "excursion",
    "gap_01_01",
    "gap_01_12",
    "mixing",
)
VALID, IS_COUPLER, FREQUENCY, SECOND_ON_TOP, RELAXATION = range(5)
SENSITIVITY, EXCURSION, GAP_01_01, GAP_01_12, MIXING = range(5, len(CHARACTERIZATION))

# Scales, chosen to bring each feature near 1.
T1_US = 20  # `relaxation` is 0 at this T1
EXCURSION_MHZ = 300
FAR_MHZ = 200.0  # a gap this wide reads 1, as does having no assigned neighbour
MIXING_SCALE = 100
SMALLEST_GAP_MHZ = 2.0  # keeps χ / gap finite on resonance


def describe_middle_bins(walk: Walk, gate: int, choices: Ints, rows: Floats) -> None:
    """Assign-v0's `describe_bins`. Each bin stands for its middle option, and bins past the last
    option repeat it."""
    size = walk.sizes[gate]
    count = min(len(choices), size)
    middles = (2 * np.arange(len(choices)) + 1) * size // (2 * count)
    choices[:] = np.minimum(middles, size - 1)
    spectra = walk.problem.spectra
    characterize(
        walk.tables,
        spectra.relaxation_per_us,
        spectra.flux_sensitivity,
        walk.options,
        gate,
        choices[:count],
        rows,
    )


@kernel
def characterize(
    tables: Tables,
    relaxation: Floats,
    sensitivity: Floats,
    options: Ints,
    gate: int,
    choices: Ints,
    out: Floats,
) -> None:
    """One row of CHARACTERIZATION for each of a gate's choices. It reads no weight and no cost."""
    variable = tables.variables[gate]
    for row in range(len(choices)):
        option = choices[row]
        cells = rate = slope = 0.0  # summed over the gate's qubits
        for end in range(variable.ends):
            cell = locate(variable, end, option)[1]
            cells += cell
            rate += relaxation[variable.qubit[end], cell]
            slope += sensitivity[variable.qubit[end], cell]

        excursion2 = mixing = 0.0
        gap_01_01 = gap_01_12 = FAR_MHZ
        for k in range(variable.first, variable.last):
            link = tables.links[k]
            if options[link.other] == FREE:
                continue
            there = locate(tables.variables[link.other], link.other_place, options[link.other])[0]
            detuning = locate(variable, link.place, option)[0] - there
            if link.kind == RAMP:
                excursion2 += detuning * detuning
            elif link.kind == STRAY:
                crossed = min(abs(detuning - link.eta), abs(detuning + link.other_eta))
                gap_01_01 = min(gap_01_01, abs(detuning))
                gap_01_12 = min(gap_01_12, crossed)
                mixing = max(mixing, link.chi / (min(abs(detuning), crossed) + SMALLEST_GAP_MHZ))

        out[row, VALID] = 1
        out[row, IS_COUPLER] = variable.ends - 1
        out[row, FREQUENCY] = 2 * cells / variable.ends / relaxation.shape[1] - 1
        out[row, SECOND_ON_TOP] = option >= variable.split
        out[row, RELAXATION] = max(np.log10(T1_US * rate / variable.ends), -LIMIT)
        out[row, SENSITIVITY] = min(slope / variable.ends, LIMIT)
        out[row, EXCURSION] = min(np.sqrt(excursion2) / EXCURSION_MHZ, LIMIT)
        out[row, GAP_01_01] = np.sqrt(gap_01_01 / FAR_MHZ)
        out[row, GAP_01_12] = np.sqrt(gap_01_12 / FAR_MHZ)
        out[row, MIXING] = min(np.log1p(MIXING_SCALE * mixing), LIMIT)

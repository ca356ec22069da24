"""Features that need no estimator: measured spectra, and neighbours' frequencies."""

import numpy as np

from snake_env.envs.observations.table import LIMIT
from snake_env.estimator.kernels import FREE, locate
from snake_env.estimator.tables import RAMP, STRAY, Tables
from snake_env.support.compiled.jit import kernel
from snake_env.support.numerics.arrays import Floats, Ints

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
FAR_MHZ = 200.0  # a gap this wide reads 1, as does having no assigned neighbour


@kernel
def characterize(
    t: Tables,
    relaxation: Floats,
    sensitivity: Floats,
    options: Ints,
    v: int,
    choices: Ints,
    out: Floats,
) -> None:
    """One row of CHARACTERIZATION per choice of `v`. It reads no weight and no cost."""
    variable = t.variables[v]
    for row in range(len(choices)):
        option = choices[row]
        cells = rate = slope = 0.0
        for end in range(variable.ends):
            cell = locate(variable, end, option)[1]
            cells += cell
            rate += relaxation[variable.qubit[end], cell]
            slope += sensitivity[variable.qubit[end], cell]
        excursion2, same, crossed, mixing = 0.0, FAR_MHZ, FAR_MHZ, 0.0
        for k in range(variable.first, variable.last):
            link = t.links[k]
            if options[link.other] == FREE:
                continue
            there = locate(t.variables[link.other], link.other_place, options[link.other])[0]
            detuning = locate(variable, link.place, option)[0] - there
            if link.kind == RAMP:
                excursion2 += detuning * detuning
            elif link.kind == STRAY:
                gap = min(abs(detuning - link.eta), abs(detuning + link.other_eta))
                same, crossed = min(same, abs(detuning)), min(crossed, gap)
                mixing = max(mixing, link.chi / (min(abs(detuning), gap) + 2.0))
        out[row, VALID] = 1
        out[row, IS_COUPLER] = variable.ends - 1
        out[row, FREQUENCY] = 2 * cells / variable.ends / relaxation.shape[1] - 1
        out[row, SECOND_ON_TOP] = option >= variable.split
        out[row, RELAXATION] = max(np.log10(20 * rate / variable.ends), -LIMIT)  # 0 at T1 = 20 µs
        out[row, SENSITIVITY] = min(slope / variable.ends, LIMIT)
        out[row, EXCURSION] = min(np.sqrt(excursion2) / 300, LIMIT)
        out[row, GAP_01_01] = np.sqrt(same / FAR_MHZ)
        out[row, GAP_01_12] = np.sqrt(crossed / FAR_MHZ)
        out[row, MIXING] = min(np.log1p(100 * mixing), LIMIT)

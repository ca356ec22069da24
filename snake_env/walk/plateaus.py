"""What the published Snake cannot see yet.

The paper has one term for a qubit's whole trajectory, ramps and plateau together, so it needs that
qubit's idle. Our tables give the plateau to the coupler alone, which is why our Snake sees more.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from snake_env.estimator.kernels import FREE
from snake_env.estimator.problem import Problem
from snake_env.processor.layout import Layout
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.state import Walk


def _colours(layout: Layout) -> Ints:
    """A number for each qubit, which no qubit that it is coupled to shares."""
    colours = [-1] * len(layout.qubits)
    for qubit in range(len(colours)):
        taken = {colours[q] for gate in layout.incidence[qubit] for q in layout.incidence[gate]}
        colours[qubit] = next(colour for colour in count() if colour not in taken)
    return np.array(colours)


def plateau_costs(problem: Problem) -> Floats:
    """What each of its two qubits adds to a coupler's own cost, indexed [coupler, end, option].

    That is what the cost falls by when the qubit is made perfect. No coupler has two qubits of one
    colour, so all those of a colour can be made perfect at once.
    """
    layout = problem.layout
    spectra = problem.spectra
    colours = _colours(layout)
    whole = problem.cost.tables.unary[len(layout.qubits) :]
    costs = np.empty((len(whole), 2, whole.shape[1]), np.float32)
    for colour in range(colours.max() + 1):
        others = (colours != colour)[:, None]
        perfect = replace(
            spectra,
            relaxation_per_us=spectra.relaxation_per_us * others,
            flux_sensitivity=spectra.flux_sensitivity * others,
        )
        without = problem.cost_with(perfect).tables.unary[len(layout.qubits) :]
        coupler, end = np.nonzero(colours[layout.ends] == colour)
        costs[coupler, end] = whole[coupler] - without[coupler]
    return costs


def hide_plateaus(walk: Walk, members: Ints, costs: Floats) -> None:
    """Take from these couplers' landscapes each qubit whose idle is free and out of scope."""
    layout = walk.problem.layout
    scope = members.tolist()
    for gate in scope:
        coupler = gate - len(layout.qubits)
        if coupler < 0:
            continue
        for end, qubit in enumerate(layout.couplers[coupler]):
            if walk.options[qubit] == FREE and qubit not in scope:
                walk.landscapes[gate] -= costs[coupler, end]

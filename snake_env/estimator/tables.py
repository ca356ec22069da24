"""The arrays that the compiled kernels read.

Costs are in summed cycle errors (the mean times the number of couplers), so that one variable's
cost does not shrink as the chip grows. Frequencies are in MHz from the start of the spectra.
"""

from typing import NamedTuple

import numpy as np

from snake_env.support.numerics.arrays import Floats

# The kinds of term between two variables: a collision of neighbours, a qubit's way from its idle to
# a plateau, a user's table over both variables' options, and a shape over their gap or their sum.
STRAY, RAMP, DENSE, CURVE = range(4)

VARIABLE = np.dtype(
    [
        ("size", "i4"),  # options in all
        ("split", "i4"),  # options in the first branch
        ("first", "i4"),  # its links are links[first:last], sorted by `other`
        ("last", "i4"),
        ("ends", "i4"),  # 1 for a qubit, 2 for a coupler
        ("places", "i4"),  # ends times plateaus: see gates/trajectories.py
        ("qubit", "i4", (4,)),  # [place]
        ("origin", "f4", (2, 4)),  # [branch, place]: where that qubit sits at the lowest option
        ("cell", "i4", (2, 4)),  # the same, as an index into the spectra
    ],
    align=True,
)

# One term between two variables, seen from one of them. Each term is stored from both sides.
LINK = np.dtype(
    [
        ("kind", "i2"),
        ("summed", "i2"),  # CURVE: 1 if it is over the sum of the two cells, and not their gap
        ("other", "i4"),
        ("twin", "i4"),  # the same term, seen from `other`
        ("place", "i4"),
        ("other_place", "i4"),
        ("own", "f4"),  # times the term's cost, the error on this side's gate
        ("offset", "i8"),  # DENSE: dense[offset + other's option * size + option]
        ("eta", "f4"),  # STRAY: the two anharmonicities,
        ("other_eta", "f4"),
        ("chi", "f4"),  # the coupling,
        ("width2", "f4"),  # linewidth² + 4χ²,
        ("w_01_01", "f4"),  # and each collision's weight times 4χ²
        ("w_01_12", "f4"),
        ("w_12_12", "f4"),
        ("w_ramp", "f4"),  # RAMP: the weight of the mean over the ramp,
        ("w_excursion", "f4"),  # and that of the squared excursion
        # CURVE: the cost is this times dense[offset + cell ∓ other's cell]. Its peak is `w_01_01`.
        ("w_curve", "f4"),
    ],
    align=True,
)


class Tables(NamedTuple):
    variables: np.ndarray  # VARIABLE records
    links: np.ndarray  # LINK records
    unary: Floats  # [variable, option]; padding is zero
    prefix: Floats  # [qubit, cell]: running sums of the error per ns that a gate suffers there
    dense: Floats  # the tables of DENSE links and the curves of CURVE links, end to end

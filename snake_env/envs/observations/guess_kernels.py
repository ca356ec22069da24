"""Where a gate sits, or will probably sit if it is still free, compiled.

`options` has each gate's option now, and `previous` the one that it had before this pass freed it.
"""

from typing import Any

from snake_env.envs.observations.chip_data import ChipData
from snake_env.estimator.kernels import FREE, STEP, locate
from snake_env.support.compiled.jit import i64, inline, lean
from snake_env.support.numerics.arrays import Ints

BELOW_TOP = 40  # options: a free idle is taken to sit this far under its highest


@inline
def known_option(options: Ints, previous: Ints, gate: int) -> int:
    """FREE if the gate has never had one."""
    return options[gate] if options[gate] != FREE else previous[gate]


@inline
def probable_idle_mhz(data: ChipData, options: Ints, previous: Ints, qubit: int) -> Any:
    variable = data.variables[qubit]
    option = known_option(options, previous, qubit)
    if option == FREE:
        option = max(variable.size - BELOW_TOP, 0)
    return locate(variable, i64(0), option)[0]


@inline
def option_between(coupler: Any, first_mhz: Any, second_mhz: Any) -> int:
    """A coupler's option midway between its two idles, with the higher on top if it can be."""
    has_second_branch = coupler.size > coupler.split
    branch = i64(has_second_branch and (second_mhz > first_mhz or coupler.split == 0))
    lowest_mhz = (coupler.origin[branch, 0] + coupler.origin[branch, 1]) / 2
    branch_size = coupler.size - coupler.split if branch else coupler.split
    step = i64(((first_mhz + second_mhz) / 2 - lowest_mhz) / STEP)
    return min(max(step, 0), branch_size - 1) + branch * coupler.split


@lean
def probable_option(data: ChipData, options: Ints, previous: Ints, gate: int) -> int:
    """A gate's option; or where it sat before; or where such gates usually sit."""
    option = known_option(options, previous, gate)
    if option != FREE:
        return option
    variable = data.variables[gate]
    if variable.ends == 1:
        return max(variable.size - BELOW_TOP, 0)
    first_mhz = probable_idle_mhz(data, options, previous, i64(variable.qubit[0]))
    second_mhz = probable_idle_mhz(data, options, previous, i64(variable.qubit[1]))
    return option_between(variable, first_mhz, second_mhz)

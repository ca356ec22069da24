"""What tells one version of the walks from another."""

from typing import NamedTuple

from snake_env.support.inputs.errors import require_integer


class Dynamics(NamedTuple):
    version: int
    unit_scale: bool  # rewards and candidates' costs are of order 1 on a chip of any size
    shows_passes: bool  # in the context, in `info` at each step, and as Traverse's `gain`
    best_bins: bool  # a bin stands for its best measured T1, and not for its middle
    takes_guide: bool  # `propagate` may guide the walk
    strictly_blind: bool  # without estimator features, the order and the offers read no cost


V0 = Dynamics(
    version=0,
    unit_scale=False,
    shows_passes=False,
    best_bins=False,
    takes_guide=False,
    strictly_blind=False,
)
V1 = Dynamics(
    version=1,
    unit_scale=True,
    shows_passes=True,
    best_bins=True,
    takes_guide=True,
    strictly_blind=True,
)


def dynamics_of(version: object) -> Dynamics:
    return (V0, V1)[require_integer("version", version, V0.version, V1.version)]

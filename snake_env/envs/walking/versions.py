"""What tells one version of the walks from another."""

from typing import NamedTuple

from snake_env.support.inputs.errors import require_integer


class Dynamics(NamedTuple):
    version: int
    unit_scale: bool  # rewards and candidates' costs are of order 1 on a chip of any size
    shows_passes: bool  # in the context, in `info` at each step, and as Traverse's `gain`
    best_bins: bool  # a bin stands for its best measured T1, and not for its middle
    takes_beliefs: bool  # the argument that shows `propagate`'s plan
    strictly_blind: bool  # without estimator features, the order and the offers read no cost


V0 = Dynamics(
    version=0,
    unit_scale=False,
    shows_passes=False,
    best_bins=False,
    takes_beliefs=False,
    strictly_blind=False,
)
V1 = Dynamics(
    version=1,
    unit_scale=True,
    shows_passes=True,
    best_bins=True,
    takes_beliefs=True,
    strictly_blind=True,
)
VERSIONS = (V0, V1)


def dynamics_of(version: object) -> Dynamics:
    return VERSIONS[require_integer("version", version, 0, len(VERSIONS) - 1)]

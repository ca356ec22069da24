"""`propagate` as a guide, which the walks' argument `beliefs` asks for."""

import numpy as np

from snake_env.engines.propagation import propagate
from snake_env.envs.observations.guide_kernels import Guide
from snake_env.estimator.cost import PairwiseCost

NO_GUIDE = Guide(np.zeros(0, np.int64), np.zeros((0, 0), np.float32))


def guide_for(cost: PairwiseCost, guided: bool) -> Guide:
    return Guide(*propagate(cost)) if guided else NO_GUIDE

from dataclasses import replace

import numpy as np

from snake_env import (
    Problem,
)
from snake_env.baselines import (
    Snake,
    standby_configurations,
    switch,
)
from snake_env.processor.processor import Defects


def test_a_standby_escapes_a_new_defect_with_calibrated_frequencies():
    fresh = Problem("surface:5@0")
    old = Snake()(fresh)
    spares = standby_configurations(fresh, old, 2)
    assert all(np.mean(np.abs(s.idle_mhz - old.idle_mhz) >= 30) > 0.9 for s in spares)
    d = fresh.processor.defects
    more = Defects(
        [*d.qubit, 20],
        [*d.frequency_mhz, old.idle_mhz[20]],
        [*d.coupling_mhz, 0.5],
        [*d.width_mhz, 2],
    )
    problem = Problem(replace(fresh.processor, defects=more))
    new = switch(problem, old, spares)
    assert problem.evaluate(new).sq_error[20] < 0.3 * problem.evaluate(old).sq_error[20]
    assert np.any([new.frequency_mhz == c.frequency_mhz for c in (old, *spares)], axis=0).all()

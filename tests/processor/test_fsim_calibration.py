"""The pulses that `calibrate_fsim` finds."""

import numpy as np
import pytest

from snake_env.processor.gates import calibrate_fsim


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [(15, 0), (30, 300), (45, 300), (75, 240), (90, 180)])
def test_fsim_gates_leak_little(degrees):
    theta, phi = np.radians(degrees)
    found = calibrate_fsim(theta, phi).angles
    assert found.leakage < 1e-3
    assert max(
        abs(found.theta - theta), abs(np.angle(np.exp(1j * (found.phi - phi))))
    ) < np.radians(1)

"""Gate physics: two coupled qutrits, and gates calibrated on them. See docs/gates.md."""

from snake_env.processor.gates.calibration import (
    Wiring,
    calibrate_cphase,
    calibrate_fsim,
    calibrate_iswap_like,
)
from snake_env.processor.gates.conversions import average_from_pauli, pauli_from_average
from snake_env.processor.gates.qutrits import Pulse, angles, unitary
from snake_env.processor.gates.sampled_xeb import xeb_error
from snake_env.processor.gates.tomography import tomography

__all__ = [
    "Pulse",
    "Wiring",
    "angles",
    "average_from_pauli",
    "calibrate_cphase",
    "calibrate_fsim",
    "calibrate_iswap_like",
    "pauli_from_average",
    "tomography",
    "unitary",
    "xeb_error",
]

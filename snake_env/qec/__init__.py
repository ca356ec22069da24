"""What a configuration does to an error-correcting code. Needs the `qec` extra."""

from snake_env.estimator.channels import FixedErrors
from snake_env.qec.detection import detection_rates
from snake_env.qec.diagnosis.findings import diagnose, fit_error_model
from snake_env.qec.logical import logical_errors, suppression, suppression_budget
from snake_env.qec.noise_model import noisy_circuit

__all__ = [
    "FixedErrors",
    "detection_rates",
    "diagnose",
    "fit_error_model",
    "logical_errors",
    "noisy_circuit",
    "suppression",
    "suppression_budget",
]

"""The former names of what is in counts.py, which rounds/ still imports."""

from snake_env.qec.diagnosis.counts import detectors_by_qubit, events_by_qubit, mean_rate
from snake_env.qec.diagnosis.counts import draw_counts as drawn
from snake_env.qec.diagnosis.counts import expected_parities as expected

__all__ = ["detectors_by_qubit", "drawn", "events_by_qubit", "expected", "mean_rate"]

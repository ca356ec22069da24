"""Add results to the shipped list of official ones: python results/pin_official.py [FOLDER...]

They become all that RELEASE has on their suites. What is listed stays, so that the official results
of earlier releases are still known.
"""

import sys

from snake_env.benchmark import load_results
from snake_env.benchmark.official import official_path, pin

RELEASE = "0.4"  # Raise it after each release, whose list must then stay as it is.

if __name__ == "__main__":
    results = load_results(sys.argv[1:] or ["results/official", "results/calibrate"])
    pin(results.by_digest(), RELEASE, official_path())

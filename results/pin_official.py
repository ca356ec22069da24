"""Add results to the shipped list of official ones: python results/pin_official.py [FOLDER]

What is listed stays, so that the official results of earlier releases are still known.
"""

import json
import sys

from snake_env.benchmark import load_results
from snake_env.benchmark.merging import (
    OFFICIAL_VERSION,
    digest_of_suite,
    official_entries,
    official_path,
)
from snake_env.support.inputs import storage

if __name__ == "__main__":
    results = load_results(sys.argv[1:] or ["results/official"])
    listed = dict(official_entries())
    suite_digests = {name: digest_of_suite(suite) for name, suite in results.suites.items()}
    for entry in results.entries:
        digest = entry.digest(suite_digests[entry.suite])
        listed[digest] = [entry.entrant.spec, entry.entrant.identity]
    document = storage.stamp("official", OFFICIAL_VERSION, listed)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    storage.write_bytes(official_path(), ("{\n" + ",\n".join(lines) + "\n}\n").encode())

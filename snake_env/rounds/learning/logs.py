"""The benchmarks that the learner takes: all that were read, less those that look like failures.

A lab finds each error by fitting a decay curve, and such a fit may fail without saying so.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from snake_env.estimator.measurements import Benchmarks
from snake_env.estimator.problem import Problem
from snake_env.rounds.answers import require_no_waits
from snake_env.rounds.learning.benchmark_files import is_journal, read_benchmarks
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools

# All are chosen. A benchmark outside this range is taken for a fit that failed.
LEAST_SOUND_ERROR, MOST_SOUND_ERROR = 1e-5, 0.99
# So is a value that comes this often, and this many times as often as the values on each side.
LEAST_REPEATS, SUSPECT_RATIO = 8, 8
VALUES_ON_EACH_SIDE = 10


def load_log(paths: Sequence[PathLike], problem: Problem) -> Benchmarks:
    """The benchmarks of the gates in use, less those that cannot be right."""
    if not all(map(is_journal, paths)):
        require_no_waits(problem)
    benchmarks = read_benchmarks(paths, problem)
    benchmarks = benchmarks.where(problem.circuit.used[benchmarks.gate])
    error = benchmarks.error
    if len(error) and np.median(error) > 0.5:
        source = ", ".join(map(str, paths))
        raise InputError(f"{source}: most errors are above 0.5; give errors, and not fidelities")

    unsound = (error < LEAST_SOUND_ERROR) | (error > MOST_SOUND_ERROR)
    repeated = _repeats_suspiciously(benchmarks) & ~unsound
    notes = list(benchmarks.notes)
    if unsound.any():
        notes.append(
            f"{unsound.sum()} benchmarks read as no real benchmark does, and are left out."
        )
    if repeated.any():
        notes.append(
            f"{repeated.sum()} benchmarks repeat one value so often that they look like fits that "
            "failed, and are left out."
        )
    return replace(benchmarks.where(~unsound & ~repeated), notes=tuple(notes))


def _repeats_suspiciously(benchmarks: Benchmarks) -> Bools:
    """Where a fit gave up and returned a value that it returns for many other gates too."""
    by_configuration = np.array([each.frequency_mhz for each in benchmarks.configurations])
    frequency_mhz = by_configuration[benchmarks.configuration, benchmarks.gate]
    # A gate that stayed where it was may repeat its last measurement, so those count once.
    rows = np.column_stack([benchmarks.error, frequency_mhz, benchmarks.gate])
    distinct_rows = np.unique(rows, axis=0)
    values, counts = np.unique(distinct_rows[:, 0], return_counts=True)
    suspects = []
    for i in np.flatnonzero(counts >= LEAST_REPEATS):
        around = counts[max(i - VALUES_ON_EACH_SIDE, 0) : i + VALUES_ON_EACH_SIDE + 1]
        if counts[i] >= SUSPECT_RATIO * np.median(around):
            suspects.append(values[i])
    return np.isin(benchmarks.error, suspects)

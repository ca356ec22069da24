"""The problem as a cost function network for toulbar2, an exact solver. Needs the `exact` extra."""

import importlib.util
import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from snake_env.engines.anneal_kernels import descend
from snake_env.envs.observations.lookahead_kernels import find_window_minima
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import (
    InputError,
    require_choice,
    require_integer,
    whole_fields,
)
from snake_env.support.numerics.arrays import Ints

MAX_ENTRIES = 300_000_000  # it keeps every table in memory
SEEDS = 2**31  # its seed is a C int
RANDOM_START = -1  # its code for a neighbourhood search that starts from a random assignment
QUOTED_CHARACTERS = 500  # of its last output, if it fails


class Outcome(NamedTuple):
    options: Ints
    proved: bool  # optimal among the options that were offered


def domains(cost: PairwiseCost, count: int | None) -> list[Ints]:
    """Every option, or for each variable the cheapest in each of `count` windows."""
    if count is None:
        return [np.arange(size) for size in cost.sizes]
    windows = min(require_integer("options", count, 1), cost.sizes.max())
    kept = []
    for v in range(len(cost)):
        options = np.empty(windows, np.int64)
        found = find_window_minima(cost.unary(v), options)
        kept.append(options[:found])
    return kept


def _tables(cost: PairwiseCost, kept: Sequence[Ints]) -> dict[str, Any]:
    """The costs of the kept options. Each table is named after its variables, as "3" or "3_7"."""
    pairs = cost.pairs.tolist()
    entries = sum(len(kept[a]) * len(kept[b]) for a, b in pairs)
    if entries > MAX_ENTRIES:
        raise InputError(f"toulbar2 would need {entries:.1e} table entries; keep fewer options")
    unary = {str(v): cost.unary(v)[options] for v, options in enumerate(kept)}
    pairwise = {f"{a}_{b}": cost.pair(a, b)[np.ix_(kept[a], kept[b])] for a, b in pairs}
    return unary | pairwise


def _run(
    cost: PairwiseCost, kept: Sequence[Ints], seconds: int | None, vns: bool = False, seed: int = 1
) -> bytes:
    """Hand the tables to a fresh process, and return the file that it writes. That is its answer
    as JSON; or with no `seconds`, the network as .cfn."""
    if importlib.util.find_spec("pytoulbar2") is None:
        raise InputError("toulbar2 is not installed; install the `exact` extra")
    tables = _tables(cost, kept)
    job = {
        "seconds": seconds,
        "vns": RANDOM_START if vns else None,
        "seed": seed % SEEDS,
        "domains": [options.tolist() for options in kept],
    }
    worker = Path(__file__).with_name("toulbar2_worker.py")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "tables.npz", **tables)
        storage.write_json(folder / "job.json", job)
        command = [sys.executable, "-P", str(worker), name]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            last_output = done.stderr[-QUOTED_CHARACTERS:]
            raise RuntimeError(f"toulbar2 stopped with code {done.returncode}: {last_output}")
        return next(folder.glob("answer.*")).read_bytes()


def solve(
    cost: PairwiseCost, kept: Sequence[Ints], seconds: int, vns: bool = False, seed: int = 1
) -> Outcome | None:
    """The best assignment found in `seconds` of search, if any."""
    answer = json.loads(_run(cost, kept, seconds, vns, seed))
    if not answer["values"]:
        return None
    chosen = [options[i] for options, i in zip(kept, answer["values"], strict=True)]
    return Outcome(np.array(chosen), answer["proved"])


def export_toulbar2(problem: Problem, path: storage.PathLike, options: int | None = None) -> None:
    """Write the cost for toulbar2, in summed cycle errors. The value `o17` of the variable `v3` is
    gate 3's option 17.

    Args:
        problem: The processor and circuit, with their estimator.
        path: A `.cfn` file.
        options: How many to keep for each gate. The default is all.
    """
    if Path(path).suffix != ".cfn":
        raise InputError(f"{path}: toulbar2 wants the name to end in .cfn")
    kept = domains(problem.cost, options)
    storage.write_bytes(path, _run(problem.cost, kept, seconds=None))


@dataclass(frozen=True)
class Toulbar2:
    """The exact solver toulbar2, on each gate's most promising options.

    Attributes:
        seconds: How long to search.
        options: How many to keep for each gate.
        search: "vns" for neighbourhood search, or "tree".
    """

    kinds = ("solver",)
    seconds: int = 10
    options: int = 16
    search: str = "vns"

    def __post_init__(self) -> None:
        whole_fields(self, seconds=(1, limits.SECONDS), options=(1, limits.RESTARTS))
        require_choice("search", self.search, ("vns", "tree"))

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        kept = domains(problem.cost, self.options)
        found = solve(problem.cost, kept, self.seconds, vns=self.search == "vns", seed=seed)
        if found is None:
            raise InputError(
                f"toulbar2 found nothing in {self.seconds} s; give it more, or fewer options"
            )
        # The options that were left out may hold a better one nearby.
        descend(problem.cost.tables, found.options, 0)
        return problem.configuration(found.options)

"""Runs toulbar2 on the tables in a folder. A script: see toulbar2.py, which starts it.

toulbar2 keeps its options, timer and signal handlers in globals that outlive a model, and a
second model in the same process can fail on what the first left behind.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytoulbar2

DIGITS = 8  # costs are rounded to this many decimals
TOLERANCE = 10 ** (1 - DIGITS)  # an answer this close to the lower bound is proved optimal


def solve(model: Any, seconds: int) -> dict[str, Any]:
    """The best values that it finds in time, if any, and whether they are proved optimal."""
    try:
        found = model.Solve(timeLimit=seconds)
    except model.SolverOut:  # the time ran out
        solutions = model.GetSolutions()  # each a cost and its values, with the best last
        return {"values": solutions[-1][1] if solutions else None, "proved": False}
    if not found:
        return {"values": None, "proved": False}
    values, cost = found[:2]
    return {"values": values, "proved": bool(model.GetDDualBound() >= cost - TOLERANCE)}


def main(folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text())
    tables = np.load(folder / "tables.npz")
    model = pytoulbar2.CFN(resolution=DIGITS, vns=job["vns"], seed=job["seed"])
    for v, options in enumerate(job["domains"]):
        model.AddVariable(f"v{v}", [f"o{option}" for option in options])
    for name in tables:
        variables = [int(v) for v in name.split("_")]
        model.AddFunction(variables, tables[name].ravel().tolist())
    if job["seconds"] is None:
        above_any_cost = 1 + sum(float(table.max()) for table in tables.values())
        model.UpdateUB(above_any_cost)
        model.Dump(str(folder / "answer.cfn"))
    else:
        (folder / "answer.json").write_text(json.dumps(solve(model, job["seconds"])))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

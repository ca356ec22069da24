"""Runs toulbar2 on the tables in a folder. A script: see toulbar2.py, which starts it.

toulbar2 keeps its options, timer and signal handlers in globals that outlive a model, and a
second model in the same process can fail on what the first left behind.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pytoulbar2

DIGITS = 8  # costs are rounded to this many decimals


def main(folder: Path) -> None:
    job, tables = json.loads((folder / "job.json").read_text()), np.load(folder / "tables.npz")
    model = pytoulbar2.CFN(resolution=DIGITS, vns=job["vns"], seed=job["seed"])
    for v, options in enumerate(job["domains"]):
        model.AddVariable(f"v{v}", [f"o{option}" for option in options])
    for name in tables:
        model.AddFunction([int(v) for v in name.split("_")], tables[name].ravel().tolist())
    if job["seconds"] is None:
        model.UpdateUB(1 + sum(float(table.max()) for table in tables.values()))
        model.Dump(str(folder / "answer.cfn"))
        return
    try:
        found = model.Solve(timeLimit=job["seconds"])
        proved = bool(found and model.GetDDualBound() >= found[1] - 10 ** (1 - DIGITS))
        values = found and found[0]
    except model.SolverOut:
        solutions = model.GetSolutions()
        values, proved = solutions and solutions[-1][1], False
    (folder / "answer.json").write_text(json.dumps({"values": values, "proved": proved}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

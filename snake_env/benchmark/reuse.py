"""Reusing stored results: saying so, and telling whether a user's method has changed since.

A method's identity covers its source file, and not the weights or modules that this loads. So one
of its stored tasks is run again.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from snake_env.support.inputs.errors import InputError

SAME_TOLERANCE = 1e-6  # relative


def require_unchanged(
    spec: str, out: Path, stored: Sequence[float], again: Sequence[float], failure: str | None
) -> None:
    """`stored` and `again` are the errors of one task, then and now."""
    if failure:
        outcome = f"fails ({failure})"
    elif np.allclose(stored, again, rtol=SAME_TOLERANCE, atol=0):
        return
    else:
        outcome = f"gives an error of {np.mean(again):.6g}, and not {np.mean(stored):.6g}"
    raise InputError(
        f"{spec} has changed since its results in {out} were stored: one task now {outcome}. "
        "Give a new --out. If it only ignores its seed or reads a clock, pass --no-recheck"
    )


def reuse_note(reused: Sequence[str], total: int, rechecked: Sequence[str], out: Path) -> str:
    """`reused` has the spec of each stored result that is used."""
    counts = ", ".join(f"{spec} ({count})" for spec, count in Counter(reused).items())
    note = f"Reusing {len(reused)} of {total} results from {out}: {counts}."
    if rechecked:
        note += f" One task was run again, with the same result, for {', '.join(rechecked)}."
    return note

"""Whole commands: start-up against the bare imports, and two workers against one.

Run it on an idle machine: python benchmarks/commands.py
"""

import subprocess
import sys
import tempfile
import time

import numpy as np

SNAKE_ENV = [sys.executable, "-m", "snake_env"]


def seconds(command: list[str]) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def bench(suite: str, workers: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        return seconds(
            [*SNAKE_ENV, "bench", suite, f"--workers={workers}", "--no-figures", "--out", out]
        )


def main() -> None:
    ours = [*SNAKE_ENV, "optimize", "surface:5@0", "--solver", "snake:scope=2"]
    bare = [sys.executable, "-c", "import numba, scipy.optimize, gymnasium"]
    times = [[seconds(ours), seconds(bare)] for _ in range(10)]
    whole, imports = np.median(times[1:], axis=0)  # The first may compile.
    print(
        f"`optimize` takes {whole:.2f} s, and the bare imports {imports:.2f} s: "
        f"{whole / imports:.2f} times as long.\n"
    )
    bench("demo", 2)  # compiles
    one, two = bench("standard", 1), bench("standard", 2)
    print(
        f"`bench standard` takes {one:.0f} s on one worker and {two:.0f} s on two: "
        f"{one / two:.2f} times as fast."
    )


if __name__ == "__main__":
    main()

"""Every environment and solver, now and at a commit: python benchmarks/against.py REV [WORD]

One process for each side takes the same work in turn, on one core, and the median ratio counts.
With a word, only the cases whose names hold it are run.
"""

import atexit
import itertools
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import median

ROOT = Path(__file__).parents[1]
REPEATS, LEAST_SECONDS = 21, 0.02
WALKS = ["Assign-v1", "Assign-v1 blind", "AssignCandidates-v1", "Traverse-v1", "Traverse-v1 blind"]
OTHERS = [
    "Assign-v0",
    "AssignCandidates-v0",
    "Traverse-v0",
    "Refine-v0",
    "Refine-v1",
    "Maintain-v0",
]
SOLVERS = """random snake snake:scope=1 snake:passes=5 anneal:sweeps=70 lookahead least-regret
    propagate:workers=1 linear partition stitch:workers=1
    agent:assign agent:traverse agent:model-free"""
CASES = [
    *(f"steps of {name}" for name in WALKS + OTHERS),
    *(f"batch of {name}" for name in WALKS),
    *(f"solver {spec}" for spec in SOLVERS.split()),
    *(f"maintainer {spec}" for spec in ("belief", "rescan", "heal-outliers")),
    "import of scans",
]


def long_table() -> list[Path]:
    """Four qubits, each scanned 25 times at 400 frequencies."""
    folder, rng = Path(tempfile.mkdtemp()), random.Random(0)
    atexit.register(shutil.rmtree, folder)
    points = itertools.product("ABCD", range(25), range(5400, 5800))
    rows = (f"{q},{scan / 4},{mhz / 1e3},{rng.uniform(5, 40):.4f}\n" for q, scan, mhz in points)
    tables = {
        "qubits": "qubit,f_max (GHz)\nA,5.8\nB,5.9\nC,5.8\nD,5.9\n",
        "pairs": "qubit_a,qubit_b\nA,B\nB,C\nC,D\n",
        "scans": "qubit,time (h),frequency (GHz),T1 (us)\n" + "".join(rows),
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return sorted(folder.iterdir())


def work_of(case: str) -> Callable[[], object]:
    """Only public names are used, so that any release can run it."""
    import gymnasium as gym

    from snake_env import Problem, baselines, benchmark, import_processor, rounds

    warnings.simplefilter("ignore")  # Gymnasium calls each v0 out of date
    kind, name, *blind = case.replace(" of ", " ").split()
    problem = Problem("surface:5@1000000")
    if kind == "import":
        files = long_table()
        return lambda: import_processor(*files)
    if kind == "solver":
        solver = benchmark.load_solver(name)
        return lambda: solver(problem, 0)
    if kind == "maintainer":
        kinds = baselines.BeliefRule, baselines.Rescan, baselines.HealOutliers
        rule, start = next(k for k in kinds if k.spec == name)(), baselines.Snake()(problem)
        return lambda: rounds.maintain(problem, start, rule, rounds.Plan(rounds=8))
    arguments = {"features": "characterization"} if blind else {}
    if kind == "batch":
        env = gym.make_vec(f"snake_env/{name}", 32, threads=1, **arguments)
    else:
        env = gym.make(f"snake_env/{name}", **arguments)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(130)]

    def episode() -> None:
        env.reset(seed=0)
        for action in actions:
            # Refine-v0 ends at its first masked action, so it takes its best move each time.
            if env.step(2 if name == "Refine-v0" else action)[2] is True:
                break

    return episode


def serve() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    case = None
    work = None
    for line in sys.stdin:
        if line != case:
            case = line
            work = work_of(line)
            work()
        started = time.perf_counter()
        count = 0
        while time.perf_counter() - started < LEAST_SECONDS:
            work()
            count += 1
        print((time.perf_counter() - started) / count, flush=True)


def start(folder: Path) -> subprocess.Popen:
    environment = {**os.environ, "PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, "--serve"], env=environment, **pipes)


def seconds(side: subprocess.Popen, case: str) -> float:
    print(case, file=side.stdin, flush=True)
    return float(side.stdout.readline())


def compare(old: Path, revision: str, word: str) -> None:
    print(f"| case, d=5 | ms at {revision} | now | ratio |\n| --- | --- | --- | --- |")
    with start(old) as before, start(ROOT) as after:
        for case in (case for case in CASES if word in case):
            repeats = 3 if case.startswith("import") else REPEATS
            runs = [(seconds(before, case), seconds(after, case)) for _ in range(repeats)]
            then, now = (1e3 * median(times) for times in zip(*runs, strict=True))
            ratio = median(new / old for old, new in runs)
            print(f"| {case} | {then:.2f} | {now:.2f} | {ratio:#.3g} |", flush=True)


def main(revision: str, word: str = "") -> None:
    with tempfile.TemporaryDirectory() as temporary:
        old = Path(temporary)
        subprocess.run(["git", "archive", "-o", old / "old.tar", revision], cwd=ROOT, check=True)
        shutil.unpack_archive(old / "old.tar", old)
        for folder in ("agents", "baselines", "configs"):
            shutil.move(old / folder, old / "snake_env")
        compare(old, revision, word)


if __name__ == "__main__":
    serve() if sys.argv[1] == "--serve" else main(*sys.argv[1:])

"""What the guards of `maintain` cost: python results/guarded_maintain.py [test] [CHIPS] [SPEC...]

Simulated `measured` chips at d=5 are run for a week as a lab's would be: marked as imported, and
behind a device. The score is the true error plus the prices, against leaving the chip alone.
"""

import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from snake_env import Problem, generate, rounds
from snake_env.baselines import Propagate
from snake_env.methods.specs import load_method
from snake_env.processor.processor import Provenance
from snake_env.rounds.protocol import MAINTAIN
from snake_env.rounds.runner import score_of
from snake_env.rounds.simulation import SimulatedChip
from snake_env.rounds.truth import Truth
from snake_env.support.numerics import seeds
from snake_env.support.numerics.statistics import Interval, paired_change

UNGUARDED = {"cautious": False, "max_move_mhz": math.inf, "safeguards": False}
ARMS = {"unguarded": UNGUARDED, "the defaults": {}}


class RecordedChip(SimulatedChip):
    def __init__(self, truth: Truth) -> None:
        super().__init__(truth, MAINTAIN.noise)
        self.true_errors: list[float] = []

    def measure_round(self, number: int) -> np.ndarray:
        self.true_errors.append(self.error(number, self.options))
        return super().measure_round(number)


def scores(seed: int, specs: list[str]) -> dict[tuple[str, str], tuple[float, float]]:
    """The week's score, and the true error of the setting that the chip is left at."""
    simulated = generate("surface:5", seed, family="measured")
    truth = Truth(Problem(simulated), seed, "measured", MAINTAIN.hours)
    problem = Problem(replace(simulated, provenance=Provenance(files=("lab.csv",))))
    start = Propagate(workers=1)(problem)
    cases = [("leave-alone", "unguarded")] + [(spec, arm) for spec in specs for arm in ARMS]
    found = {}
    for spec, arm in cases:
        chip = RecordedChip(truth)
        device = SimpleNamespace(tune=chip.tune, measure_round=chip.measure_round, scan=chip.scan)
        with tempfile.TemporaryDirectory() as folder:
            policy = load_method(spec, "maintainer")
            settings = {"device": device, "out": Path(folder) / "run", "wait": False, **ARMS[arm]}
            run = rounds.maintain(problem, start, policy, MAINTAIN, **settings)
        score = score_of(MAINTAIN, chip.true_errors[1:], run.moved, run.scanned)
        found[spec, arm] = score, chip.error(MAINTAIN.rounds, chip.options)
    return found


def main(arguments: list[str]) -> None:
    pool = seeds.TEST if "test" in arguments else seeds.VALIDATION
    count = next((int(x) for x in arguments if x.isdigit()), 40)
    specs = [x for x in arguments if x != "test" and not x.isdigit()] or [
        "agent:maintain",
        "belief",
    ]
    chips = [scores(seed, specs) for seed in pool[:count]]
    by_case = {case: np.array([chip[case] for chip in chips]).T for case in chips[0]}
    alone, alone_at_end = by_case["leave-alone", "unguarded"]
    print("| policy | unguarded | the defaults | share of the gain | the defaults, at the end |")
    print("| --- | --- | --- | --- | --- |")
    for spec in specs:
        unguarded, _ = by_case[spec, "unguarded"]
        guarded, at_end = by_case[spec, "the defaults"]
        change = paired_change(alone - guarded, alone - unguarded)
        share = Interval(1 + change.value, 1 + change.low, 1 + change.high)
        cells = [paired_change(unguarded, alone), paired_change(guarded, alone)]
        cells += [str(share).replace("+", ""), paired_change(at_end, alone_at_end)]
        print(f"| `{spec}` | {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main(sys.argv[1:])

"""Entries for Calibrate-v0 that learn nothing: chance, one constant action, and a fixed rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from snake_env.envs.common.play import Policy, play
from snake_env.envs.observations import raw_kernels as raw
from snake_env.envs.observations.table import CELLS
from snake_env.envs.walking.budgeted import COST
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs.storage import Record
from snake_env.support.numerics.arrays import Floats

EXCURSION_CELLS = 50  # 300 MHz
SETTLED = 1e-9  # a gate is passed by unless a move gains more than this


class Rule(Record):
    """Its fields are its settings. Called with `(make_env, seed)`, it plays an episode."""

    def policy(self, env: Any, seed: int) -> Policy:
        raise NotImplementedError

    def __call__(self, make_env: Callable[[], Any], seed: int) -> Configuration:
        env = make_env()
        return play(env, self.policy(env.unwrapped, seed), seed)


class RandomAction(Rule):
    """Any action that is not masked."""

    def policy(self, env: Any, seed: int) -> Policy:
        rng = np.random.default_rng(seed)
        return lambda _: rng.choice(np.flatnonzero(env.action_masks()))


class ConstantAction(Rule):
    action: int = 0

    def policy(self, env: Any, seed: int) -> Policy:
        return lambda _: self.action


class Prices(Record):
    """What a unit of each raw quantity is taken to cost, beside a unit of Γ1."""

    sensitivity: float = 0.5
    excursion: float = 1.0  # on its square
    ramp_relaxation: float = 0.2
    same_levels: float = 30.0  # on a Lorentzian about each mark
    crossed_levels: float = 30.0
    width_cells: float = 2.0  # the Lorentzian's


class CheapestBin(Rule):
    """The bin that looks cheapest now. With raw data, a hand-written formula says what each costs.
    A gate that already has that bin is passed by."""

    qubit: Prices = Prices()
    coupler: Prices = Prices()

    def policy(self, env: Any, seed: int) -> Policy:
        table = env.table
        formulas = [_Formula(self.qubit), _Formula(self.coupler)]
        assigned = table.context.index("assigned")

        def act(observation: Floats) -> int:
            rows, context = table.split(observation)
            if table.strips:
                formula = formulas[int(rows[0, raw.IS_COUPLER])]
                costs = formula.costs(rows, table.strips_of(observation)[0])
            else:
                costs = rows[:, COST]
            best = int(np.where(rows[:-1, raw.VALID], costs[:-1], np.inf).argmin())
            stays = context[assigned] and costs[-1] - costs[best] < SETTLED
            return len(rows) - 1 if stays else best

        return act


class _Formula:
    def __init__(self, prices: Prices) -> None:
        self.prices = prices

    def costs(self, rows: Floats, strips: Floats) -> Floats:
        """Of each row. `strips` is indexed [qubit of the gate, strip, cell]."""
        ends = 1 + int(rows[0, raw.IS_COUPLER])
        return sum((self._of_qubit(rows, strips[end], end) for end in range(ends)), np.zeros(1))

    def _of_qubit(self, rows: Floats, strips: Floats, end: int) -> Floats:
        prices = self.prices
        here = CELLS * rows[:, raw.PLACE + end]
        own = rows[:, raw.RATE + end] ** 2 + prices.sensitivity * rows[:, raw.SLOPE + end]
        same = strips[raw.IDLES] + strips[raw.PLATEAUS]
        crossed = strips[raw.IDLES_12 :].sum(axis=0)
        marks = prices.same_levels * same + prices.crossed_levels * crossed
        marked = np.flatnonzero(marks)
        lines = 1 / (1 + ((here[:, None] - marked) / prices.width_cells) ** 2)

        ramp_ends = np.flatnonzero(strips[raw.RAMPS])
        lengths = here[:, None] - ramp_ends
        excursions = (lengths / EXCURSION_CELLS) ** 2 @ strips[raw.DISTORTION, ramp_ends]
        sums = np.cumsum(strips[raw.RATES] ** 2)
        crossed_rates = np.abs(np.interp(here, np.arange(CELLS), sums)[:, None] - sums[ramp_ends])
        on_ramps = crossed_rates / (np.abs(lengths) + 1) @ strips[raw.RAMPS, ramp_ends]
        return (
            rows[:, raw.USED] * own
            + lines @ marks[marked]
            + prices.excursion * excursions
            + prices.ramp_relaxation * on_ramps
        )


RULES: dict[str, type[Rule]] = {
    "random": RandomAction,
    "constant": ConstantAction,
    "rule": CheapestBin,
}

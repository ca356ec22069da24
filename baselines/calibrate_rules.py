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

EXCURSION_CELLS = 50  # 300 MHz, the unit in which an excursion is priced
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
    """The same action at every step."""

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
        assigned = table.context.index("assigned")

        def act(observation: Floats) -> int:
            rows, context = table.split(observation)
            if table.strips:
                costs = self._raw_costs(rows, table.strips_of(observation)[0])
            else:
                costs = rows[:, COST]
            # Each row is a bin, except the last, which passes the gate by.
            best = int(np.where(rows[:-1, raw.VALID], costs[:-1], np.inf).argmin())
            stays = context[assigned] and costs[-1] - costs[best] < SETTLED
            return len(rows) - 1 if stays else best

        return act

    def _raw_costs(self, rows: Floats, strips: Floats) -> Floats:
        """Of each row. `strips` is indexed [qubit of the gate, strip, cell]."""
        is_coupler = rows[0, raw.IS_COUPLER]
        prices = self.coupler if is_coupler else self.qubit
        costs = np.zeros(1)
        for end in range(2 if is_coupler else 1):
            costs = costs + _costs_of_qubit(prices, rows, strips[end], end)
        return costs


def _costs_of_qubit(prices: Prices, rows: Floats, strips: Floats, end: int) -> Floats:
    """What each row costs on one of the gate's qubits, whose strips these are."""
    cells = CELLS * rows[:, raw.PLACE + end]  # where each row would put the qubit

    # Relaxation and dephasing there. Rates are observed as their square roots.
    own = rows[:, raw.RATE + end] ** 2 + prices.sensitivity * rows[:, raw.SLOPE + end]

    # Collisions, as a Lorentzian about each neighbour's mark.
    same = strips[raw.IDLES] + strips[raw.PLATEAUS]
    crossed = strips[raw.IDLES_12 :].sum(axis=0)
    marks = prices.same_levels * same + prices.crossed_levels * crossed
    marked = np.flatnonzero(marks)
    lorentzians = 1 / (1 + ((cells[:, None] - marked) / prices.width_cells) ** 2)

    # Each ramp's distortion, and the mean rate of relaxation along it.
    ramp_ends = np.flatnonzero(strips[raw.RAMPS])
    lengths = cells[:, None] - ramp_ends
    excursions = (lengths / EXCURSION_CELLS) ** 2 @ strips[raw.DISTORTION, ramp_ends]
    running_sums = np.cumsum(strips[raw.RATES] ** 2)
    sums_here = np.interp(cells, np.arange(CELLS), running_sums)
    mean_rates = np.abs(sums_here[:, None] - running_sums[ramp_ends]) / (np.abs(lengths) + 1)
    on_ramps = mean_rates @ strips[raw.RAMPS, ramp_ends]

    return (
        rows[:, raw.USED] * own
        + lorentzians @ marks[marked]
        + prices.excursion * excursions
        + prices.ramp_relaxation * on_ramps
    )


RULES: dict[str, type[Rule]] = {
    "random": RandomAction,
    "constant": ConstantAction,
    "rule": CheapestBin,
}

"""Playing an episode of Calibrate-v0 by a table of payoffs."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from snake_env.agents.planner.adaptation import Adaptation
from snake_env.agents.planner.graph import CoordinationGraph
from snake_env.engines.annealing import boltzmann_sample
from snake_env.engines.propagation import propagate
from snake_env.envs.calibrate import LEVELS, table_of
from snake_env.envs.common.play import Policy
from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.observations.chip_view import ChipView
from snake_env.envs.walking.budgeted import CONTEXT
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import FREE, conditioned
from snake_env.rounds.belief import best_moves
from snake_env.rounds.learning.kernels import Entries
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import Record
from snake_env.support.numerics.arrays import Floats, Ints

LAST_READING = CONTEXT.index("last_reading")
PLACE = CONTEXT.index("place")
PROGRESS = CONTEXT.index("progress")
BENCHMARKS_LEFT = CONTEXT.index("benchmarks_left")
WALKS_LEFT = CONTEXT.index("walks_left")
_TABLES_BY_SIZE = {table.size: table for table in map(table_of, LEVELS.values())}

# The numbers below were chosen.
# How far a walk has come each time that the planner learns from it, and plans the rest anew.
REPLANNING_SHARES = (0, 1 / 16, 1 / 8, 3 / 16, 1 / 4, 1 / 3, 0.45, 0.6, 0.8)
# Of message passing: for a chip's first plan, for a later one, and for the start of a sample.
FIRST_ITERATIONS, LATER_ITERATIONS, SAMPLE_ITERATIONS = 100, 30, 10
SPENT_IN_A_WALK = 0.35  # the share of the benchmarks left that a later walk aims to spend
GATES_PER_LEAST_MOVE = 128  # a walk aims at no fewer moves, or a large chip would take more walks
MOST_OVERSPENDING = 2  # a walk may make this many times the moves that it aims at
PRICE_GROWTH = 1.5  # the price of a move grows by this factor until they are few enough
LEAST_PRICE = 1e-6
# Exploring, an episode's temperature is log-uniform between these, times a gate's mean payoff.
COLDEST, HOTTEST = 0.04, 0.4
LEAST_TEMPERATURE = 1e-12


class PlannerSettings(Record):
    """The three switches are for play. Each shows what one part of the planner is worth."""

    adapt: bool = True  # whether it goes on learning from the chip that it is on
    look_ahead: bool = True  # otherwise it takes the best payoff one gate at a time
    choose_revisits: bool = True  # otherwise further benchmarks go in the order of the walk
    buffer_size: int = Field(100_000, ge=1, le=10**8)  # the latest rewards, which a fit takes
    iterations: int = Field(60, ge=1, le=10**6)  # of L-BFGS, in one fit


def context_of(observation: Floats) -> Floats:
    """Of an observation of any level, or of a batch. The planner reads no more of it."""
    if observation.shape[-1] not in _TABLES_BY_SIZE:
        raise InputError("the planner needs Calibrate-v0's own observations, unchanged")
    end = _TABLES_BY_SIZE[observation.shape[-1]].strips_start
    return observation[..., end - len(CONTEXT) : end]


class Episode:
    """What a player has done and read on one chip. Call it with each observation's context."""

    def __init__(self, view: ChipView) -> None:
        self.view = view
        self.graph = CoordinationGraph(view)
        self.options = np.full(len(view.order), FREE, np.int64)
        self.plan: Ints = self.options.copy()
        # Each benchmark's gate, its option, and what it read, once that is known.
        self._gates: list[int] = []
        self._chosen: list[int] = []
        self._readings: list[float] = []

    def __call__(self, context: Floats) -> int:
        self.read(context)
        place = round(context.item(PLACE) * len(self.options))
        gate = self.view.order.item(place)
        if not self._decide(place, gate, context):
            return self.view.bins  # the action that passes the gate by
        self.options[gate] = self.plan[gate]
        self._gates.append(gate)
        self._chosen.append(self.plan.item(gate))
        return int(self.view.bin_options[gate].searchsorted(self.plan[gate]))

    def read(self, context: Floats) -> None:
        """Note the last benchmark's reading, if that is new."""
        if len(self._readings) < len(self._gates):
            self._readings.append(REWARD_UNIT * math.expm1(context.item(LAST_READING)))

    def evidence(self) -> tuple[Entries, Floats, Ints]:
        """The entries of the readings so far, the readings, and their gates."""
        count = len(self._readings)
        gates = np.array(self._gates[:count], np.int64)
        chosen = np.array(self._chosen[:count], np.int64)
        return self.graph.entries(gates, chosen), np.array(self._readings), gates

    def _decide(self, place: int, gate: int, context: Floats) -> bool:
        """Bring `plan` up to date. Returns whether this gate is to be benchmarked."""
        raise NotImplementedError


class Exploring(Episode):
    """Each walk takes a sample of the payoffs' Boltzmann distribution."""

    def __init__(self, view: ChipView, payoffs: Floats, rng: np.random.Generator) -> None:
        super().__init__(view)
        self.payoffs = payoffs
        self.rng = rng

    def _decide(self, place: int, gate: int, context: Floats) -> bool:
        if place == 0:
            cost = self.graph.cost(self.payoffs)
            best = propagate(cost, SAMPLE_ITERATIONS).options
            share = COLDEST * (HOTTEST / COLDEST) ** self.rng.random()
            temperature = max(share * cost.total(best) / len(cost), LEAST_TEMPERATURE)
            self.plan = boltzmann_sample(cost, best, temperature, self.rng)
        return True


class Exploiting(Episode):
    """The first walk follows a plan. Later ones move only the gates with most to gain."""

    def __init__(self, view: ChipView, payoffs: Floats, settings: PlannerSettings) -> None:
        super().__init__(view)
        self.settings = settings
        self.adaptation = Adaptation(self.graph, payoffs) if settings.adapt else None
        self.cost = self.graph.cost(payoffs)
        shares = REPLANNING_SHARES if settings.adapt else (0,)
        self._replanning_places = {round(share * len(self.options)) for share in shares}

    def _decide(self, place: int, gate: int, context: Floats) -> bool:
        is_first_walk = len(self._gates) < len(self.options)
        if not is_first_walk and self.settings.choose_revisits:
            if place == 0:
                self._learn()
                is_last_walk = context[WALKS_LEFT] == 0
                self._plan_moves(self._benchmarks_left(context), is_last_walk)
            return self.plan[gate] != self.options[gate]
        if place in self._replanning_places:
            self._learn()
            ahead = self.view.order[place:]
            if not is_first_walk:
                ahead = ahead[: self._benchmarks_left(context)]
            self._plan_for(ahead)
        return True

    def _benchmarks_left(self, context: Floats) -> int:
        """The context gives only their share of the budget, so count from those spent."""
        share = context.item(BENCHMARKS_LEFT)
        return round(len(self._gates) * share / (1 - share))

    def _learn(self) -> None:
        if self.adaptation and self._readings:
            entries, readings, _ = self.evidence()
            self.adaptation.fit(entries, readings)
            self.cost = self.graph.cost(self.adaptation.table(), self.adaptation.scales)

    def _plan_for(self, gates: Ints) -> None:
        """Plan these gates anew, with all the others as they are."""
        planned = self.plan[gates]
        self.plan = self.options.copy()
        if not self.settings.look_ahead:
            for gate in gates:
                self.plan[gate] = self.cost.landscape(gate, self.plan).argmin()
        elif not self._gates:
            self.plan = propagate(self.cost, FIRST_ITERATIONS).options
        else:
            rest = PairwiseCost(conditioned(self.cost.tables, self.plan, gates.copy()))
            found = propagate(rest, LATER_ITERATIONS).options
            self.plan[gates] = min(planned, found, key=rest.total)

    def _plan_moves(self, left: int, is_last_walk: bool) -> None:
        """Each move has a price, which is set so that this walk spends about its share."""
        usual = max(math.ceil(SPENT_IN_A_WALK * left), len(self.options) // GATES_PER_LEAST_MOVE)
        wanted = left if is_last_walk else usual
        gains = np.sort(self._gains())[::-1]
        first_unwanted = min(wanted, len(gains) - 1)
        price = max(gains[first_unwanted], LEAST_PRICE)
        while True:
            self.plan = best_moves(self.cost, self.options, price, afresh=True)
            if (self.plan != self.options).sum() <= min(left, MOST_OVERSPENDING * wanted):
                return
            price *= PRICE_GROWTH

    def _gains(self) -> Floats:
        """What each gate would gain by its best move, if no other moved."""
        gains = np.zeros(len(self.options))
        for gate in range(len(gains)):
            costs = self.cost.landscape(gate, self.options)
            gains[gate] = costs[self.options[gate]] - costs.min()
        return gains


class Player:
    """A policy for one episode after another. Nothing passes from one to the next.

    Args:
        begin: From an episode's first observation to what will play it.
    """

    def __init__(self, begin: Callable[[Floats], Episode]) -> None:
        self.begin = begin
        self.episode: Episode | None = None

    def __call__(self, observation: Floats) -> int:
        context = context_of(observation)
        if context[PROGRESS] == 0 and context[PLACE] == 0:
            self.episode = self.begin(observation)
        if self.episode is None:
            raise InputError("the planner must play an episode from its first observation")
        return self.episode(context)


def planner_policy(env: Any, payoffs: Floats, settings: PlannerSettings) -> Policy:
    """For any number of episodes of one bare environment."""
    return Player(lambda _: Exploiting(env.chip_view(), payoffs, settings))

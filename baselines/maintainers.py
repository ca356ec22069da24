"""Classic ways to run a chip in rounds.

A setting left at None takes the value that `results/tune_rounds.py` found: one for a chip that
drifts, one for a chip that holds still, one for a running code, and two for few and for many rounds
with free moves. Under drift, they all plan on the forecast from a qubit's scans, and not on the
latest scan.
"""

from dataclasses import dataclass, fields
from functools import cache
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from snake_env.baselines.annealing import Anneal
from snake_env.baselines.healing import healed_options, targets_of
from snake_env.baselines.snake import Snake
from snake_env.engines.propagation import propagate
from snake_env.estimator.problem import Problem
from snake_env.rounds.belief import Belief, BeliefSettings, best_moves
from snake_env.rounds.defaults import (
    DRIFTING,
    FEW_FREE_ROUNDS,
    MANY_FREE_ROUNDS,
    STEERING,
    STILL,
    tuning_for,
)
from snake_env.rounds.protocol import Controller, Decision, Plan, Reading
from snake_env.rounds.runner import Runner
from snake_env.rounds.scans import KnownSpectra
from snake_env.rounds.simulation import SimulatedChip, simulated
from snake_env.rounds.truth import Truth
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import require_flag, require_number
from snake_env.support.numerics.arrays import Floats, Ints

CEILING_ITERATIONS = 150


@cache
def _tuned() -> dict[str, Any]:
    return storage.read_toml(storage.find_config("rules", "rounds"))


def tuned_settings(job: str, section: str) -> dict[str, Any]:
    return dict(_tuned()[job][section])


@dataclass(frozen=True)
class Tuned:
    """A maintainer whose settings default to the tuned values that suit the plan."""

    kinds: ClassVar[tuple[str, ...]] = ("maintainer",)
    spec: ClassVar[str]
    shares: ClassVar[tuple[str, ...]] = ()  # the settings that end at 1

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(field.default, bool):
                require_flag(field.name, value)
            elif value is not None:
                least = 0.1 if field.name in ("width", "every") else 0
                most = 1 if field.name in self.shares else 1e4
                require_number(field.name, value, least, most)

    @property
    def section(self) -> str:
        """Its name in the file of tuned settings."""
        return self.spec

    @property
    def tuning(self) -> dict[str, Any]:
        """What tells one release's defaults from another's."""
        return {each.name: _tuned()[each.name][self.section] for each in (DRIFTING, STILL)}

    @property
    def free_tuning(self) -> dict[str, Any]:
        """The same where moves are free."""
        return {name: _tuned()[name][self.section] for name in (FEW_FREE_ROUNDS, MANY_FREE_ROUNDS)}

    @property
    def steer_tuning(self) -> dict[str, Any]:
        """The same where detectors measure."""
        return tuned_settings(STEERING.name, self.section)

    def settings(self, plan: Plan) -> SimpleNamespace:
        values = tuned_settings(tuning_for(plan), self.section)
        for field in fields(self):
            if getattr(self, field.name) is not None:
                values[field.name] = getattr(self, field.name)
        return SimpleNamespace(**values)


def _per_qubit(problem: Problem, values: Floats) -> Floats:
    """Each qubit's own value, plus those of its couplers."""
    qubits = len(problem.layout.qubits)
    ends = problem.layout.ends
    return values[:qubits] + np.bincount(ends.ravel(), values[qubits:].repeat(2), qubits)


@dataclass(frozen=True)
class HealOutliers(Tuned):
    """The healing of SI VIII C (2024): scan the qubits of what measures above a threshold, and then
    let Snake assign those gates again. The paper's thresholds are 1.5e-3 and 15e-3.

    Attributes:
        sq_threshold: The SQ error above which a qubit is a target.
        cycle_threshold: The cycle error above which a coupler is a target.
        patience: Rounds before a qubit is scanned again.
    """

    spec = "heal-outliers"
    sq_threshold: float | None = None
    cycle_threshold: float | None = None
    patience: float | None = None

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        settings = self.settings(plan)
        thresholds = (settings.sq_threshold, settings.cycle_threshold)
        spectra = KnownSpectra(problem, plan.hours)
        layout = problem.layout
        qubits = len(layout.qubits)
        waiting = np.zeros(len(layout.gates), bool)  # targets of the last round that did not move

        def decide(reading: Reading) -> Decision:
            spectra.learn(reading)
            sq_errors, cycle_errors = np.split(reading.errors, [qubits])
            targets = targets_of(layout, sq_errors, cycle_errors, 0, thresholds)
            to_heal = targets & waiting
            options = reading.options
            if to_heal.any():
                options = healed_options(problem, spectra.cost(), options, to_heal, Snake())
            waiting[:] = targets & (options == reading.options)
            outlying = np.concatenate([targets[:qubits], cycle_errors >= settings.cycle_threshold])
            suspect = _per_qubit(problem, outlying & waiting) > 0
            due = (spectra.scanned < 0) | (reading.number - spectra.scanned >= settings.patience)
            return Decision(options, np.flatnonzero(suspect & due))

        return decide


@dataclass(frozen=True)
class Rescan(Tuned):
    """Scan every qubit on a schedule, and optimize the whole chip again.

    Attributes:
        every: Rounds between scans. Like each setting here, it defaults to the tuned value.
        threshold: The gain that a move must bring.
        memory: From 0 to 1, how much of a qubit's worst scanned rate is still believed.
        caution: The weight of the rates at nearby frequencies.
    """

    spec = "rescan"
    shares = ("memory",)
    every: float | None = None
    threshold: float | None = None
    memory: float | None = None
    caution: float | None = None

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        settings = self.settings(plan)
        spectra = KnownSpectra(problem, plan.hours)
        all_qubits = range(len(problem.layout.qubits))

        def decide(reading: Reading) -> Decision:
            spectra.learn(reading)
            options = reading.options
            if reading.scans:
                cost = spectra.cost(settings.memory, settings.caution)
                options = best_moves(cost, options, settings.threshold, afresh=True)
            due = reading.number % max(round(settings.every), 1) == 0
            worthwhile = plan.rounds - reading.number > settings.every / 2 or not reading.number
            return Decision(options, all_qubits if due and worthwhile else ())

        return decide


@dataclass(frozen=True)
class BeliefRule(Tuned):
    """Suspect a defect wherever a gate measures far above the estimator, move whatever then gains
    enough, and scan a qubit when its gates are suspect or its last scan is old.

    Attributes:
        tolerance: A benchmark is news only past this multiple of what is expected. Like each
            setting here, it defaults to the tuned value.
        width: How far a surprise is taken to reach, in options.
        fading: The share of suspicion that goes in a round.
        clearing: The share that goes when one of the gate's qubits is scanned.
        memory: From 0 to 1, how much of a qubit's worst scanned rate is still believed.
        caution: The weight of the rates at nearby frequencies.
        threshold: The gain that a move must bring.
        scan_threshold: The excess on a qubit's gates that calls for a scan.
        scan_urge: Added to that excess for each round since its last scan.
        first_urge: Added until its first scan.
    """

    spec = "belief"
    shares = ("fading", "clearing", "memory")
    tolerance: float | None = None
    width: float | None = None
    fading: float | None = None
    clearing: float | None = None
    memory: float | None = None
    caution: float | None = None
    threshold: float | None = None
    scan_threshold: float | None = None
    scan_urge: float | None = None
    first_urge: float | None = None

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        settings = self.settings(plan)
        of_belief = {name: getattr(settings, name) for name in BeliefSettings._fields}
        belief = Belief(problem, BeliefSettings(**of_belief), plan.hours)

        def decide(reading: Reading) -> Decision:
            belief.learn(reading)
            scan_age = reading.number - belief.spectra.scanned
            never_scanned = belief.spectra.scanned < 0
            excess = _per_qubit(problem, belief.weights * belief.excess)
            urge = excess + settings.scan_urge * scan_age + settings.first_urge * never_scanned
            would_tell = scan_age > 0 if plan.drifts else never_scanned
            scans = np.flatnonzero((urge > settings.scan_threshold) & would_tell)
            return Decision(best_moves(belief.cost, reading.options, settings.threshold), scans)

        return decide


@dataclass(frozen=True)
class Ceiling(Tuned):
    """Not a method: it reads the truth of the coming round, and pays for its moves alone."""

    spec = "ceiling"
    rounds_ahead: ClassVar[int] = 1
    threshold: float | None = None

    def foresee(self, truth: Truth, plan: Plan) -> Controller:
        if plan.is_free:
            cost = truth.first.cost
            propagated = propagate(cost, CEILING_ITERATIONS).options
            annealed = truth.first.options(Anneal()(truth.first))
            best = min(propagated, annealed, key=cost.total)
            return lambda reading: Decision(best)
        price = self.settings(plan).threshold

        def decide(reading: Reading) -> Decision:
            cost = truth[reading.number + self.rounds_ahead].cost
            return Decision(best_moves(cost, reading.options, price, afresh=True))

        return decide


@dataclass(frozen=True)
class Oracle(Ceiling):
    """Not a method: it reads the truth of the present round. Under drift the ceiling knows the
    future, so this is the fairer measure of what better measurements could gain."""

    spec = "oracle"
    rounds_ahead = 0


def controller_of(method: Any, problem: Problem, plan: Plan, truth: Truth, seed: int) -> Controller:
    """A maintainer's or the ceiling's. Only the ceiling is shown the truth."""
    if isinstance(method, Ceiling):
        return method.foresee(truth, plan)
    return method.maintain(problem, plan, seed)


def simulated_score(
    method: Any,
    plan: Plan,
    problem: Problem,
    start: Ints,
    truth: Truth,
    chip: SimulatedChip | None = None,
) -> float:
    """What a maintainer, or the ceiling, scores on this hidden truth."""
    runner = Runner(problem, plan, chip or simulated(truth, plan), start)
    return runner.run(controller_of(method, problem, plan, truth, seed=0)).score()

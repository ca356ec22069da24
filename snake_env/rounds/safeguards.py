"""Safeguards for a real chip, whatever the policy: a bad reading is confirmed before anything acts
on it, a move that measures worse is undone, and the run ends on a setting that measured well."""

from typing import NamedTuple

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.rounds.answers import FAILED
from snake_env.rounds.caution import outlier_errors, with_hinged
from snake_env.rounds.protocol import CodeReading, Controller, Decision, Plan, Reading
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Floats, Ints

# All are chosen.
JUMP = 1.5  # a reading of this many times the last must be confirmed
UNDO_SIGMAS = 1.0  # of the noise: a rise of this much undoes a move,
FINAL_SIGMAS = 2.0  # and one of this much rules a setting out at the end
RECENT_ROUNDS = 4  # for which the measurement of a drifting chip counts
FIRST_REST = 2  # rounds for which a gate stays after an undo; it doubles each time
FROZEN_ROUNDS = 3  # with the same answer, when nothing has moved


class Measured(NamedTuple):
    number: int
    options: Ints
    errors: Floats
    confirmed: Floats  # the same, but that a gate which has just jumped has its last reading
    to_match: Floats  # what another setting must do as well as


class Safeguards:
    """Give it each reading through `observe`, and then ask it to `decide`.

    Where moves are free they are probes, which may well measure worse. Then only the start is
    confirmed, and only the end is guarded.
    """

    def __init__(self, problem: Problem, plan: Plan, propose: Controller) -> None:
        self.problem = problem
        self.plan = plan
        self.propose = propose
        gates = len(problem.layout.gates)
        self.outlier_errors = outlier_errors(problem)
        self.history: list[Measured] = []
        self.latest: dict[bytes, Measured] = {}  # by setting
        self.held_back: Reading | None = None  # a first reading that awaits confirmation
        self.drifted_at = np.full(gates, -1)  # the last round in which it jumped with no move made
        self.rests_until = np.zeros(gates)
        self.times_undone = np.zeros(gates)
        self.failed_tries = 0  # rounds in which a moved gate failed
        self.has_undone = np.zeros(gates, bool)  # in the last decision
        self.repeats = 1  # of the latest answer

    def observe(self, reading: Reading) -> None:
        confirmed = reading.errors
        if self.history:
            last = self.history[-1]
            has_moved = bool((reading.options != last.options).any())
            self._require_fresh(reading, last, has_moved)
            jumped = reading.errors > JUMP * last.errors
            confirmed = np.where(jumped, last.errors, reading.errors)
            if not has_moved:
                self.drifted_at[jumped] = reading.number
        setting = reading.options.tobytes()
        earlier = self.latest.get(setting)
        to_match = confirmed if earlier is None else self._to_match(reading.errors, earlier)
        measured = Measured(reading.number, reading.options, reading.errors, confirmed, to_match)
        self.history.append(measured)
        self.latest[setting] = measured

    def decide(self, reading: Reading) -> Decision:
        alarming = FAILED if self.plan.is_free else self.outlier_errors
        if reading.number == 0 and (reading.errors >= alarming).any():
            self.held_back = reading
            return Decision(reading.options)
        wanted = self._proposal(reading)
        if self.plan.is_free or not isinstance(wanted, Decision):  # the runner refuses the latter
            return wanted
        options = self.problem.cost.checked(wanted.options, least=0)
        undone = self._moves_to_undo()
        self.times_undone[undone] += 1
        self.rests_until[undone] = reading.number + FIRST_REST ** self.times_undone[undone]
        if (undone & (reading.errors == FAILED)).any():  # the next move may well fail too
            self.failed_tries += 1
            self.rests_until = self.rests_until.clip(reading.number + FIRST_REST**self.failed_tries)
        stays = with_hinged(self.problem, undone) | (self.rests_until > reading.number)
        options[stays] = reading.options[stays]
        if undone.any():
            options[undone] = self.history[-2].options[undone]
        self.has_undone = undone
        return Decision(options, wanted.scans)

    def best(self) -> Measured:
        """The latest setting, unless it measured worse than the start or than a recent one."""
        now = self.history[-1]
        start = self.latest[self.history[0].options.tobytes()]
        if start is now:
            return now
        settings = [start]
        for each in self.latest.values():
            is_recent = not self.plan.drifts or now.number - each.number <= RECENT_ROUNDS
            if each is not start and is_recent and not self._loses_to(each, start):
                settings.append(each)
        if any(each is now for each in settings):
            settings = [each for each in settings if self._loses_to(now, each)] or [now]
        return min(settings, key=self._rank)

    def _to_match(self, errors: Floats, earlier: Measured) -> Floats:
        """A jump counts once it is confirmed at this setting. A failure may be a lapse of the
        device even then, so it counts as no more than an outlier or what the gate had before."""
        to_match = np.where(errors > JUMP * earlier.errors, earlier.to_match, errors)
        before_failing = np.maximum(earlier.to_match, self.outlier_errors)
        return np.where(to_match == FAILED, before_failing, to_match)

    def _require_fresh(self, reading: Reading, last: Measured, has_moved: bool) -> None:
        """Noise never repeats to the last digit. But a mock may give all its gates one value."""
        if not self.plan.noise or not np.array_equal(reading.errors, last.errors):
            self.repeats = 1
            return
        self.repeats += 1
        errors = reading.errors[self.problem.circuit.used]
        looks_measured = len(np.unique(errors)) > len(errors) / 2
        if has_moved:
            sign = "though gates have moved since"
        elif looks_measured and self.repeats >= FROZEN_ROUNDS:
            sign = f"and {self.repeats} rounds in a row have now been alike"
        else:
            return
        raise InputError(
            f"the device's answers are frozen: round {reading.number} repeats round {last.number} "
            f"to the last digit, {sign}; check that it measures anew, and start a new run"
        )

    def _proposal(self, reading: Reading) -> Decision:
        """The policy sees a jump only once it is confirmed, or on a gate that has just moved."""
        now = self.history[-1]
        if reading.number == 0:
            return self.propose(reading)
        moved = now.options != self.history[-2].options
        is_news = moved | self.plan.is_free
        shown = _with_errors(reading, np.where(is_news, now.errors, now.confirmed))
        if self.held_back is None:
            return self.propose(shown)
        first = self.held_back
        self.held_back = None
        is_refuted = first.errors > JUMP * now.errors
        missed = self.propose(_with_errors(first, np.where(is_refuted, now.errors, first.errors)))
        wanted = self.propose(shown)
        if isinstance(missed, Decision) and isinstance(wanted, Decision):
            return Decision(wanted.options, [*missed.scans, *wanted.scans])
        return wanted

    def _moves_to_undo(self) -> Bools:
        """Moves that share a qubit or a coupler are kept or undone together."""
        undone = np.zeros_like(self.has_undone)
        if len(self.history) < 2:
            return undone
        before, now = self.history[-2:]
        moved = (now.options != before.options) & ~self.has_undone
        has_failed = now.errors == FAILED
        newly_failed = has_failed & (before.errors < FAILED)
        if (newly_failed & ~with_hinged(self.problem, moved)).any():  # any move may be the cause
            return moved
        jumped = now.errors != now.confirmed
        for group in self._groups(moved):
            affected = with_hinged(self.problem, group)
            for gate in np.flatnonzero(group).tolist():
                neighbours = self.problem.cost.neighbours(gate)
                affected[neighbours] |= jumped[neighbours]
            is_worse = self._is_worse(now.errors, before.to_match, affected, UNDO_SIGMAS)
            if is_worse or (has_failed & group).any():
                undone |= group
        return undone

    def _groups(self, moved: Bools) -> list[Bools]:
        ends = self.problem.layout.ends
        groups = []
        left = moved.copy()
        while left.any():
            group = np.arange(len(left)) == left.argmax()
            size = 0
            while group.sum() > size:
                size = group.sum()
                affected = with_hinged(self.problem, group)
                affected[ends[affected[~self._is_qubit]]] = True  # both qubits of each coupler
                group = left & affected
            groups.append(group)
            left &= ~group
        return groups

    def _loses_to(self, setting: Measured, other: Measured) -> bool:
        """A gate that went bad in between, by itself and away from what differs, is left out."""
        first, last = sorted((setting.number, other.number))
        drifted = (self.drifted_at > first) & (self.drifted_at <= last)
        counted = ~drifted | with_hinged(self.problem, setting.options != other.options)
        return self._is_worse(setting.errors, other.to_match, counted, FINAL_SIGMAS)

    def _is_worse(self, errors: Floats, than: Floats, gates: Bools, sigmas: float) -> bool:
        """Whether one of these gates has newly failed, or the others' summed error is higher beyond
        noise. That is asked of the cycle errors, and of those with the SQ errors."""
        gates = gates & (than < FAILED)
        if (errors[gates] == FAILED).any():
            return True
        for counted in (gates & ~self._is_qubit, gates):
            new = (self._weights * errors)[counted]
            old = (self._weights * than)[counted]
            noise = self.plan.noise * np.sqrt(np.sum(new**2 + old**2))
            if new.sum() - old.sum() > sigmas * noise:
                return True
        return False

    def _rank(self, setting: Measured) -> tuple[int, float]:
        failures = int(np.sum(setting.errors == FAILED))
        return failures, float((self._weights * setting.errors)[~self._is_qubit].sum())

    @property
    def _is_qubit(self) -> Bools:
        layout = self.problem.layout
        return np.arange(len(layout.gates)) < len(layout.qubits)

    @property
    def _weights(self) -> Floats:
        """A coupler counts as often as the circuit runs it."""
        qubits = len(self.problem.layout.qubits)
        return np.concatenate([np.ones(qubits), self.problem.circuit.usage])


def bounded(propose: Controller, problem: Problem, allowed: Bools) -> Controller:
    """A gate stays where it is if its move is not allowed. `allowed` is indexed [gate, option]."""
    gates = np.arange(len(allowed))

    def decide(reading: Reading) -> Decision:
        wanted = propose(reading)
        if not isinstance(wanted, Decision):  # the runner refuses it
            return wanted
        options = problem.cost.checked(wanted.options, least=0)
        options = np.where(allowed[gates, options], options, reading.options)
        # An interaction that follows a held qubit's idle may still end up too far.
        if not allowed[gates, problem.aligned(options)].all():
            options = reading.options
        return Decision(options, wanted.scans)

    return decide


def _with_errors(reading: Reading, errors: Floats) -> Reading:
    changed = reading._replace(errors=errors)
    if isinstance(reading, CodeReading) and isinstance(changed, CodeReading):
        changed.detection_rates = reading.detection_rates
    return changed

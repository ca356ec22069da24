"""Which moves a lab's own measurements support, and what it would have to measure for the rest."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from snake_env.estimator.explanation import explain
from snake_env.estimator.problem import Problem
from snake_env.estimator.reach import option_places, within_reach
from snake_env.estimator.report import outlier_standards
from snake_env.lab.advice.assumptions import FAR_MHZ, assumed_for, is_measured
from snake_env.lab.advice.start import WorkingPoint
from snake_env.processor.processor import GRID_MHZ, LOGGED, MEASURED_ERROR, TODAY
from snake_env.processor.weights import MECHANISMS
from snake_env.support.numerics.arrays import Bools, Floats, Ints

MOST_EXPLAINED = 100  # moves, since each explanation scores the whole chip
MOST_NAMED = 3  # values to measure, for one move
TINY = 1e-12


class Withheld(NamedTuple):
    """A move that the estimator would make, were its assumed values true."""

    gate: str
    from_mhz: float
    to_mhz: float
    advice: str


class MoveRules:
    """What each gate may do. `allowed` is indexed [gate, option].

    Every move keeps within `max_move_mhz`. On a lab's chip, unless `on_assumed`, a gate that
    measured well stays, and any other moves only to where its qubits were scanned or it was logged.

    An interaction that was filled in is `free`: it is no setting of the lab's. One that a held
    qubit's idle sets `follows` that idle.
    """

    def __init__(
        self, problem: Problem, start: WorkingPoint, max_move_mhz: float, on_assumed: bool
    ) -> None:
        self.problem = problem
        self.start = start
        self.processor = problem.processor
        self.needs_evidence = self.processor.provenance.is_a_labs and not on_assumed
        qubits = len(problem.layout.qubits)
        self.free = np.pad(start.filled[qubits:], (qubits, 0))
        self.follows = np.pad(self.processor.held.any(axis=1), (qubits, 0))
        self.allowed = within_reach(problem, start.configuration, max_move_mhz)
        if self.needs_evidence:
            self._places = option_places(problem)
            self._known_errors = self._errors_at_start()
            self._measured_only = self._without_assumed_couplings()
            self._is_good = self._known_errors < outlier_standards(problem.layout)
            for gate in np.flatnonzero(~self.follows).tolist():
                self.allowed[gate] &= self._is_measured_at(gate) & ~self._is_good[gate]
        self.allowed[self.free] = True
        self.allowed[np.arange(len(self.free)), start.options] = True

    def hold_unsupported(self, options: Ints, least_gain: float) -> bool:
        """Forbid each move that gains too little by what was measured. Returns whether any did."""
        if not self.needs_evidence:
            return False
        held_any = False
        for gate in self.moved(options):
            undone = options.copy()
            undone[gate] = self.start.options[gate]
            if self._measured_gain(gate, self.problem.aligned(undone), options) < max(
                least_gain, TINY
            ):
                self.allowed[gate] = False
                self.allowed[gate, self.start.options[gate]] = True
                held_any = True
        return held_any

    def moved(self, options: Ints) -> list[int]:
        """The gates that have left the lab's setting of their own accord."""
        moved = (options != self.start.options) & ~self.free & ~self.follows
        return np.flatnonzero(moved).tolist()

    def withheld(self, chosen: Ints, on_assumed: Ints) -> list[Withheld]:
        """The moves of `on_assumed`, on the gates that stay in `chosen`."""
        today_mhz = self.start.configuration.frequency_mhz.tolist()
        wanted_mhz = self.problem.configuration(on_assumed).frequency_mhz.tolist()
        gates = [g for g in self.moved(on_assumed) if chosen[g] == self.start.options[g]]
        return [
            Withheld(
                self.problem.layout.gates[gate],
                today_mhz[gate],
                wanted_mhz[gate],
                self._advice(gate, on_assumed[gate], explained=number < MOST_EXPLAINED),
            )
            for number, gate in enumerate(gates)
        ]

    def _advice(self, gate: int, option: int, explained: bool) -> str:
        layout = self.problem.layout
        if self._is_good[gate]:
            error = self._known_errors[gate]
            return f"it is good where it is, with a measured error of {1e3 * error:.2g}e-3"
        steps = []
        if np.isnan(self._known_errors[gate]):
            steps.append("benchmark it")
        ways = self._places[gate, [self.start.options[gate], option]]
        for place, qubit in enumerate(self._qubits(gate)):
            if not self._is_scanned(qubit, ways[:, place]).all():
                low, high = sorted(ways[:, place])
                steps.append(f"scan {layout.qubits[qubit]}'s T1 from {low:.0f} to {high:.0f} MHz")
        if explained:
            today = self.problem.configuration(self.start.options)
            found = explain(self.problem, today, layout.gates[gate])
            mechanism = max(
                ("stray", "dephasing", "relaxation"), key=found.by_mechanism.__getitem__
            )
            values = assumed_for(self.problem, found).get(mechanism, [])
            if values and mechanism != "relaxation":
                steps.append(f"measure {', '.join(values[:MOST_NAMED])}")
        return "; ".join(steps) or "it gains too little by what was measured"

    def _qubits(self, gate: int) -> tuple[int, ...]:
        layout = self.problem.layout
        return (gate,) if gate < len(layout.qubits) else tuple(layout.incidence[gate])

    def _is_scanned(self, qubit: int, mhz: Floats) -> Bools:
        """Inside a scan, and not in a wide gap between its points."""
        found = np.zeros(np.shape(mhz), bool)
        for scan in self.processor.spectra:
            if scan.qubit == qubit:
                points = scan.frequency_mhz
                is_inside = (mhz >= points[0]) & (mhz <= points[-1])
                found |= is_inside & (np.abs(mhz[..., None] - points).min(axis=-1) <= FAR_MHZ)
        return found

    def _is_learned(self, gate: int) -> bool:
        """Whether the estimator was fitted to a log that has this gate."""
        logged = self.processor.provenance.metrics.get(LOGGED, {})
        return bool(self.processor.shapes) and self.problem.layout.gates[gate] in logged

    def _is_measured_at(self, gate: int) -> Bools:
        """For each option: whether the gate's qubits were scanned there, or it was logged."""
        places = self._places[gate]
        qubits = self._qubits(gate) * 2  # a coupler's places take its two qubits in turn
        scanned = [self._is_scanned(qubit, places[:, place]) for place, qubit in enumerate(qubits)]
        measured = np.all(scanned, axis=0)
        if self._is_learned(gate):
            low, high = self.processor.provenance.metrics[LOGGED][self.problem.layout.gates[gate]]
            mhz = self.problem.grid.frequencies(gate)
            measured[: len(mhz)] |= (mhz >= low) & (mhz <= high)
        return measured

    def _is_as_imported(self, gate: int) -> bool:
        """Whether it starts where it was when the lab's files were written, as far as they say."""
        today = self.processor.provenance.metrics.get(TODAY, {})
        for each in {gate, *self._qubits(gate)}:
            imported = today.get(self.problem.layout.gates[each])
            mhz = self.start.configuration.frequency_mhz[each]
            if imported and abs(imported[0] - mhz) > GRID_MHZ:
                return False
        return True

    def _errors_at_start(self) -> Floats:
        """Each gate's measured error, or NaN."""
        measured = self.processor.provenance.metrics.get(MEASURED_ERROR, {})
        errors = np.full(len(self.free), np.nan)
        for gate, name in enumerate(self.problem.layout.gates):
            if measured.get(name) and self._is_as_imported(gate):
                errors[gate] = measured[name][0]
        return errors

    def _without_assumed_couplings(self) -> Problem:
        """A collision counts if its coupling, its qubits' idles and their anharmonicities are
        known."""
        chip = self.processor
        names = chip.layout.qubits
        is_known = [
            is_measured(chip, "anharmonicity_mhz", name) and not self.start.filled[qubit]
            for qubit, name in enumerate(names)
        ]
        counts = [
            is_known[a] and is_known[b] and is_measured(chip, "stray_mhz", names[a], names[b])
            for a, b in chip.layout.stray_pairs
        ]
        return self.problem.on(replace(chip, stray_mhz=np.where(counts, chip.stray_mhz, 0.0)))

    def measured_mechanisms(self, gate: int) -> list[str]:
        """Those whose values are known where the gate starts."""
        chip = self.processor
        if self._is_learned(gate):
            return [*MECHANISMS, *(shape.mechanism for shape in chip.shapes)]
        origin = self._places[gate, self.start.options[gate]]
        knows = {"stray": False, "relaxation": True, "dephasing": True}
        for place, qubit in enumerate(self._qubits(gate)):
            name = chip.layout.qubits[qubit]
            has_t1 = (
                gate == qubit and self._is_as_imported(gate) and is_measured(chip, "t1_us", name)
            )
            knows["relaxation"] &= has_t1 or bool(self._is_scanned(qubit, origin[place]))
            knows["dephasing"] &= all(is_measured(chip, x, name) for x in ("max_mhz", "flux_noise"))
            pairs = (np.array(chip.layout.stray_pairs).reshape(-1, 2) == qubit).any(axis=1)
            knows["stray"] |= bool(self._measured_only.processor.stray_mhz[pairs].any())
        return [mechanism for mechanism, is_known in knows.items() if is_known]

    def _measured_gain(self, gate: int, before: Ints, after: Ints) -> float:
        """What a move saves in summed cycle error, through mechanisms whose values are known."""
        if self._is_learned(gate):
            return self.problem.cost.total(before) - self.problem.cost.total(after)
        old = self._measured_only.evaluate(self.problem.configuration(before)).by_mechanism
        new = self._measured_only.evaluate(self.problem.configuration(after)).by_mechanism
        weights = np.where(self.free, 0.0, self.problem.circuit.gate_weights)
        return float(sum(weights @ (old[x] - new[x]) for x in self.measured_mechanisms(gate)))

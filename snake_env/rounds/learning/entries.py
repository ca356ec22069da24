"""From a measured configuration to the entries that its gates' errors are sums of."""

from collections.abc import Iterator, Sequence

import numpy as np

from snake_env.estimator.measurements import in_isolation
from snake_env.estimator.mechanisms import (
    US_PER_NS,
    WAIT_US,
    collision_weight,
    gates_on_couplers,
    own_components,
    places_of,
    resonances,
)
from snake_env.estimator.problem import Problem
from snake_env.estimator.shape_errors import Exposure, defect_rates, exposure, on_grid, shape_errors
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ
from snake_env.processor.shapes import DEFECT_AXES, MEETINGS
from snake_env.rounds.learning.basis import MOST_GAP_MHZ, OWN_IN_CZ, WINDOW_MHZ, WINDOWS, Basis
from snake_env.rounds.learning.kernels import Entries
from snake_env.support.numerics.arrays import Floats, Ints

NOBODY = 0  # the owner whose scale is always 1
NEGLIGIBLE = 1e-6  # an error; the far tails of the estimator's collisions are left out below it
_AXES = ("idle", "readout", "plateau", "excursion", *DEFECT_AXES, *MEETINGS)
# The terms on which each gate has a factor of its own, and the kind of owner that it is.
_OWNED = {"sq_floor": "sq_floor", "cz_floor": "cz_floor", "cz_distortion": "distortion"}
_WINDOW_EDGES = (np.append(WINDOWS, WINDOWS[-1] + WINDOW_MHZ) / GRID_MHZ).astype(int)  # in cells


def typed_entries(key: Ints | int, row: Ints, owner: Ints | int, amplitude: Floats) -> Entries:
    """In the kernels' types. One key or one owner may stand for all."""
    count = len(row)
    return Entries(
        np.full(count, key, np.int32),
        row.astype(np.int32),
        np.full(count, owner, np.int32),
        amplitude.astype(np.float32),
    )


def joined(parts: Sequence[Entries]) -> Entries:
    fields = zip(*parts, strict=True)
    return Entries._make(map(np.concatenate, fields))


def relative_strengths(stray_mhz: Floats) -> Floats:
    """Each pair's χ², over the chip's mean."""
    squares = stray_mhz**2
    return squares / squares.mean() if squares.any() else np.ones(len(squares))


class Describer:
    """Makes the entries of configurations. Their frequencies may lie off the grid, but they must
    be within the chip's band."""

    def __init__(self, problem: Problem, basis: Basis) -> None:
        self.problem = problem
        self.basis = basis
        self.strengths = relative_strengths(problem.processor.stray_mhz)
        self.defect_sums = np.pad(defect_rates(problem.spectra).cumsum(axis=1), ((0, 0), (1, 0)))
        # By transitions: each encounter's key, and a weight that is large by that key's prior.
        self.collisions = {}
        on_couplers = gates_on_couplers(problem.circuit)
        for transitions in ("01-01", "01-12", "12-01", "12-12"):
            names = [collision_weight(count, transitions) for count in range(3)]
            if names[0] in basis.terms:
                keys = np.array([basis.curves[name].first for name in names])[on_couplers]
                large_weight = basis.columns["mean"][keys] + basis.columns["spread"][keys]
                self.collisions[transitions] = keys, large_weight

    def entries(self, configuration: Configuration, parallel: bool = True) -> Entries:
        """Rows are gates. An isolated gate meets no neighbour."""
        processor, circuit = self.problem.processor, self.problem.circuit
        places = places_of(processor, circuit, configuration)
        parts = list(self._own_terms(configuration))
        parts += self._earlier_shapes(configuration, places, parallel)
        if parallel and self.collisions:
            parts += self._collisions(places)
        rounded = on_grid(self.problem.spectra, places)
        for axis in _AXES:
            if axis in self.basis.curves and (parallel or axis not in MEETINGS):
                seen = exposure(axis, processor, circuit, rounded, configuration.stated_upper)
                parts.append(self._on_shared_curve(axis, seen))
                if axis in ("idle", "plateau"):
                    parts.append(self._on_own_curves(axis, seen))
        entries = joined(parts)
        kept = entries.amplitude > 0
        return Entries._make(field[kept] for field in entries)

    def _own_terms(self, configuration: Configuration) -> Iterator[Entries]:
        """The estimator's terms that a gate has with no neighbour near."""
        problem, basis = self.problem, self.basis
        processor, circuit = problem.processor, problem.circuit
        components = own_components(processor, problem.spectra, circuit, configuration)
        # A qubit's benchmark counts its waits too, which are this many times as long as its gate.
        waiting = circuit.waits_per_gate * WAIT_US / (processor.control.sq_ns * US_PER_NS)
        for name in ("sq_relaxation", "sq_dephasing"):
            components[name][: basis.qubits] *= 1 + waiting
        sq_gates = np.arange(basis.qubits)
        cz_gates = np.arange(basis.qubits, len(problem.layout.gates))
        for name, values in components.items():
            if name not in basis.terms:
                continue
            gates = sq_gates if name.startswith("sq") else cz_gates
            owner: Ints | int = NOBODY
            if name in _OWNED:
                owner = basis.owners[_OWNED[name]].start + np.arange(len(gates))
            yield typed_entries(basis.curves[name].first, gates, owner, values[gates])

    def _earlier_shapes(
        self, configuration: Configuration, places: Floats, parallel: bool
    ) -> Iterator[Entries]:
        """The shapes that the processor already has, as one term."""
        problem = self.problem
        processor = problem.processor if parallel else in_isolation(problem.processor)
        if processor.shapes:
            upper = configuration.stated_upper
            errors = shape_errors(processor, problem.spectra, problem.circuit, places, upper)
            total = np.sum(list(errors.values()), axis=0)
            yield typed_entries(
                self.basis.curves["earlier"].first, np.arange(len(total)), NOBODY, total
            )

    def _collisions(self, places: Floats) -> Iterator[Entries]:
        circuit = self.problem.circuit
        met = circuit.encounters
        for transitions, (_, errors) in resonances(self.problem.processor, circuit, places).items():
            keys, large_weight = self.collisions[transitions]
            kept = np.flatnonzero(errors * large_weight > NEGLIGIBLE)
            owner = self.basis.owners["pair"].start + met["pair"][kept]
            yield typed_entries(keys[kept], met["gate"][kept], owner, errors[kept])

    def _on_shared_curve(self, axis: str, seen: Exposure) -> Entries:
        curve = self.basis.curves[axis]
        if axis in DEFECT_AXES:
            rates = self._rates_in_windows(seen)
            which, window = np.nonzero(rates > 0)
            amplitude = seen.share[which] * rates[which, window]
            return typed_entries(curve.first + window, seen.gate[which], NOBODY, amplitude)
        keys = curve.keys(seen.x_mhz)
        if axis in MEETINGS:
            near = seen.x_mhz < MOST_GAP_MHZ
            amplitude = np.where(near, seen.share * self.strengths[seen.owner], 0)
            owner = self.basis.owners["pair"].start + seen.owner
            return typed_entries(keys, seen.gate, owner, amplitude)
        if axis == "excursion" and "cz_distortion" not in self.basis.terms:
            # With no term for distortion, each coupler's factor goes on this curve instead.
            owner = self.basis.owners["distortion"].start + seen.owner
            return typed_entries(keys, seen.gate, owner, seen.share)
        return typed_entries(keys, seen.gate, NOBODY, seen.share)

    def _rates_in_windows(self, seen: Exposure) -> Floats:
        """The mean rate of the qubit's defects, indexed [exposure, window]."""
        edges = self.problem.spectra.cell(seen.x_mhz)[:, None] + _WINDOW_EDGES
        sums = self.defect_sums[seen.owner[:, None], edges.clip(0, self.defect_sums.shape[1] - 1)]
        return np.diff(sums, axis=1) * (GRID_MHZ / WINDOW_MHZ)

    def _on_own_curves(self, axis: str, seen: Exposure) -> Entries:
        own = self.basis.curves["own"]
        keys = own.keys(seen.x_mhz) + own.size * seen.owner
        factor = OWN_IN_CZ if axis == "plateau" else 1.0
        return typed_entries(keys, seen.gate, NOBODY, factor * seen.share)

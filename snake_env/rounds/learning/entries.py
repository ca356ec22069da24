"""From a measured configuration to the entries that its gates' errors are sums of."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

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

NOBODY = 0
NEGLIGIBLE = 1e-6  # an error; the far tails of the estimator's collisions are left out below it
Part = tuple[Ints | int, Ints, Ints | int, Floats]  # key, gate, owner and amplitude
_OWNED = {"sq_floor": "sq_floor", "cz_floor": "cz_floor", "cz_distortion": "distortion"}


def relative_strengths(stray_mhz: Floats) -> Floats:
    """Each pair's χ², over the chip's mean."""
    squares = stray_mhz**2
    return squares / squares.mean() if squares.any() else np.ones(len(squares))


class Describer:
    """Frequencies may lie off the grid, but they must be within the chip's band."""

    def __init__(self, problem: Problem, basis: Basis) -> None:
        self.problem, self.basis, self.qubits = problem, basis, basis.qubits
        self.strengths = relative_strengths(problem.processor.stray_mhz)
        self.defect_sums = np.pad(defect_rates(problem.spectra).cumsum(axis=1), ((0, 0), (1, 0)))
        busy, names = gates_on_couplers(problem.circuit), basis.terms
        self.collisions = {}  # by transitions: each encounter's key, and its weight's prior reach
        for transitions in ("01-01", "01-12", "12-01", "12-12"):
            kinds = [collision_weight(count, transitions) for count in range(3)]
            if kinds[0] in names:
                keys = np.array([basis.curves[name].first for name in kinds])[busy]
                reach = basis.columns["mean"][keys] + basis.columns["spread"][keys]
                self.collisions[transitions] = keys, reach

    def entries(self, configuration: Configuration, parallel: bool = True) -> Entries:
        """Rows are gates. An isolated gate meets no neighbour."""
        problem, upper = self.problem, configuration.stated_upper
        exact = places_of(problem.processor, problem.circuit, configuration)
        places = on_grid(problem.spectra, exact)
        parts = [*self._own_terms(configuration, exact, parallel)]
        parts += self._collisions(exact) if parallel else []
        for axis in ("idle", "readout", "plateau", "excursion", *DEFECT_AXES, *MEETINGS):
            if axis in self.basis.curves and (parallel or axis not in MEETINGS):
                seen = exposure(axis, problem.processor, problem.circuit, places, upper)
                parts += self._exposed(axis, seen)
        key, gate, owner, amplitude = (
            np.concatenate([np.full(len(part[1]), part[i], kind) for part in parts])
            for i, kind in enumerate((np.int32, np.int32, np.int32, np.float32))
        )
        kept = amplitude > 0
        return Entries(key[kept], gate[kept], owner[kept], amplitude[kept])

    def _own_terms(self, chosen: Configuration, places: Floats, parallel: bool) -> Iterator[Part]:
        problem, basis, gates = self.problem, self.basis, np.arange(len(places))
        processor, known = problem.processor, (problem.spectra, problem.circuit)
        components = own_components(processor, *known, chosen)
        waiting = problem.circuit.waits_per_gate * WAIT_US / (processor.control.sq_ns * US_PER_NS)
        for name in ("sq_relaxation", "sq_dephasing"):
            components[name][: self.qubits] *= 1 + waiting
        for name, values in components.items():
            if name in basis.terms:
                mine = gates[: self.qubits] if name.startswith("sq") else gates[self.qubits :]
                owner = basis.owners[_OWNED[name]].start + mine - mine[0] if name in _OWNED else 0
                yield basis.curves[name].first, mine, owner, values[mine]
        if shapes := tuple(s for s in processor.shapes if parallel or s.axis not in MEETINGS):
            felt = processor if parallel else replace(processor, shapes=shapes)
            errors = shape_errors(felt, *known, places, chosen.stated_upper).values()
            yield basis.curves["earlier"].first, gates, NOBODY, np.sum(list(errors), axis=0)

    def _collisions(self, places: Floats) -> Iterator[Part]:
        problem, met = self.problem, self.problem.circuit.encounters
        found = resonances(problem.processor, problem.circuit, places) if self.collisions else {}
        for transitions, (_, errors) in found.items():
            keys, reach = self.collisions[transitions]
            kept = np.flatnonzero(errors * reach > NEGLIGIBLE)
            owner = self.basis.owners["pair"].start + met["pair"][kept]
            yield keys[kept], met["gate"][kept], owner, errors[kept]

    def _exposed(self, axis: str, seen: Exposure) -> Iterator[Part]:
        curve = self.basis.curves[axis]
        if axis in DEFECT_AXES:
            edges = (np.append(WINDOWS, WINDOWS[-1] + WINDOW_MHZ) / GRID_MHZ).astype(int)
            cells = self.problem.spectra.cell(seen.x_mhz)[:, None] + edges
            sums = self.defect_sums[
                seen.owner[:, None], cells.clip(0, self.defect_sums.shape[1] - 1)
            ]
            means = np.diff(sums, axis=1) * (GRID_MHZ / WINDOW_MHZ)
            which, window = np.nonzero(means > 0)
            amplitude = seen.share[which] * means[which, window]
            yield curve.first + window, seen.gate[which], NOBODY, amplitude
        elif axis in MEETINGS:
            amplitude = seen.share * self.strengths[seen.owner] * (seen.x_mhz < MOST_GAP_MHZ)
            owner = self.basis.owners["pair"].start + seen.owner
            yield curve.keys(seen.x_mhz), seen.gate, owner, amplitude
        else:
            owner = self.basis.owners["distortion"].start + seen.owner
            shared = axis != "excursion" or "cz_distortion" in self.basis.terms
            yield curve.keys(seen.x_mhz), seen.gate, NOBODY if shared else owner, seen.share
        if axis in ("idle", "plateau"):
            own, factor = self.basis.curves["own"], OWN_IN_CZ if axis == "plateau" else 1.0
            keys = own.keys(seen.x_mhz) + own.size * seen.owner
            yield keys, seen.gate, NOBODY, factor * seen.share

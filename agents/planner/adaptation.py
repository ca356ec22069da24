"""Learning on the chip at hand: corrections to the payoffs, from that chip's own readings.

There are three kinds. *Gains* multiply whole groups of payoffs. *Scales* multiply those of one gate
or pair. *Bells* add to a curve, or to a qubit's own, where the readings are higher than expected.
The fit is that of `snake_env.rounds.learning`, and nothing here names a mechanism of the simulator.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from snake_env.agents.planner import axes
from snake_env.agents.planner.axes import CURVES, KEYS, PAIR_AXES, PLACE_AXES
from snake_env.agents.planner.graph import CoordinationGraph
from snake_env.rounds.learning import basis, kernels
from snake_env.rounds.learning.basis import Bells, Curve, bell_columns
from snake_env.rounds.learning.kernels import Entries, Rows
from snake_env.support.numerics.arrays import Floats, Ints

# The priors were tuned on validation chips. A spread is that of a factor's logarithm.
NOISE = 0.25  # of a reading's logarithm; it also covers what the corrections cannot express
TAILS = 4.0  # the degrees of freedom of Student's t, on a factor's logarithm
SCALE_SPREADS = {"sq_floor": 0.3, "cz_floor": 2.2, "ramps": 0.3, "pair": 0.25}
FLOORS_SPREAD, OWN_PAYOFFS_SPREAD, NEIGHBOURS_SPREAD = 0.6, 0.35, 0.6
PAIR_CURVE_SPREAD, PAIR_BAND_SPREAD = 0.4, 0.3
PLACE_BELLS = Bells(basis.SQ_BELLS.widths_mhz, spread=8e-4, price=1.5)
PAIR_BELLS = Bells(basis.PAIR_BELLS.widths_mhz, spread=3e-3, price=1.5)
OWN_BELLS = Bells(basis.OWN_BELLS.widths_mhz, spread=3e-3, price=2.0)

REFITS = 10
BELL_SWEEPS = 1  # over the bells, in each refit
# The refits that look for new bells. They come late, or a bell would explain a high floor before
# that gate's scale had grown to it.
SCREENINGS = (6, 8)
NEAR = 1.3  # a reading is linearized within this factor of itself
LEAST_READING = 1e-9
BAND_EDGES_MHZ = (12.0, 40.0, 120.0)  # a pair curve's bands can grow apart, as a linewidth would
NO_GROUP = 0  # it keeps a gain of 1


class _Grouping(NamedTuple):
    groups: Ints  # of each key, with one more entry for all the keys beyond
    spreads: Floats  # of each group


def _grouping(members: list[tuple[Ints, float]]) -> _Grouping:
    """From each group's keys and spread."""
    groups = np.full(KEYS + 1, NO_GROUP, np.int32)
    for number, (keys, _) in enumerate(members, NO_GROUP + 1):
        groups[keys] = number
    return _Grouping(groups, np.array([1.0, *(spread for _, spread in members)]))


class _GroupedEntries(NamedTuple):
    """One grouping, applied to the entries of a fit."""

    groups: Ints  # of each entry
    order: Ints  # the entries, sorted by group
    first: Ints  # where each group starts in that order


def _keys_of(*names: str) -> Ints:
    return np.concatenate([CURVES[name].first + np.arange(CURVES[name].size) for name in names])


@cache
def _groupings() -> list[_Grouping]:
    """A key is in one group of each, so its payoff has three gains, from coarse to fine."""
    weights = np.arange(axes.RAMP_RATE).reshape(-1, axes.PER_ROLE)
    rates = np.delete(weights, [axes.FLOOR, axes.SLOPE], axis=1)
    idle = axes.IDLE
    in_cz = [axes.UPPER, axes.LOWER]
    of_idles = PAIR_AXES[:2]
    with_czs = PAIR_AXES[2:]
    coarse = [
        (np.append(_keys_of("idle", "readout"), weights[idle, axes.FLOOR]), FLOORS_SPREAD),
        (np.append(_keys_of("plateau"), weights[in_cz, axes.FLOOR]), FLOORS_SPREAD),
        (rates[idle], OWN_PAYOFFS_SPREAD),
        (np.append(rates[in_cz], axes.RAMP_RATE), OWN_PAYOFFS_SPREAD),
        (weights[idle, axes.SLOPE], OWN_PAYOFFS_SPREAD),
        (np.append(weights[in_cz, axes.SLOPE], axes.RAMP_SLOPE), OWN_PAYOFFS_SPREAD),
        (_keys_of("excursion"), OWN_PAYOFFS_SPREAD),
        (_keys_of(*of_idles), NEIGHBOURS_SPREAD),
        (_keys_of(*with_czs), NEIGHBOURS_SPREAD),
    ]
    by_curve = [(_keys_of(name), PAIR_CURVE_SPREAD) for name in PAIR_AXES]
    by_band = []
    for names in (of_idles, with_czs):
        mhz = np.concatenate([axes.mhz_of(CURVES[name]) for name in names])
        bands = np.searchsorted(BAND_EDGES_MHZ, mhz)
        keys = _keys_of(*names)
        by_band += [(keys[bands == band], PAIR_BAND_SPREAD) for band in set(bands)]
    return [_grouping(members) for members in (coarse, by_curve, by_band)]


def _bells(graph: CoordinationGraph) -> np.ndarray:
    columns = [bell_columns(CURVES[name], PLACE_BELLS) for name in PLACE_AXES]
    between_01s = [name for name in PAIR_AXES if name.endswith("01_01")]
    columns += [bell_columns(CURVES[name], PAIR_BELLS, fades=True) for name in between_01s]
    qubits = len(graph.view.readout_mhz)
    first_own_curve = Curve(first=KEYS, size=graph.cells, start_mhz=0.0)
    columns.append(bell_columns(first_own_curve, OWN_BELLS, qubits))
    return np.concatenate(columns)


def _heavy_tailed(spreads: Floats, factors: Floats) -> Floats:
    """The spreads at which a normal prior pulls on these factors as Student's t would. So most
    stay near 1, and a few that the readings insist on go far."""
    return np.sqrt((TAILS * spreads**2 + np.log(factors) ** 2) / (TAILS + 1))


class Adaptation:
    """The payoffs, as corrected by one chip's readings.

    Attributes:
        scales: One for each of the graph's owners.
    """

    def __init__(self, graph: CoordinationGraph, payoffs: Floats) -> None:
        self.graph = graph
        self.payoffs = np.append(payoffs, 0.0)  # the last stands for all the qubits' own keys
        self.groupings = _groupings()
        self.gains = [np.ones(len(grouping.spreads)) for grouping in self.groupings]
        self.scales = np.ones(graph.owner_count)
        self.scale_spreads = np.ones(graph.owner_count)
        for name, owners in graph.owners.items():
            self.scale_spreads[owners] = SCALE_SPREADS[name]
        self.bells = _bells(graph)
        self.heights = np.zeros(len(self.bells))

    def table(self) -> Floats:
        """The payoffs times their gains, plus the bells."""
        table = np.zeros(self.graph.keys)
        table[:KEYS] = self._with_gains()[:KEYS]
        kernels.tabulate(self.bells, self.heights, squared=False, table=table)
        return table

    def fit(self, entries: Entries, measured: Floats) -> None:
        """Go on from the last fit. It minimizes the squared misses of the readings' logarithms,
        plus the priors, by coordinate descent."""
        order, first = kernels.sorted_by(entries.key, self.graph.keys)
        entries = Entries._make(part.take(order) for part in entries)
        by_owner = kernels.sorted_by(entries.owner, len(self.scales))
        shared_keys = np.minimum(entries.key, KEYS)
        grouped = []
        for grouping in self.groupings:
            groups = grouping.groups[shared_keys]
            by_group = kernels.sorted_by(groups, len(grouping.spreads))
            grouped.append(_GroupedEntries(groups, *by_group))

        active = np.flatnonzero(self.heights)
        for refit in range(REFITS):
            rows = self._rows(entries, measured)
            self._fit_gains(entries, shared_keys, grouped, rows)
            spreads = _heavy_tailed(self.scale_spreads, self.scales)
            kernels.fit_owners(entries, *by_owner, self.table(), spreads, self.scales, rows)
            if refit in SCREENINGS:
                wanted, _ = kernels.screen(
                    self.bells, self.heights, entries, self.scales, rows, self.graph.keys
                )
                active = np.flatnonzero(wanted)
            kernels.fit_columns(
                self.bells, self.heights, active, entries, first, self.scales, rows, BELL_SWEEPS
            )

    def _fit_gains(
        self, entries: Entries, shared_keys: Ints, grouped: list[_GroupedEntries], rows: Rows
    ) -> None:
        """With the roles of keys and owners swapped, the kernel for scales fits gains."""
        values = entries.amplitude * self._with_gains()[shared_keys]
        for grouping, gains, (groups, order, first) in zip(
            self.groupings, self.gains, grouped, strict=True
        ):
            values /= gains[groups]
            swapped = Entries(
                key=entries.owner,
                row=entries.row,
                owner=groups,
                amplitude=values.astype(np.float32),
            )
            spreads = _heavy_tailed(grouping.spreads, gains)
            kernels.fit_owners(swapped, order, first, self.scales, spreads, gains, rows)
            values *= gains[groups]

    def _with_gains(self) -> Floats:
        payoffs = self.payoffs.copy()
        for grouping, gains in zip(self.groupings, self.gains, strict=True):
            payoffs *= gains[grouping.groups]
        return payoffs

    def _rows(self, entries: Entries, measured: Floats) -> Rows:
        """The misses of the readings' logarithms, linearized into weighted least squares."""
        predicted = np.zeros(len(measured))
        kernels.predict(entries, self.table(), self.scales, predicted)
        measured = np.maximum(measured, LEAST_READING)
        guess = predicted.clip(measured / NEAR, measured * NEAR)
        residual = guess * (1 + np.log(measured / guess)) - predicted
        return Rows(residual, (NOISE * guess) ** -2, np.zeros(len(measured)))

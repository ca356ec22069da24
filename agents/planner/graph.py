"""A chip as a coordination graph: with a table of payoffs, it is a cost that messages can solve."""

import numpy as np

from snake_env.agents.planner import kernels
from snake_env.agents.planner.axes import CURVES, KEYS, RAMP_RATE, RAMP_SLOPE
from snake_env.envs.observations.chart import RAMP_TIME, RELAXATION, SENSITIVITY, SPRING
from snake_env.envs.observations.chip_view import ChipView
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.tables import CURVE, RAMP, Tables
from snake_env.estimator.wiring import copy_records
from snake_env.processor.processor import GRID_MHZ
from snake_env.rounds.learning.kernels import Entries
from snake_env.support.numerics.arrays import Floats, Ints

NO_BIN = 1e4  # the cost of an option that no action gives; far above any payoff
_ETA_CELLS = 1024  # more than any anharmonicity has


class CoordinationGraph:
    """Gates are its nodes. Its edges are the ramps, and the neighbours that run together.

    Attributes:
        keys: The length of a table on this chip, with each qubit's own curve.
        owners: Which scales belong to the floors of qubits and couplers, to the couplers'
            distortions, and to the pairs of neighbouring qubits.
    """

    def __init__(self, view: ChipView) -> None:
        self.view, self.chart = view, view.chart
        variables, links = self.chart.variables, self.chart.links
        qubits, self.cells = self.chart.spectra.shape[1:]
        self.keys = KEYS + qubits * self.cells
        gate = np.repeat(np.arange(len(variables)), variables["last"] - variables["first"])
        coupler = np.maximum(gate, links["other"])  # of a ramp
        own_qubit = view.qubits[gate, links["place"]]
        other_qubit = view.qubits[links["other"], links["other_place"]]
        is_ramp = links["kind"] == RAMP

        pair = np.minimum(own_qubit, other_qubit) * qubits + np.maximum(own_qubit, other_qubit)
        pairs, pair = np.unique(pair, return_inverse=True)
        couplers = len(variables) - qubits
        counts = {"sq_floor": qubits, "cz_floor": couplers, "ramps": couplers, "pair": len(pairs)}
        starts = (kernels.FIRST_FLOOR + np.cumsum([0, *counts.values()])).tolist()
        self.owners = {name: slice(*starts[i : i + 2]) for i, name in enumerate(counts)}
        self.owner_count = starts[-1]
        self.link_owners = np.where(
            is_ramp, self.owners["ramps"].start + coupler - qubits, self.owners["pair"].start + pair
        )

        eta = np.floor(view.anharmonicity_mhz / GRID_MHZ + 0.5).astype(int)
        meeting = (gate >= qubits).astype(int) + (links["other"] >= qubits)
        shape = (3, _ETA_CELLS, _ETA_CELLS)
        kind = np.ravel_multi_index((meeting, eta[own_qubit], eta[other_qubit]), shape)
        kinds, kind = np.unique(kind, return_inverse=True)
        self._kinds = np.column_stack(np.unravel_index(kinds, shape))
        self._link_curves = np.where(is_ramp, len(kinds), kind)  # the excursion's comes last
        self._amplitudes = self.chart.strength * np.where(
            is_ramp, self.chart.gates[coupler, SPRING], 1
        )
        self._lay_out_links(is_ramp, self.chart.strength * self.chart.gates[coupler, RAMP_TIME])

    def _lay_out_links(self, is_ramp: np.ndarray, ramp_times: Floats) -> None:
        """Each of the chart's links becomes a curve. Before that, a ramp keeps a link of its own
        kind, for the spectra along it."""
        chart = self.chart
        starts = np.concatenate([[0], np.cumsum(1 + is_ramp)])
        source = np.repeat(np.arange(len(is_ramp)), 1 + is_ramp)
        self._variables = copy_records(chart.variables)
        self._variables["first"] = starts[chart.variables["first"]]
        self._variables["last"] = starts[chart.variables["last"]]
        self._curve_links = starts[1:] - 1
        links = self._links = chart.links.take(source)
        links["twin"] = starts[links["twin"]] + np.arange(len(links)) - starts[source]
        links["width2"] = 1
        links["w_ramp"][starts[:-1][is_ramp]] = ramp_times[is_ramp]
        links["kind"][self._curve_links] = CURVE
        links["offset"][self._curve_links] = self._link_curves * (2 * self.cells + 1) + self.cells

    def entries(self, gates: Ints, options: Ints) -> Entries:
        """Of an episode's readings. Reading i followed `gates[i]` taking `options[i]`."""
        return kernels.entries_of(self.chart, self.link_owners, gates, options)

    def cost(self, table: Floats, scales: Floats | None = None) -> PairwiseCost:
        """The sum of all payoffs. A table may leave out the qubits' own curves."""
        table = np.pad(table.astype(np.float32), (0, self.keys - len(table)))
        scales = np.ones(self.owner_count) if scales is None else scales
        unary = np.full((len(self._variables), self._variables["size"].max()), NO_BIN, np.float32)
        kernels.fill_own_payoffs(
            self.chart, self.view.bin_options, table, scales.astype(np.float32), unary
        )

        curves = np.empty((len(self._kinds) + 1, 2 * self.cells + 1), np.float32)
        kernels.fill_pair_curves(self._kinds, table, curves)
        lengths_mhz = GRID_MHZ * np.abs(np.arange(-self.cells, self.cells + 1))
        curves[-1] = table[CURVES["excursion"].keys(lengths_mhz)]
        links = copy_records(self._links)
        weights = self._amplitudes * scales[self.link_owners]
        links["w_curve"][self._curve_links] = weights
        links["w_01_01"][self._curve_links] = weights * curves.max(axis=1)[self._link_curves]

        sums = self.chart.sums
        prefix = table[RAMP_RATE] * sums[RELAXATION] + table[RAMP_SLOPE] * sums[SENSITIVITY]
        return PairwiseCost(Tables(self._variables, links, unary, prefix, curves.ravel()))

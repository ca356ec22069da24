"""A chip as a coordination graph: with a table of payoffs, it is a cost that messages can solve."""

import numpy as np

from snake_env.agents.planner import kernels
from snake_env.agents.planner.axes import CURVES, KEYS, RAMP_RATE, RAMP_SLOPE
from snake_env.envs.observations.chip_data import RAMP_TIME, RELAXATION, SENSITIVITY, SPRING
from snake_env.envs.observations.chip_view import ChipView
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.tables import CURVE, RAMP, Tables
from snake_env.estimator.wiring import copy_records
from snake_env.processor.processor import GRID_MHZ
from snake_env.processor.shapes import MEETINGS
from snake_env.rounds.learning.kernels import Entries
from snake_env.support.numerics.arrays import Bools, Floats, Ints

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
        self.view = view
        self.chip_data = view.chip_data
        variables = self.chip_data.variables
        links = self.chip_data.links
        qubits, self.cells = self.chip_data.spectra.shape[1:]
        self.keys = KEYS + qubits * self.cells

        # Each of these has an entry for every link.
        gate = np.repeat(np.arange(len(variables)), variables["last"] - variables["first"])
        own_qubit = view.qubits[gate, links["place"]]
        other_qubit = view.qubits[links["other"], links["other_place"]]
        is_ramp = links["kind"] == RAMP
        coupler = np.maximum(gate, links["other"])  # of a ramp; couplers come after qubits
        cz_count = (gate >= qubits).astype(int) + (links["other"] >= qubits)

        self._number_owners(is_ramp, coupler, own_qubit, other_qubit)
        self._number_curves(is_ramp, cz_count, own_qubit, other_qubit)
        distortion = np.where(is_ramp, self.chip_data.gates[coupler, SPRING], 1)
        self._amplitudes = self.chip_data.strength * distortion
        self._lay_out_links(
            is_ramp, self.chip_data.strength * self.chip_data.gates[coupler, RAMP_TIME]
        )

    def _number_owners(
        self, is_ramp: Bools, coupler: Ints, own_qubit: Ints, other_qubit: Ints
    ) -> None:
        """A ramp's scale is its coupler's, and any other link's is that of its pair of qubits."""
        qubits = len(self.view.readout_mhz)
        couplers = len(self.chip_data.variables) - qubits
        pair_keys = np.minimum(own_qubit, other_qubit) * qubits + np.maximum(own_qubit, other_qubit)
        pairs, pair = np.unique(pair_keys, return_inverse=True)
        counts = {"sq_floor": qubits, "cz_floor": couplers, "ramps": couplers, "pair": len(pairs)}
        self.owners = {}
        self.owner_count = kernels.FIRST_FLOOR
        for name, count in counts.items():
            self.owners[name] = slice(self.owner_count, self.owner_count + count)
            self.owner_count += count
        ramp_owners = self.owners["ramps"].start + coupler - qubits
        pair_owners = self.owners["pair"].start + pair
        self.link_owners = np.where(is_ramp, ramp_owners, pair_owners)

    def _number_curves(
        self, is_ramp: Bools, cz_count: Ints, own_qubit: Ints, other_qubit: Ints
    ) -> None:
        """Links share a curve if they are of one kind, as `kernels.fill_pair_curves` has it. The
        ramps share the excursion's curve, which comes last."""
        eta_cells = np.floor(self.view.anharmonicity_mhz / GRID_MHZ + 0.5).astype(int)
        shape = (len(MEETINGS), _ETA_CELLS, _ETA_CELLS)
        keys = np.ravel_multi_index((cz_count, eta_cells[own_qubit], eta_cells[other_qubit]), shape)
        kinds, kind = np.unique(keys, return_inverse=True)
        self._kinds = np.column_stack(np.unravel_index(kinds, shape))
        self._link_curves = np.where(is_ramp, len(kinds), kind)

    def _lay_out_links(self, is_ramp: Bools, ramp_times: Floats) -> None:
        """Each of the chip's links becomes a curve. Before that, a ramp keeps a link of its own
        kind, for the spectra along it."""
        chip_data = self.chip_data
        copies = np.where(is_ramp, 2, 1)
        starts = np.concatenate([[0], np.cumsum(copies)])
        source = np.repeat(np.arange(len(is_ramp)), copies)
        self._variables = copy_records(chip_data.variables)
        self._variables["first"] = starts[chip_data.variables["first"]]
        self._variables["last"] = starts[chip_data.variables["last"]]
        self._curve_links = starts[1:] - 1

        links = chip_data.links.take(source)
        which_copy = np.arange(len(links)) - starts[source]
        links["twin"] = starts[links["twin"]] + which_copy
        links["width2"] = 1
        links["w_ramp"][starts[:-1][is_ramp]] = ramp_times[is_ramp]
        links["kind"][self._curve_links] = CURVE
        curve_length = 2 * self.cells + 1  # the offset is that of its middle, where the gap is 0
        links["offset"][self._curve_links] = self._link_curves * curve_length + self.cells
        self._links = links

    def entries(self, gates: Ints, options: Ints) -> Entries:
        """Of an episode's readings. Reading i followed `gates[i]` taking `options[i]`."""
        return kernels.entries_of(self.chip_data, self.link_owners, gates, options)

    def cost(self, table: Floats, scales: Floats | None = None) -> PairwiseCost:
        """The sum of all payoffs. A table may leave out the qubits' own curves."""
        table = np.pad(table.astype(np.float32), (0, self.keys - len(table)))
        if scales is None:
            scales = np.ones(self.owner_count)
        unary = np.full((len(self._variables), self._variables["size"].max()), NO_BIN, np.float32)
        kernels.fill_own_payoffs(
            self.chip_data, self.view.bin_options, table, scales.astype(np.float32), unary
        )

        curves = np.empty((len(self._kinds) + 1, 2 * self.cells + 1), np.float32)
        kernels.fill_pair_curves(self._kinds, table, curves)
        lengths_mhz = GRID_MHZ * np.abs(np.arange(-self.cells, self.cells + 1))
        curves[-1] = table[CURVES["excursion"].keys(lengths_mhz)]
        links = copy_records(self._links)
        weights = self._amplitudes * scales[self.link_owners]
        links["w_curve"][self._curve_links] = weights
        # A curve's link keeps its peak in this field.
        links["w_01_01"][self._curve_links] = weights * curves.max(axis=1)[self._link_curves]

        sums = self.chip_data.sums
        prefix = table[RAMP_RATE] * sums[RELAXATION] + table[RAMP_SLOPE] * sums[SENSITIVITY]
        return PairwiseCost(Tables(self._variables, links, unary, prefix, curves.ravel()))

"""Each variable's options, and the translation between options and frequencies.

There is one variable per gate. A qubit's options are its idle frequencies, ascending. A coupler's
come in two branches: interactions with its first qubit on top, ascending, then with its second.
A gate on resonance has only the first.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.processor.configuration import UNSAID, Configuration
from snake_env.processor.gates.trajectories import Trajectories
from snake_env.processor.layout import Layout
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Floats, Ints, frozen

ROUNDING = 1e-6  # in steps of the grid: a frequency this near an option is that option


def _check_sizes(layout: Layout, sizes: Ints) -> None:
    if not sizes.all():
        raise InputError(
            f"coupler {layout.gates[sizes.argmin()]}: no interaction frequency keeps both "
            "qubits inside their plateau_bounds_mhz"
        )
    limit = min(limits.OPTIONS_PER_GATE, limits.TABLE_CELLS // len(sizes))
    if sizes.max() > limit:
        raise InputError(
            f"{layout.gates[sizes.argmax()]} has {sizes.max()} options, past the limit of {limit}; "
            "narrow its bounds"
        )


@dataclass(frozen=True, eq=False)
class OptionGrid:
    layout: Layout
    lowest_mhz: Floats  # [variable, branch]
    counts: Ints  # [variable, branch]
    offsets_mhz: Floats  # [variable, branch, place]: where its qubits sit, from its value
    trajectories: Trajectories

    @classmethod
    def of(cls, processor: Processor, circuit: Circuit) -> "OptionGrid":
        layout = processor.layout
        qubits = len(layout.qubits)
        idle = np.repeat(processor.idle_bounds_mhz[:, :, None], 2, axis=2)
        paths = Trajectories.of(processor, circuit.kinds)
        low, high = paths.interaction_bounds_mhz(processor)
        first = np.ceil(np.concatenate([idle[:, 0], low]) / GRID_MHZ)
        last = np.floor(np.concatenate([idle[:, 1], high]) / GRID_MHZ)
        counts = np.maximum(last - first + 1, 0).astype(int)
        counts[:qubits, 1] = 0
        counts[qubits:, 1] *= paths.branches - 1
        _check_sizes(layout, counts[:, 0] + counts[:, 1])
        offsets = np.concatenate([np.zeros((qubits, 2, 4)), paths.offsets_mhz])
        return cls(layout, GRID_MHZ * first, counts, offsets, paths)

    @cached_property
    def sizes(self) -> Ints:
        return frozen(self.counts[:, 0] + self.counts[:, 1], int)

    def locate(self, variables: Ints, options: Ints) -> tuple[Floats, Ints]:
        """The frequency and the branch of each option."""
        split = self.counts[variables, 0]
        branch = (options >= split).astype(int)
        return self.lowest_mhz[variables, branch] + GRID_MHZ * (options - branch * split), branch

    def setting(self, variable: int, option: int) -> tuple[float, int]:
        """`locate` for one option."""
        split = self.counts.item(variable, 0)
        branch = int(option >= split)
        return self.lowest_mhz.item(variable, branch) + GRID_MHZ * (option - branch * split), branch

    def option(self, variable: int, frequency_mhz: float, branch: int) -> int:
        """The inverse of `setting`."""
        if branch in (0, 1):
            step = (frequency_mhz - self.lowest_mhz.item(variable, branch)) / GRID_MHZ
            if step % 1 == 0 and 0 <= step < self.counts.item(variable, branch):
                return int(step) + branch * self.counts.item(variable, 0)
        raise self._refusal(variable, frequency_mhz, f"with upper={branch} is none of its options")

    def frequencies(self, variable: int) -> Floats:
        """The frequency of every option of one variable."""
        options = np.arange(self.counts[variable].sum())
        return self.locate(np.full(len(options), variable), options)[0]

    def decode(self, options: Ints) -> Configuration:
        """The configuration that one option per variable stands for."""
        options = np.asarray(options)
        sizes = self.sizes
        if options.shape != sizes.shape or options.dtype.kind not in "iu":
            raise InputError(f"expected {len(sizes)} integer options, one per gate")
        bad = (options < 0) | (options >= sizes)
        if bad.any():
            gate = int(bad.argmax())
            raise InputError(f"gate {self.layout.gates[gate]} has no option {options[gate]}")
        frequency, branch = self.locate(np.arange(len(sizes)), options)
        qubits = len(self.layout.qubits)
        return Configuration(frequency[:qubits], frequency[qubits:], branch[qubits:])

    def encode(self, configuration: Configuration) -> Ints:
        """The options of a configuration, which must be in bounds and on the grid."""
        configuration.check_fits(self.layout)
        frequency = configuration.frequency_mhz
        steps = (frequency[:, None] - self.lowest_mhz) / GRID_MHZ
        inside = (steps > -ROUNDING) & (steps < self.counts - 1 + ROUNDING)
        branch = self._branches(configuration, inside)
        variables = np.arange(len(frequency))
        step = steps[variables, branch]
        outside = ~inside[variables, branch]
        if outside.any():
            gate = int(outside.argmax())
            low, count = self.lowest_mhz[gate, branch[gate]], self.counts[gate, branch[gate]]
            allowed = f"{low:g} to {low + GRID_MHZ * (count - 1):g} MHz" if count else "none"
            raise self._refusal(gate, frequency[gate], f"is outside its bounds ({allowed})")
        off_grid = np.abs(step - np.rint(step)) > ROUNDING
        if off_grid.any():
            gate = int(off_grid.argmax())
            raise self._refusal(gate, frequency[gate], "is not on the 2 MHz grid")
        return np.rint(step).astype(int) + branch * self.counts[:, 0]

    def snapped(self, configuration: Configuration) -> Configuration:
        """The nearest frequencies on the grid. Rounding takes none across one of its bounds."""
        configuration.check_fits(self.layout)
        frequency = configuration.frequency_mhz[:, None]
        low = np.where(self.counts > 0, self.lowest_mhz, np.inf)
        high = np.maximum(low, low + GRID_MHZ * (self.counts - 1))
        clipped = np.clip(frequency, low, high)
        near = np.abs(clipped - frequency) < GRID_MHZ
        by_branch = np.where(near, clipped, frequency)
        chosen = by_branch[np.arange(len(frequency)), self._branches(configuration, near)]
        rounded = GRID_MHZ * np.rint(chosen / GRID_MHZ)
        qubits = len(self.layout.qubits)
        return Configuration(rounded[:qubits], rounded[qubits:], configuration.upper)

    def _branches(self, configuration: Configuration, inside: Bools) -> Ints:
        """Each variable's branch. Where `upper` is not stated, the qubit with the higher idle is on
        top, unless only the other branch has the frequency `inside` it."""
        qubits = len(self.layout.qubits)
        idles = configuration.idle_mhz[self.layout.ends]
        higher = (idles[:, 1] > idles[:, 0]).astype(int)
        fits = inside[qubits:]
        default = np.where(fits[:, 0] == fits[:, 1], higher, fits[:, 1])
        stated = configuration.stated_upper
        return np.concatenate([np.zeros(qubits, int), np.where(stated == UNSAID, default, stated)])

    def _refusal(self, gate: int, frequency: float, cause: str) -> InputError:
        field = "idle_mhz" if gate < len(self.layout.qubits) else "interaction_mhz"
        return InputError(f"{field} of {self.layout.gates[gate]}: {frequency:g} MHz {cause}")

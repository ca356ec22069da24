"""A configuration: one frequency for every gate."""

from dataclasses import dataclass

import numpy as np

from snake_env.processor.layout import Layout
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints, freeze_field, frozen

UNSAID = -1  # in `Configuration.upper`


@dataclass(frozen=True, eq=False)
class Configuration:
    """A frequency for every gate.

    Attributes:
        idle_mhz: Shape (qubits,), in the layout's order.
        interaction_mhz: Shape (couplers,), likewise.
        upper: Shape (couplers,): which of its two qubits, 0 or 1, sits higher during its gate.
            Where it is left out, or is -1, the qubit with the higher idle does, if the bounds allow
            that.
    """

    idle_mhz: Floats
    interaction_mhz: Floats
    upper: Ints | None = None

    def __post_init__(self) -> None:
        for name in ("idle_mhz", "interaction_mhz"):
            if freeze_field(self, name).ndim != 1:
                raise InputError(f"{name} must be a flat list of frequencies")
        if self.upper is not None:
            upper = freeze_field(self, "upper", self.interaction_mhz.shape)
            if ((upper != 0) & (np.abs(upper) != 1)).any():
                raise InputError("upper must be 0, 1 or -1 for each coupler")
            object.__setattr__(self, "upper", frozen(upper, int))

    @property
    def frequency_mhz(self) -> Floats:
        """One frequency per gate: idles, then interactions."""
        return np.concatenate([self.idle_mhz, self.interaction_mhz])

    @property
    def stated_upper(self) -> Ints:
        """`upper`, with UNSAID for every coupler if it was left out."""
        return np.full(len(self.interaction_mhz), UNSAID) if self.upper is None else self.upper

    def check_fits(self, layout: Layout) -> None:
        idles, interactions = len(self.idle_mhz), len(self.interaction_mhz)
        if (idles, interactions) != (len(layout.qubits), len(layout.couplers)):
            raise InputError(
                f"the configuration has {idles} idles and {interactions} interactions, but "
                f"{layout.name} has {len(layout.qubits)} qubits and {len(layout.couplers)} couplers"
            )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Configuration)
            and np.array_equal(self.frequency_mhz, other.frequency_mhz)
            and np.array_equal(self.stated_upper, other.stated_upper)
        )

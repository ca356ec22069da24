"""A gate beside a spectator, with three levels on every qubit, simulated in QuTiP.

The qubits are a row. The gate is on the first one or two, and the stray coupling joins its last
qubit to the next. States are those of the uncoupled qubits, from the gate's start to its end.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from snake_env.processor.gates.qutrits import RADIANS_PER_MHZ_NS, Complexes
from snake_env.processor.processor import Control
from snake_env.support.inputs.errors import InputError


class Transmon(NamedTuple):
    idle_mhz: float
    plateau_mhz: float
    anharmonicity_mhz: float


def _qutip() -> Any:
    try:
        import qutip
    except ImportError:
        raise InputError("this simulation needs qutip, which the dev extra has") from None
    return qutip


@cache
def _lowering(count: int) -> list[Any]:
    qutip = _qutip()
    rows = (
        [qutip.destroy(3) if i == q else qutip.qeye(3) for i in range(count)] for q in range(count)
    )
    return [qutip.Qobj(qutip.tensor(row).data).to("csr") for row in rows]


def _evolve(
    row: Sequence[Transmon], size: int, chi_mhz: float, control: Control, turn: float
) -> Complexes:
    """The final state for each computational input, as columns. In a CZ, each whole pair of the
    row does one. A single-qubit gate turns the first qubit by `turn` radians."""
    qutip, a, frame = _qutip(), _lowering(len(row)), row[size - 1].plateau_mhz
    n = [x.dag() * x for x in a]

    def exchange(i: int) -> Any:
        return a[i].dag() * a[i + 1] + a[i] * a[i + 1].dag()

    held = chi_mhz * exchange(size - 1) if len(row) > size else 0 * n[0]
    for qubit, number in zip(row, n, strict=True):
        held += (qubit.plateau_mhz - frame) * number
        held -= qubit.anharmonicity_mhz / 2 * number * (number - 1)
    if size == 1:
        peak, length = turn / (RADIANS_PER_MHZ_NS * control.sq_ns), control.sq_ns
        drive = [peak * (a[0] + a[0].dag()), lambda t: np.sin(np.pi * t / length) ** 2]
        stages = [([held, drive], length)]
    else:
        ramp, hold = control.cz_ns * control.ramp_fraction / 2, control.plateau_ns
        away = sum((q.idle_mhz - q.plateau_mhz) * number for q, number in zip(row, n, strict=True))
        coupling = 1e3 / (2 * np.sqrt(2) * hold) * sum(map(exchange, range(0, len(row) - 1, 2)))
        stages = [
            ([held, [away, lambda t: 1 - t / ramp]], ramp),
            ([held + coupling], hold),
            ([held, [away, lambda t: t / ramp]], ramp),
        ]
    inputs = np.ravel_multi_index(
        np.transpose(list(product((0, 1), repeat=len(row)))), [3] * len(row)
    )
    states = qutip.Qobj(np.eye(3 ** len(row))[:, inputs])
    options = {"atol": 1e-10, "rtol": 1e-8, "nsteps": 10**5, "method": "dop853"}
    for terms, length in stages:
        if length:
            solver = qutip.SESolver(RADIANS_PER_MHZ_NS * qutip.QobjEvo(terms), options=options)
            states = solver.run(states, [0, length]).final_state
    return states.full()


def spectator_error(
    gate: Sequence[Transmon], beside: Sequence[Transmon], chi_mhz: float, control: Control
) -> float:
    """The average error that the coupling adds to a gate on one or two qubits, leakage included,
    over all states of those beside it. A single-qubit gate is a quarter turn, as in XEB."""
    size, levels = len(gate), 3 ** len(gate)
    alone = _evolve(gate, size, 0.0, control, np.pi / 2)
    together = _evolve([*gate, *beside], size, chi_mhz, control, np.pi / 2)
    d, others = 2**size, 2 ** len(beside)
    kraus = np.einsum("ai,abjs->bsij", alone.conj(), together.reshape(levels, -1, d, others))
    traces = np.abs(np.einsum("bsii->bs", kraus)) ** 2
    return float(1 - (traces.sum() + (np.abs(kraus) ** 2).sum()) / (others * d * (d + 1)))

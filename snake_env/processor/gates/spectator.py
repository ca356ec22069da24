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

SQ_TURN = np.pi / 2  # A single-qubit gate is a quarter turn, as in XEB.
_SOLVER_OPTIONS = {"atol": 1e-10, "rtol": 1e-8, "nsteps": 10**5, "method": "dop853"}
_Stage = tuple[list[Any], float]  # the terms of a Hamiltonian in MHz, and how many ns it acts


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
    """The lowering operator of each qubit, in a row of so many."""
    qutip = _qutip()
    operators = []
    for qubit in range(count):
        factors = [qutip.destroy(3) if i == qubit else qutip.qeye(3) for i in range(count)]
        operators.append(qutip.Qobj(qutip.tensor(factors).data).to("csr"))
    return operators


@cache
def _numbers(count: int) -> list[Any]:
    return [a.dag() * a for a in _lowering(count)]


def _exchange(count: int, qubit: int) -> Any:
    """The operator that moves an excitation between this qubit and the next."""
    a, b = _lowering(count)[qubit : qubit + 2]
    return a.dag() * b + a * b.dag()


def _on_plateaus(row: Sequence[Transmon], size: int, chi_mhz: float) -> Any:
    """The Hamiltonian with all qubits on their plateaus, in the frame of the gate's last qubit."""
    numbers = _numbers(len(row))
    frame_mhz = row[size - 1].plateau_mhz
    has_spectator = len(row) > size
    hamiltonian = chi_mhz * _exchange(len(row), size - 1) if has_spectator else 0 * numbers[0]
    for qubit, number in zip(row, numbers, strict=True):
        hamiltonian += (qubit.plateau_mhz - frame_mhz) * number
        hamiltonian -= qubit.anharmonicity_mhz / 2 * number * (number - 1)
    return hamiltonian


def _sq_stages(row: Sequence[Transmon], static: Any, control: Control) -> list[_Stage]:
    """A raised-cosine pulse on the first qubit."""
    a = _lowering(len(row))[0]
    length_ns = control.sq_ns
    peak_mhz = SQ_TURN / (RADIANS_PER_MHZ_NS * length_ns)
    drive = [peak_mhz * (a + a.dag()), lambda t: np.sin(np.pi * t / length_ns) ** 2]
    return [([static, drive], length_ns)]


def _cz_stages(row: Sequence[Transmon], static: Any, control: Control) -> list[_Stage]:
    """Each whole pair of the row ramps to its plateaus, makes one |11>↔|02> cycle, and returns."""
    ramp_ns = control.cz_ns * control.ramp_fraction / 2
    to_idles = sum(
        (qubit.idle_mhz - qubit.plateau_mhz) * number
        for qubit, number in zip(row, _numbers(len(row)), strict=True)
    )
    coupling_mhz = 1e3 / (2 * np.sqrt(2) * control.plateau_ns)
    exchanges = sum(_exchange(len(row), first) for first in range(0, len(row) - 1, 2))
    return [
        ([static, [to_idles, lambda t: 1 - t / ramp_ns]], ramp_ns),
        ([static + coupling_mhz * exchanges], control.plateau_ns),
        ([static, [to_idles, lambda t: t / ramp_ns]], ramp_ns),
    ]


def _evolve(row: Sequence[Transmon], size: int, chi_mhz: float, control: Control) -> Complexes:
    """The final state for each computational input, as columns. The gate is on `size` qubits."""
    qutip = _qutip()
    static = _on_plateaus(row, size, chi_mhz)
    stages = _sq_stages(row, static, control) if size == 1 else _cz_stages(row, static, control)

    bit_strings = np.array(list(product((0, 1), repeat=len(row))))
    inputs = np.ravel_multi_index(tuple(bit_strings.T), [3] * len(row))
    states = qutip.Qobj(np.eye(3 ** len(row))[:, inputs])
    for terms, length_ns in stages:
        if length_ns:
            hamiltonian = RADIANS_PER_MHZ_NS * qutip.QobjEvo(terms)
            solver = qutip.SESolver(hamiltonian, options=dict(_SOLVER_OPTIONS))
            states = solver.run(states, [0, length_ns]).final_state
    return states.full()


def spectator_error(
    gate: Sequence[Transmon], beside: Sequence[Transmon], chi_mhz: float, control: Control
) -> float:
    """The average error that the coupling adds to a gate on one or two qubits, leakage included,
    over all states of those beside it."""
    size = len(gate)
    dimension = 2**size
    spectator_inputs = 2 ** len(beside)
    alone = _evolve(gate, size, 0.0, control)
    together = _evolve([*gate, *beside], size, chi_mhz, control)
    # Indexed [gate's output, spectators' output, gate's input, spectators' input].
    together = together.reshape(3**size, -1, dimension, spectator_inputs)

    # The average fidelity is Σ (|tr K|² + tr K†K) / (D (D + 1)), over the Kraus operators K.
    kraus = np.einsum("ai,abjs->bsij", alone.conj(), together)
    squared_traces = (np.abs(np.einsum("bsii->bs", kraus)) ** 2).sum()
    squared_norms = (np.abs(kraus) ** 2).sum()
    fidelity = (squared_traces + squared_norms) / (spectator_inputs * dimension * (dimension + 1))
    return float(1 - fidelity)

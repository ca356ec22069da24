"""Joint measurements in a Stim circuit: ideal at its two ends, and hardware operations between.

Papers prepare and read out a code with a noiseless MPP of its stabilizers, which no chip runs.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from snake_env.support.inputs.errors import InputError

IDEAL = "ideal"  # the tag of an instruction that takes no coupler and gets no noise
JOINT_MEASUREMENTS = ("MPP", "MXX", "MYY", "MZZ")
_PARITY_GATES = {"XCX": "X", "YCX": "Y", "CX": "Z"}  # each adds this Pauli's value to an ancilla


class _Operation(NamedTuple):
    """One application of a gate or a joint measurement to several qubits."""

    name: str
    tag: str
    qubits: frozenset[int]

    @property
    def is_measurement(self) -> bool:
        return self.name in JOINT_MEASUREMENTS


def _operations(item: Any) -> Iterator[_Operation]:
    """Those of one instruction. A REPEAT block gives its body's."""
    if item.name == "REPEAT":
        for inner in item.body_copy():
            yield from _operations(inner)
        return
    import stim

    if stim.gate_data(item.name).is_unitary or item.name in JOINT_MEASUREMENTS:
        for group in item.target_groups():
            qubits = frozenset(t.qubit_value for t in group if t.qubit_value is not None)
            if len(qubits) > 1 and item.name != "II":
                yield _Operation(item.name, item.tag, qubits)


def _as_mpp(gadget: re.Match[str]) -> str:
    """The joint measurement that the gates between an ancilla's reset and its readout make."""
    paulis = []
    for line in gadget[1].splitlines():
        gate, *targets = line.split()
        paulis += [_PARITY_GATES[gate] + qubit for qubit in targets[::2]]
    return "MPP " + "*".join(paulis)


def with_pair_measurements(program: Any) -> Any:
    """The honeycomb papers write each noisy pair measurement through one ancilla that no chip has:
    reset, two gates and a readout, many times within a tick. This makes them MPPs again."""
    import stim

    noiseless = program.without_noise()
    text = str(noiseless)
    ancilla = noiseless.num_qubits - 1
    gates = rf"(?: *(?:{'|'.join(_PARITY_GATES)})(?: \d+ {ancilla})+\n)+"
    gadget = re.compile(rf"(?m)^ *R {ancilla}\n({gates}) *M {ancilla}$")
    if not any(len(gadget.findall(moment)) > 1 for moment in text.split("TICK")):
        return program

    rewritten = stim.Circuit(gadget.sub(_as_mpp, text))
    ancilla_is_gone = rewritten.num_qubits < noiseless.num_qubits
    return rewritten if ancilla_is_gone else program


def _body(operations: list[list[_Operation]]) -> range:
    """The instructions from the first two-qubit gate to the last. With no such gate, pair
    measurements are the gates."""
    gates, pair_measurements = [], []
    for i, own in enumerate(operations):
        if not all(operation.is_measurement for operation in own):
            gates.append(i)
        elif own and all(len(operation.qubits) == 2 for operation in own):
            pair_measurements.append(i)
    found = gates or pair_measurements
    return range(found[0], found[-1] + 1) if found else range(0)


def _refuse_wide(operations: list[_Operation]) -> None:
    for operation in operations:
        if len(operation.qubits) > 2 and operation.tag != IDEAL:
            raise InputError(
                f"{operation.name} acts on {len(operation.qubits)} qubits at once between the "
                "circuit's gates, which no chip does; give the circuit with its ancillas"
            )


def with_ideal_ends(program: Any) -> Any:
    """The program with its opening and closing joint measurements tagged IDEAL.

    They are those before its first two-qubit gate or after its last, unless they only repeat pair
    measurements that it makes in between.
    """
    import stim

    items = list(with_pair_measurements(program))
    operations = [list(_operations(item)) for item in items]
    body = _body(operations)
    measured_pairs = {
        operation.qubits
        for i in body
        for operation in operations[i]
        if operation.is_measurement and len(operation.qubits) == 2
    }
    out = stim.Circuit()
    for i, item in enumerate(items):
        is_at_an_end = i not in body and item.name in JOINT_MEASUREMENTS
        if is_at_an_end and any(each.qubits not in measured_pairs for each in operations[i]):
            out.append(stim.CircuitInstruction(item.name, item.targets_copy(), tag=IDEAL))
        else:
            _refuse_wide(operations[i])
            out.append(item)
    return out

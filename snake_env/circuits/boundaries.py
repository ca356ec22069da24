"""Joint measurements in a Stim circuit: ideal at its two ends, and hardware operations between.

Papers prepare and read out a code with a noiseless MPP of its stabilizers, which no chip runs.
"""

import re
from collections.abc import Iterator
from typing import Any

from snake_env.support.inputs.errors import InputError

IDEAL = "ideal"  # the tag of an instruction that takes no coupler and gets no noise
JOINT_MEASUREMENTS = ("MPP", "MXX", "MYY", "MZZ")


def _groups(item: Any) -> Iterator[tuple[Any, frozenset[int]]]:
    """Each application to several qubits, with its instruction. A REPEAT block gives its body's."""
    if item.name == "REPEAT":
        for inner in item.body_copy():
            yield from _groups(inner)
        return
    import stim

    if stim.gate_data(item.name).is_unitary or item.name in JOINT_MEASUREMENTS:
        for group in item.target_groups():
            qubits = frozenset(t.qubit_value for t in group if t.qubit_value is not None)
            if len(qubits) > 1 and item.name != "II":
                yield item, qubits


_PARITY_GATES = {"XCX": "X", "YCX": "Y", "CX": "Z"}  # each adds this Pauli's value to an ancilla


def with_pair_measurements(program: Any) -> Any:
    """The honeycomb papers write each noisy pair measurement through one ancilla that no chip has:
    reset, two gates and a readout, many times within a tick. This makes them MPPs again."""
    import stim

    bare = program.without_noise()
    text, ancilla = str(bare), bare.num_qubits - 1
    gates = rf"(?: *(?:{'|'.join(_PARITY_GATES)})(?: \d+ {ancilla})+\n)+"
    gadget = re.compile(rf"(?m)^ *R {ancilla}\n({gates}) *M {ancilla}$")
    if not any(len(gadget.findall(moment)) > 1 for moment in text.split("TICK")):
        return program

    def joined(match: re.Match[str]) -> str:
        gates = [line.split() for line in match[1].splitlines()]
        return "MPP " + "*".join(
            _PARITY_GATES[name] + q for name, *rest in gates for q in rest[::2]
        )

    folded = stim.Circuit(gadget.sub(joined, text))
    return folded if folded.num_qubits < bare.num_qubits else program


def with_ideal_ends(program: Any) -> Any:
    """The program with its opening and closing joint measurements tagged IDEAL.

    They are those before its first two-qubit gate or after its last, unless they only repeat pair
    measurements that it makes in between. With no such gate, pair measurements are the gates.
    """
    import stim

    items = list(with_pair_measurements(program))
    groups = [list(_groups(item)) for item in items]
    body = [
        i
        for i, found in enumerate(groups)
        if any(x.name not in JOINT_MEASUREMENTS for x, _ in found)
    ]
    body = body or [
        i for i, found in enumerate(groups) if found and all(len(q) == 2 for _, q in found)
    ]
    inside = range(body[0], body[-1] + 1) if body else range(0)
    measured = {q for i in inside for x, q in groups[i] if x.name in JOINT_MEASUREMENTS}
    out = stim.Circuit()
    for i, item in enumerate(items):
        at_an_end = i not in inside and item.name in JOINT_MEASUREMENTS
        if at_an_end and any(qubits not in measured or len(qubits) > 2 for _, qubits in groups[i]):
            item = stim.CircuitInstruction(item.name, item.targets_copy(), tag=IDEAL)
        elif wide := [(x, qubits) for x, qubits in groups[i] if len(qubits) > 2 and x.tag != IDEAL]:
            raise InputError(
                f"{wide[0][0].name} acts on {len(wide[0][1])} qubits at once between the circuit's "
                "gates, which no chip does; give the circuit with its ancillas"
            )
        out.append(item)
    return out

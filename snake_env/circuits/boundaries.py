"""Joint measurements in a Stim circuit: ideal at its two ends, and hardware operations between.

Papers prepare and read out a code with a noiseless MPP of its stabilizers, which no chip runs.
"""

from collections.abc import Iterator
from typing import Any

from snake_env.inputs.errors import InputError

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


def with_ideal_ends(program: Any) -> Any:
    """The program with its opening and closing joint measurements tagged IDEAL.

    They are those before its first two-qubit gate or after its last, unless they only repeat pair
    measurements that it makes in between. With no such gate, pair measurements are the gates.
    """
    import stim

    items = list(program)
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

"""Pauli noise on a Stim circuit, after Table A.1 of Eickbusch et al. (2024)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from snake_env.circuits.boundaries import IDEAL
from snake_env.circuits.circuit import Circuit
from snake_env.circuits.stim_files import acts_on_qubits, import_stim, parse, qubit_groups
from snake_env.processor.gates.conversions import pauli_from_average
from snake_env.processor.layout import Layout
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats

CHANNELS = ("two-qubit", "single-qubit", "cphase", "readout", "reset", "data idle", "other idle")
MAX_MEASUREMENTS = 2_000_000
# From a channel, and its qubits, to its Pauli error.
Rates = Callable[[str, tuple[int, ...]], float]
Tag = Callable[[str, tuple[int, ...]], str]
_INSTRUCTIONS = {"two-qubit": "DEPOLARIZE2", "cphase": "E"}
_INSTRUCTIONS |= dict.fromkeys(("single-qubit", "data idle", "other idle"), "DEPOLARIZE1")
# The largest Pauli error of each channel, at which it leaves nothing of what it acts on.
STRONGEST = {
    channel: {"DEPOLARIZE2": 15 / 16, "DEPOLARIZE1": 0.75}.get(_INSTRUCTIONS.get(channel, ""), 0.5)
    for channel in CHANNELS
}


def memory_experiment(circuit: Circuit, cycles: int | None = None, basis: str = "Z") -> Any:
    """The circuit's Stim program, unrolled and noiseless."""
    if circuit.program is None:
        raise InputError(
            f"circuit {circuit.name!r} has no detectors; use a surface code or a Stim file"
        )
    program = parse(circuit.program(cycles, basis))
    if not program.num_detectors:
        raise InputError(f"circuit {circuit.name!r} has no detectors")
    if max(program.num_measurements, program.num_ticks) > MAX_MEASUREMENTS:
        raise InputError(
            f"circuit {circuit.name!r} has over {MAX_MEASUREMENTS:,} measurements or ticks"
        )
    return program.flattened()


def measures(item: Any) -> bool:
    real = item.name != "TICK" and acts_on_qubits(item) and item.tag != IDEAL
    return real and import_stim().gate_data(item.name).produces_measurements


def entangles(item: Any) -> bool:
    real = item.name != "TICK" and acts_on_qubits(item) and item.tag != IDEAL
    return real and any(len(group) == 2 for group in qubit_groups(item))


def _moments(program: Any) -> Iterator[list[Any]]:
    """A moment ends at a TICK, or where a file lacks one, when gates go on after a readout."""
    moment: list[Any] = []
    measured = False
    for item in program:
        if measured and entangles(item) and not measures(item):
            yield moment
            moment, measured = [], False
        moment.append(item)
        measured |= measures(item)
        if item.name == "TICK":
            yield moment
            moment, measured = [], False
    yield moment


def _joined(name: str, targets: list[Any]) -> list[Any]:
    """One group's targets as its instruction takes them."""
    if not import_stim().gate_data(name).takes_pauli_targets:
        return targets
    return [x for target in targets for x in (import_stim().target_combiner(), target)][1:]


@dataclass
class _Noisy:
    rates: Rates
    tag: Tag
    lines: list[str]

    def add(self, channel: str, qubits: tuple[int, ...], flip: str = "X_ERROR") -> None:
        name = _INSTRUCTIONS.get(channel, flip)
        if (rate := min(self.rates(channel, qubits), STRONGEST[channel])) > 0:
            targets = " ".join(f"{'Z' * (name == 'E')}{q}" for q in qubits)
            self.lines.append(f"{name}[{self.tag(channel, qubits)}]({float(rate)!r}) {targets}")

    def operation(self, item: Any) -> None:
        data = import_stim().gate_data(item.name)
        flip = "Z_ERROR" if item.name.endswith("X") else "X_ERROR"
        for targets, qubits in zip(item.target_groups(), qubit_groups(item), strict=True):
            line = str(import_stim().CircuitInstruction(item.name, _joined(item.name, targets)))
            if (
                data.produces_measurements and len(qubits) == 2
            ):  # no flip of one qubit stands for it
                rate = min(self.rates("readout", qubits[:1]), 0.5)
                noise = f"[{self.tag('readout', qubits[:1])}]({float(rate)!r})" * (rate > 0)
                line = line.replace(item.name, item.name + noise, 1)
            elif data.produces_measurements:
                self.add("readout", qubits, "Z_ERROR" if targets[0].is_x_target else flip)
            self.lines.append(line)
            if data.is_reset:
                self.add("reset", qubits, flip)
            elif len(qubits) == 2:
                self.add("two-qubit", qubits)
                self.add("cphase", qubits)
            elif data.is_unitary and len(targets) == 1 and item.name != "I":  # feedback is virtual
                self.add("single-qubit", qubits)


def add_noise(program: Any, rates: Rates, tag: Tag = lambda channel, qubits: channel) -> Any:
    """Each channel carries a tag, which Stim hands on to the errors of its detector error model."""
    noisy, alive, stim = _Noisy(rates, tag, []), set[int](), import_stim()
    for moment in _moments(program):
        busy, read, measuring = set[int](), set[int](), False
        for item in moment:
            if item.name == "TICK" or not acts_on_qubits(item) or item.tag == IDEAL:
                noisy.lines += [str(item)] * (item.name != "TICK")
                continue
            noisy.operation(item)
            qubits = {q for group in qubit_groups(item) for q in group}
            busy |= qubits
            read |= set() if stim.gate_data(item.name).is_unitary else qubits
            measuring |= measures(item)
        # "data idle" covers a whole readout and the reset after it, echo gates or none.
        resetting = any(stim.gate_data(item.name).is_reset for item in moment)
        if busy and (measuring or not resetting):
            for qubit in sorted(alive - (read if measuring else busy)):
                noisy.add("data idle" if measuring else "other idle", (qubit,))
        alive |= busy
        noisy.lines.append("TICK")
    return stim.Circuit("\n".join(noisy.lines[:-1]))


def flips(noisy: Any) -> Iterator[tuple[str, float, list[int]]]:
    """(tag, probability, detectors) of each independent error."""
    try:
        model = noisy.detector_error_model(flatten_loops=True)
    except ValueError as cause:
        raise InputError(f"Stim cannot analyse the circuit: {str(cause).splitlines()[0]}") from None
    for error in model:
        if error.type == "error":
            detectors = [t.val for t in error.targets_copy() if t.is_relative_detector_id()]
            yield error.tag, error.args_copy()[0], detectors


def gate_of(layout: Layout, qubits: tuple[int, ...]) -> int:
    return (
        qubits[0]
        if len(qubits) == 1
        else len(layout.qubits) + layout.coupler_index[qubits[0], qubits[1]]
    )


def detection_sensitivity(
    circuit: Circuit, channels: tuple[str, ...] = ("single-qubit", "two-qubit")
) -> Floats:
    """The rise of the mean detection rate per unit of each gate's error in these channels, to first
    order."""
    program, probe = memory_experiment(circuit), 1e-7

    def rates(channel: str, qubits: tuple[int, ...]) -> float:
        return pauli_from_average(probe, len(qubits)) * (channel in channels)

    total = np.zeros(len(circuit.layout.gates))
    for tag, chance, detectors in flips(
        add_noise(program, rates, lambda _, q: str(gate_of(circuit.layout, q)))
    ):
        total[int(tag)] += chance * len(detectors)
    return total / (probe * program.num_detectors)


def for_detection(circuit: Circuit) -> Circuit:
    """With `objective=detection`: each gate counts by the detectors that it flips."""
    return replace(circuit, importance=tuple(detection_sensitivity(circuit).tolist()))


def for_memory(circuit: Circuit) -> Circuit:
    """With `objective=memory`: so does each qubit's wait. A qubit is taken to run at least
    one gate for each wait, as its echo, even if the program has none."""
    gates, waits = detection_sensitivity(circuit), detection_sensitivity(circuit, ("data idle",))
    return replace(
        circuit,
        importance=tuple(np.maximum(gates, waits).tolist()),
        waits=tuple(waits[: len(circuit.layout.qubits)].tolist()),
    )

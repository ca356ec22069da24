"""Pauli noise on a Stim circuit, after Table A.1 of Eickbusch et al. (2024)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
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
PROBE = 1e-7  # an error so small that its effects are of first order
# From a channel, and its qubits, to its Pauli error; and to the tag of its instruction.
Rates = Callable[[str, tuple[int, ...]], float]
Tag = Callable[[str, tuple[int, ...]], str]
# Readout and reset are flips, whose instruction depends on the basis.
_INSTRUCTIONS = {
    "two-qubit": "DEPOLARIZE2",
    "single-qubit": "DEPOLARIZE1",
    "cphase": "E",
    "data idle": "DEPOLARIZE1",
    "other idle": "DEPOLARIZE1",
}
# The largest Pauli error of each channel, at which it leaves nothing of what it acts on.
STRONGEST = {
    "two-qubit": 15 / 16,
    "single-qubit": 3 / 4,
    "cphase": 1 / 2,
    "readout": 1 / 2,
    "reset": 1 / 2,
    "data idle": 3 / 4,
    "other idle": 3 / 4,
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


def _runs_on_the_chip(item: Any) -> bool:
    return item.name != "TICK" and acts_on_qubits(item) and item.tag != IDEAL


def measures(item: Any) -> bool:
    return _runs_on_the_chip(item) and import_stim().gate_data(item.name).produces_measurements


def entangles(item: Any) -> bool:
    return _runs_on_the_chip(item) and any(len(group) == 2 for group in qubit_groups(item))


def _moments(program: Any) -> Iterator[list[Any]]:
    """A moment ends at a TICK, or where a file lacks one, when gates go on after a readout."""
    moment: list[Any] = []
    measured = False
    for item in program:
        if measured and entangles(item) and not measures(item):
            yield moment
            moment = []
            measured = False
        moment.append(item)
        measured |= measures(item)
        if item.name == "TICK":
            yield moment
            moment = []
            measured = False
    yield moment


def _joined(name: str, targets: list[Any]) -> list[Any]:
    """One group's targets as its instruction takes them."""
    stim = import_stim()
    if not stim.gate_data(name).takes_pauli_targets:
        return targets
    product = targets[:1]
    for target in targets[1:]:
        product += [stim.target_combiner(), target]
    return product


class _NoisyWriter:
    """Writes a program's moments as lines of Stim text, with noise."""

    def __init__(self, rates: Rates, tag: Tag) -> None:
        self.rates = rates
        self.tag = tag
        self.lines: list[str] = []
        self.started: set[int] = set()  # A qubit idles only after its first operation.

    def moment(self, items: list[Any]) -> None:
        stim = import_stim()
        busy: set[int] = set()
        read_or_reset: set[int] = set()
        measuring = False
        for item in items:
            if _runs_on_the_chip(item):
                self._operation(item)
                qubits = {qubit for group in qubit_groups(item) for qubit in group}
                busy |= qubits
                if not stim.gate_data(item.name).is_unitary:
                    read_or_reset |= qubits
                measuring |= measures(item)
            elif item.name != "TICK":
                self.lines.append(str(item))

        # "data idle" covers a whole readout and the reset after it, echo gates or none.
        resetting = any(stim.gate_data(item.name).is_reset for item in items)
        if busy and measuring:
            self._idle("data idle", self.started - read_or_reset)
        elif busy and not resetting:
            self._idle("other idle", self.started - busy)
        self.started |= busy
        self.lines.append("TICK")

    def _idle(self, channel: str, qubits: set[int]) -> None:
        for qubit in sorted(qubits):
            self._noise(channel, (qubit,))

    def _argument(self, channel: str, qubits: tuple[int, ...]) -> str:
        """What follows an instruction's name: `[tag](probability)`, or nothing for no error."""
        rate = min(self.rates(channel, qubits), STRONGEST[channel])
        return f"[{self.tag(channel, qubits)}]({float(rate)!r})" if rate > 0 else ""

    def _noise(self, channel: str, qubits: tuple[int, ...], flip: str = "X_ERROR") -> None:
        if argument := self._argument(channel, qubits):
            name = _INSTRUCTIONS.get(channel, flip)
            pauli = "Z" if channel == "cphase" else ""
            targets = " ".join(f"{pauli}{qubit}" for qubit in qubits)
            self.lines.append(f"{name}{argument} {targets}")

    def _operation(self, item: Any) -> None:
        """Write each application of the instruction on a line of its own, with its noise."""
        stim = import_stim()
        gate = stim.gate_data(item.name)
        flip = "Z_ERROR" if item.name.endswith("X") else "X_ERROR"
        for targets, qubits in zip(item.target_groups(), qubit_groups(item), strict=True):
            line = str(stim.CircuitInstruction(item.name, _joined(item.name, targets)))
            if gate.produces_measurements and len(qubits) == 2:
                # No flip of one qubit stands for this error, so the measurement itself has it.
                noisy_name = item.name + self._argument("readout", qubits[:1])
                line = line.replace(item.name, noisy_name, 1)
            elif gate.produces_measurements:
                self._noise("readout", qubits, "Z_ERROR" if targets[0].is_x_target else flip)
            self.lines.append(line)

            if gate.is_reset:
                self._noise("reset", qubits, flip)
            elif len(qubits) == 2:
                self._noise("two-qubit", qubits)
                self._noise("cphase", qubits)
            elif gate.is_unitary and len(targets) == 1 and item.name != "I":
                # Feedback has two targets and one qubit. It is virtual, and so has no error.
                self._noise("single-qubit", qubits)


def add_noise(program: Any, rates: Rates, tag: Tag = lambda channel, qubits: channel) -> Any:
    """An unrolled program, with every channel's errors.

    Each channel carries a tag, which Stim hands on to the errors of its detector error model.
    """
    writer = _NoisyWriter(rates, tag)
    for moment in _moments(program):
        writer.moment(moment)
    without_last_tick = writer.lines[:-1]
    return import_stim().Circuit("\n".join(without_last_tick))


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
    """The index of a qubit's gate, or of a pair's."""
    if len(qubits) == 1:
        return qubits[0]
    return len(layout.qubits) + layout.coupler_index[qubits[0], qubits[1]]


def detection_sensitivity(
    circuit: Circuit, channels: tuple[str, ...] = ("single-qubit", "two-qubit")
) -> Floats:
    """The rise of the mean detection rate per unit of each gate's error in these channels, to first
    order."""
    program = memory_experiment(circuit)

    def rates(channel: str, qubits: tuple[int, ...]) -> float:
        return pauli_from_average(PROBE, len(qubits)) if channel in channels else 0.0

    def gate_tag(channel: str, qubits: tuple[int, ...]) -> str:
        return str(gate_of(circuit.layout, qubits))

    events = np.zeros(len(circuit.layout.gates))
    for tag, chance, detectors in flips(add_noise(program, rates, gate_tag)):
        events[int(tag)] += chance * len(detectors)
    return events / (PROBE * program.num_detectors)


def for_detection(circuit: Circuit) -> Circuit:
    """With `objective=detection`: each gate counts by the detectors that it flips."""
    return replace(circuit, importance=tuple(detection_sensitivity(circuit).tolist()))


def for_memory(circuit: Circuit) -> Circuit:
    """With `objective=memory`: each gate, and each qubit's wait, counts by the detectors that it
    flips. A qubit is taken to run an echo gate in each wait, even if the program has none."""
    gates = detection_sensitivity(circuit)
    waits = detection_sensitivity(circuit, channels=("data idle",))
    return replace(
        circuit,
        importance=tuple(np.maximum(gates, waits).tolist()),
        waits=tuple(waits[: len(circuit.layout.qubits)].tolist()),
    )

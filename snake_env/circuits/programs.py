"""A code's memory experiment as Stim text, in the gates that hardware runs: H, and CZ or CZSWAP."""

from collections.abc import Iterable, Sequence

from snake_env.circuits.codes import Bases, Code, Layer
from snake_env.circuits.detectors import Experiment, bits


class _Writer:
    """Tracks which qubits owe a Hadamard, so that two in a row cancel."""

    def __init__(self, experiment: Experiment, labels: Sequence[int]) -> None:
        self.index = experiment.index
        self.labels = labels
        self.swaps = experiment.swaps
        self.lines = [f"QUBIT_COORDS({x}, {y}) {labels[i]}" for (x, y), i in self.index.items()]
        self.owing: set[int] = set()
        self.measured = 0

    def moment(self, gate: str, qubits: Iterable[int]) -> None:
        if targets := " ".join(str(self.labels[q]) for q in qubits):
            self.lines += [f"{gate} {targets}", "TICK"]

    def apply_hadamards(self, qubits: Iterable[int]) -> None:
        """Write those that any of these qubits owe."""
        due = sorted(self.owing.intersection(qubits))
        self.owing.difference_update(due)
        self.moment("H", due)

    def _in_x(self, bases: Bases) -> set[int]:
        return {self.index[site] for site, basis in bases.items() if basis == "X"}

    def reset(self, bases: Bases) -> None:
        qubits = [self.index[site] for site in bases]
        self.moment("R", qubits)
        self.owing -= set(qubits)
        self.owing |= self._in_x(bases)

    def entangle(self, layer: Layer) -> None:
        """A CX is a CZ between two Hadamards on its target. A swap moves the second of those."""
        qubits = [self.index[site] for pair in layer for site in pair]
        controls, targets = set(qubits[0::2]), set(qubits[1::2])
        self.owing ^= targets
        self.apply_hadamards(qubits)
        self.moment("CZSWAP" if self.swaps else "CZ", qubits)
        self.owing ^= controls if self.swaps else targets

    def measure(self, bases: Bases) -> None:
        qubits = [self.index[site] for site in bases]
        self.owing ^= self._in_x(bases)
        self.apply_hadamards(qubits)
        self.moment("M", qubits)
        self.measured += len(qubits)

    def annotate(self, instruction: str, records: int) -> None:
        targets = " ".join(f"rec[{record - self.measured}]" for record in bits(records))
        self.lines.append(f"{instruction} {targets}")


def memory_program(
    code: Code, cycles: int, basis: str = "Z", labels: Sequence[int] | None = None
) -> str:
    """`labels` are the Stim indices of `code.sites`; by default they count from zero."""
    sites = code.sites
    experiment = Experiment(code, cycles, basis)
    writer = _Writer(experiment, labels or range(len(sites)))
    for number, cycle in enumerate(experiment.cycles):
        is_first, is_last = number == 0, number == cycles - 1
        writer.reset((cycle.reset | experiment.data) if is_first else cycle.reset)
        for layer in cycle.layers:
            writer.entangle(layer)
        writer.measure((cycle.measure | experiment.readout) if is_last else cycle.measure)
        for detector in experiment.detectors:
            if detector.cycle == number or (is_last and detector.cycle == cycles):
                x, y = sites[detector.qubit]
                writer.annotate(f"DETECTOR({x}, {y}, {detector.cycle})", detector.records)
    writer.annotate("OBSERVABLE_INCLUDE(0)", experiment.observable())
    return "\n".join(writer.lines) + "\n"

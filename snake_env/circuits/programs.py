"""A code's memory experiment as Stim text, in the gates that hardware runs: H, and CZ or CZSWAP."""

from collections.abc import Iterable, Sequence

from snake_env.circuits.codes import Bases, Code
from snake_env.circuits.detectors import Experiment, bits


class _Writer:
    """Tracks which qubits owe a Hadamard, so that two in a row cancel."""

    def __init__(self, experiment: Experiment, labels: Sequence[int]) -> None:
        self.index, self.labels, self.swaps = experiment.index, labels, experiment.swaps
        self.lines = [f"QUBIT_COORDS({x}, {y}) {labels[i]}" for (x, y), i in self.index.items()]
        self.owing: set[int] = set()
        self.measured = 0

    def moment(self, gate: str, qubits: Iterable[int]) -> None:
        if targets := " ".join(str(self.labels[q]) for q in qubits):
            self.lines += [f"{gate} {targets}", "TICK"]

    def settle(self, qubits: Iterable[int]) -> None:
        due = sorted(self.owing.intersection(qubits))
        self.owing.difference_update(due)
        self.moment("H", due)

    def reset(self, bases: Bases) -> None:
        self.moment("R", (self.index[site] for site in bases))
        self.owing -= {self.index[site] for site in bases}
        self.owing |= {self.index[site] for site, basis in bases.items() if basis == "X"}

    def entangle(self, layer: Sequence[tuple[tuple[int, int], tuple[int, int]]]) -> None:
        qubits = [self.index[site] for pair in layer for site in pair]
        self.owing ^= set(qubits[1::2])
        self.settle(qubits)
        self.moment("CZSWAP" if self.swaps else "CZ", qubits)
        self.owing ^= set(qubits[0::2] if self.swaps else qubits[1::2])

    def measure(self, bases: Bases) -> None:
        qubits = [self.index[site] for site in bases]
        self.owing ^= {self.index[site] for site, basis in bases.items() if basis == "X"}
        self.settle(qubits)
        self.moment("M", qubits)
        self.measured += len(qubits)

    def annotate(self, instruction: str, records: int) -> None:
        targets = " ".join(f"rec[{record - self.measured}]" for record in bits(records))
        self.lines.append(f"{instruction} {targets}")


def memory_program(
    code: Code, cycles: int, basis: str = "Z", labels: Sequence[int] | None = None
) -> str:
    """`labels` are the Stim indices of `code.sites`; by default they count from zero."""
    experiment, sites = Experiment(code, cycles, basis), code.sites
    writer, detectors = _Writer(experiment, labels or range(len(sites))), experiment.detectors
    for number, each in enumerate(experiment.cycles):
        last = number == cycles - 1
        writer.reset(each.reset | experiment.data if number == 0 else each.reset)
        for layer in each.layers:
            writer.entangle(layer)
        writer.measure(each.measure | experiment.readout if last else each.measure)
        for when, qubit, records in detectors:
            if when == number or (last and when == cycles):
                writer.annotate("DETECTOR({}, {}, {})".format(*sites[qubit], when), records)
    writer.annotate("OBSERVABLE_INCLUDE(0)", experiment.observable())
    return "\n".join(writer.lines) + "\n"

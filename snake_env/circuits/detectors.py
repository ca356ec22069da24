"""The detectors and the logical observable of a CSS memory experiment, by linear algebra.

Sets of qubits and of measurements are integers used as bit masks, so that adding is XOR.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count
from typing import NamedTuple

from snake_env.circuits.codes import Code, Cycle, Site


class Flow(NamedTuple):
    """A Pauli operator of one basis, and the measurements that its sign depends on."""

    qubits: int
    records: int

    def __xor__(self, other: "Flow") -> "Flow":
        return Flow(self.qubits ^ other.qubits, self.records ^ other.records)


class Detector(NamedTuple):
    cycle: int  # The last readout counts as one more.
    qubit: int  # one that is near it
    records: int  # the measurements that it compares


def bits(mask: int) -> Iterator[int]:
    """The places of the set bits, from the lowest."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _touched(cycle: Cycle) -> set[Site]:
    return {site for layer in cycle.layers for pair in layer for site in pair}


def _avoiding(qubit: int, flows: list[Flow]) -> list[Flow]:
    """The flows that do not touch the qubit, and the combinations of the others that do not."""
    bit = 1 << qubit
    touching = [flow for flow in flows if flow.qubits & bit]
    if not touching:
        return flows
    clear = [flow for flow in flows if not flow.qubits & bit]
    return clear + [flow ^ touching[0] for flow in touching[1:]]


def _moved(flow: Flow, image: list[int]) -> Flow:
    """The flow after gates that take each qubit's Pauli to its `image`."""
    qubits = 0
    for qubit in bits(flow.qubits):
        qubits ^= image[qubit]
    return Flow(qubits, flow.records)


class _Span:
    """Gaussian elimination on the flows' qubits, carrying their records along."""

    def __init__(self, flows: Iterable[Flow] = ()) -> None:
        self.rows: dict[int, Flow] = {}  # by their highest qubit
        for flow in flows:
            self.add(flow)

    def reduce(self, flow: Flow) -> Flow:
        """What is left of the flow. It has no qubits if the rows add up to it."""
        while flow.qubits.bit_length() in self.rows:
            flow ^= self.rows[flow.qubits.bit_length()]
        return flow

    def add(self, flow: Flow) -> Flow:
        """Reduce the flow, keep what is left as a row, and return that."""
        flow = self.reduce(flow)
        if flow.qubits:
            self.rows[flow.qubits.bit_length()] = flow
        return flow


class Experiment:
    """Prepare the data in `basis`, run the cycles, and measure the data in `basis`."""

    def __init__(self, code: Code, cycles: int, basis: str) -> None:
        self.index = {site: i for i, site in enumerate(code.sites)}
        self.cycles = [code.cycles[i % 2] for i in range(cycles)]
        self.swaps = code.swaps
        self.basis = basis
        first, last = self.cycles[0], self.cycles[-1]
        # The data are the qubits that a cycle's gates touch, but that it does not reset or measure.
        self.data = dict.fromkeys(sorted(_touched(first) - set(first.reset)), basis)
        self.readout = dict.fromkeys(sorted(_touched(last) - set(last.measure)), basis)
        counter = count()
        measured = [*(cycle.measure for cycle in self.cycles), self.readout]
        # For each cycle, and then the last readout: from a qubit to its measurement's number.
        self.records = [{self.index[site]: next(counter) for site in sites} for sites in measured]

    def _mask(self, bases: dict[Site, str], basis: str | None = None) -> int:
        """The sites that have this basis, or by default all of them."""
        return sum(1 << self.index[site] for site, kind in bases.items() if basis in (None, kind))

    def _single_flows(self, bases: dict[Site, str], basis: str) -> list[Flow]:
        """A Pauli on each of the sites that have this basis."""
        return [Flow(1 << qubit, 0) for qubit in bits(self._mask(bases, basis))]

    def _images(self, cycle: Cycle, basis: str, backwards: bool) -> list[int]:
        """Where each qubit's Pauli ends up after the cycle's gates, or came from before them."""
        image = [1 << q for q in range(len(self.index))]
        # Composing from the far end needs only the two columns that each gate touches.
        layers = cycle.layers if backwards else cycle.layers[::-1]
        for layer in layers:
            for control, target in layer:
                a, b = self.index[control], self.index[target]
                spreads, to = (a, b) if basis == "X" else (b, a)
                if self.swaps and not backwards:
                    image[a], image[b] = image[b], image[a]
                image[spreads] ^= image[to]
                if self.swaps and backwards:
                    image[a], image[b] = image[b], image[a]
        return image

    def _read_out(self, number: int, basis: str, flows: list[Flow]) -> list[Flow]:
        """What is left of flows at the end of a cycle. Those that a measurement in the other
        basis would randomize survive only in combinations that avoid it."""
        measure = self.cycles[number].measure
        in_basis = self._mask(measure, basis)
        for qubit in bits(self._mask(measure) ^ in_basis):
            flows = _avoiding(qubit, flows)
        left = []
        for flow in flows:
            measured = flow.qubits & in_basis
            left.append(flow ^ Flow(measured, self._records_of(number, measured)))
        return left

    def _records_of(self, number: int, qubits: int) -> int:
        """The measurements of these qubits in one cycle."""
        return sum(1 << self.records[number][qubit] for qubit in bits(qubits))

    def _prepared(self, number: int, basis: str) -> list[Flow]:
        """The stabilizers that a cycle's resets leave behind."""
        cycle = self.cycles[number]
        image = self._images(cycle, basis, backwards=False)
        flows = [Flow(image[qubit], 0) for qubit in bits(self._mask(cycle.reset, basis))]
        return self._read_out(number, basis, flows)

    def _checked(self, number: int, basis: str) -> dict[int, Flow]:
        """For each qubit that a cycle measures, the stabilizer that it reads from the data."""
        cycle = self.cycles[number]
        origin = self._images(cycle, basis, backwards=True)
        just_reset = self._mask(cycle.reset, basis)
        return {
            qubit: Flow(origin[qubit] & ~just_reset, 1 << self.records[number][qubit])
            for qubit in bits(self._mask(cycle.measure, basis))
        }

    def _final_records(self, flow: Flow) -> int:
        """The flow's measurements, once the last readout has measured its qubits too."""
        return flow.records ^ self._records_of(len(self.cycles), flow.qubits)

    def _cycle_detectors(self, number: int, basis: str, prepared: list[Flow]) -> Iterator[Detector]:
        """The checks of one cycle whose values follow from the stabilizers prepared before it."""
        known = _Span(prepared)
        checks = self._checked(number, basis)
        # A check that the last cycle did not prepare can still repeat another's. Those come last.
        order = sorted(checks, key=lambda qubit: known.reduce(checks[qubit]).qubits != 0)
        for qubit in order:
            rest = known.add(checks[qubit])
            if not rest.qubits:
                yield Detector(number, qubit, rest.records)

    def _final_detectors(self, prepared: list[Flow]) -> Iterator[Detector]:
        for flow in prepared:
            if flow.qubits:
                first_qubit = next(bits(flow.qubits))
                yield Detector(len(self.cycles), first_qubit, self._final_records(flow))

    @cached_property
    def detectors(self) -> list[Detector]:
        found: list[Detector] = []
        for basis in "XZ":
            prepared = self._single_flows(self.data, basis)
            for number in range(len(self.cycles)):
                found += self._cycle_detectors(number, basis, prepared)
                prepared = self._prepared(number, basis)
            if basis == self.basis:
                found += self._final_detectors(prepared)
        return sorted(found)

    def observable(self) -> int:
        """The measurements of a parity that is fixed without noise, but is no sum of detectors."""
        flows = self._single_flows(self.data, self.basis)
        for number, cycle in enumerate(self.cycles):
            image = self._images(cycle, self.basis, backwards=False)
            flows += self._single_flows(cycle.reset, self.basis)
            flows = self._read_out(number, self.basis, [_moved(flow, image) for flow in flows])
        # The elimination is now over measurements, so they take the place of a flow's qubits.
        known = _Span(Flow(detector.records, 0) for detector in self.detectors)
        parities = sorted(map(self._final_records, flows), key=int.bit_count)
        return next(records for records in parities if known.reduce(Flow(records, 0)).qubits)

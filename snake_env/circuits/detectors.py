"""The detectors and the logical observable of a CSS memory experiment, by linear algebra.

Sets of qubits and of measurements are integers used as bit masks, so that adding is XOR.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property, reduce
from itertools import count
from operator import xor
from typing import NamedTuple

from snake_env.circuits.codes import Code, Cycle, Site


class Flow(NamedTuple):
    """A Pauli operator of one basis, and the measurements that its sign depends on."""

    qubits: int
    records: int

    def __xor__(self, other: "Flow") -> "Flow":
        return Flow(self.qubits ^ other.qubits, self.records ^ other.records)


def bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _touched(each: Cycle) -> set[Site]:
    return {site for layer in each.layers for pair in layer for site in pair}


class _Span:
    """Gaussian elimination on the flows' qubits, carrying their records along."""

    def __init__(self, flows: Iterable[Flow] = ()) -> None:
        self.rows: dict[int, Flow] = {}
        for flow in flows:
            self.add(flow)

    def reduce(self, flow: Flow) -> Flow:
        while flow.qubits.bit_length() in self.rows:
            flow ^= self.rows[flow.qubits.bit_length()]
        return flow

    def add(self, flow: Flow) -> Flow:
        flow = self.reduce(flow)
        if flow.qubits:
            self.rows[flow.qubits.bit_length()] = flow
        return flow


class Experiment:
    """Prepare the data in `basis`, run the cycles, and measure the data in `basis`."""

    def __init__(self, code: Code, cycles: int, basis: str) -> None:
        self.index = {site: i for i, site in enumerate(code.sites)}
        self.cycles, self.swaps, self.basis = (
            [code.cycles[i % 2] for i in range(cycles)],
            code.swaps,
            basis,
        )
        first, last = self.cycles[0], self.cycles[-1]
        # The data are the qubits that a cycle's gates touch, but that it does not reset or measure.
        self.data = dict.fromkeys(sorted(_touched(first) - set(first.reset)), basis)
        self.readout = dict.fromkeys(sorted(_touched(last) - set(last.measure)), basis)
        counter = count()
        measured = [*(each.measure for each in self.cycles), self.readout]
        self.records = [{self.index[site]: next(counter) for site in sites} for sites in measured]

    def _mask(self, bases: dict[Site, str], basis: str | None = None) -> int:
        return sum(1 << self.index[site] for site, kind in bases.items() if basis in (None, kind))

    def _images(self, each: Cycle, basis: str, backwards: bool) -> list[int]:
        """Where each qubit's Pauli ends up after the cycle's gates, or came from before them."""
        image = [1 << q for q in range(len(self.index))]
        # Composing from the far end needs only the two columns that each gate touches.
        for layer in each.layers if backwards else each.layers[::-1]:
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
        same = self._mask(measure, basis)
        for qubit in bits(self._mask(measure) ^ same):
            hit = [flow for flow in flows if flow.qubits >> qubit & 1]
            if hit:
                flows = [f for f in flows if not f.qubits >> qubit & 1] + [
                    f ^ hit[0] for f in hit[1:]
                ]
        record = self.records[number]
        return [
            f ^ Flow(f.qubits & same, sum(1 << record[q] for q in bits(f.qubits & same)))
            for f in flows
        ]

    def _prepared(self, number: int, basis: str) -> list[Flow]:
        """The stabilizers that a cycle's resets leave behind."""
        each = self.cycles[number]
        image = self._images(each, basis, backwards=False)
        return self._read_out(
            number, basis, [Flow(image[q], 0) for q in bits(self._mask(each.reset, basis))]
        )

    def _checked(self, number: int, basis: str) -> list[tuple[int, Flow]]:
        """For each of a cycle's measurements, the stabilizer that it reads from the data."""
        each, record = self.cycles[number], self.records[number]
        origin, fresh = self._images(each, basis, backwards=True), self._mask(each.reset, basis)
        return [
            (q, Flow(origin[q] & ~fresh, 1 << record[q]))
            for q in bits(self._mask(each.measure, basis))
        ]

    def _final_records(self, flow: Flow) -> int:
        return flow.records ^ sum(1 << self.records[-1][q] for q in bits(flow.qubits))

    @cached_property
    def detectors(self) -> list[tuple[int, int, int]]:
        """(cycle, a qubit near it, its measurements). The last readout is one more cycle."""
        found = []
        for basis in "XZ":
            prepared = [Flow(1 << q, 0) for q in bits(self._mask(self.data, basis))]
            for number in range(len(self.cycles)):
                before = _Span(prepared)
                # A check that the last cycle did not prepare can still repeat another's.
                for qubit, flow in sorted(
                    self._checked(number, basis),
                    key=lambda pair: bool(before.reduce(pair[1]).qubits),
                ):
                    if not (rest := before.add(flow)).qubits:
                        found.append((number, qubit, rest.records))
                prepared = self._prepared(number, basis)
            for flow in prepared if basis == self.basis else []:
                if flow.qubits:
                    found.append(
                        (len(self.cycles), next(bits(flow.qubits)), self._final_records(flow))
                    )
        return sorted(found)

    def observable(self) -> int:
        """The measurements of a parity that is fixed without noise, but is no sum of detectors."""
        flows = [Flow(1 << q, 0) for q in bits(self._mask(self.data))]
        for number, each in enumerate(self.cycles):
            image = self._images(each, self.basis, backwards=False)
            flows += [Flow(1 << q, 0) for q in bits(self._mask(each.reset, self.basis))]
            moved = [
                Flow(reduce(xor, (image[q] for q in bits(f.qubits)), 0), f.records) for f in flows
            ]
            flows = self._read_out(number, self.basis, moved)
        known = _Span(Flow(records, 0) for _, _, records in self.detectors)
        parities = sorted(map(self._final_records, flows), key=int.bit_count)
        return next(records for records in parities if known.reduce(Flow(records, 0)).qubits)

"""A diagnosis: each source's error with an interval, and which of them look alike."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load on first use, which keeps them out of every command's start

from snake_env.qec.diagnosis.checks import checked_fit
from snake_env.qec.diagnosis.design import Design, Source, design_of
from snake_env.qec.diagnosis.events import pieces_of
from snake_env.qec.diagnosis.inference import Fit
from snake_env.qec.diagnosis.tallies import mean_rate
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import blame
from snake_env.support.numerics.arrays import Floats, Ints

GATES = ("two-qubit", "single-qubit")
ALIKE = 0.98  # the cosine between two sources' weighted statistics, past which they are one
DEVIATIONS = 2.1  # in a 95% interval, given that the deviation is itself estimated
POOR_FIT = 3.0  # χ² for each statistic


class Estimate(NamedTuple):
    """One gate, wait, readout or reset.

    Attributes:
        channel: Which of them, by the name that `noisy_circuit` gives it.
        qubits: As Stim numbers them.
        error: The Pauli error each time that it acts.
        low: The lower end of its 95% interval.
        high: The upper end.
        alike: The channels and qubits of those that the events cannot tell it from.
    """

    channel: str
    qubits: tuple[int, ...]
    error: float
    low: float
    high: float
    alike: tuple[Source, ...]

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"alike": [source._asdict() for source in self.alike]}


@dataclass(frozen=True)
class Diagnosis:
    """What a circuit's detection events say of its errors.

    Attributes:
        gates: Those on two qubits and on one, worst first.
        others: Waits, readouts and resets, worst first.
        shots: How many were read.
        cycles: In all of them.
        detection_rate: The mean over the detectors.
        chi_squared: For each statistic. Far above 1, the chip has errors that the model lacks,
            such as leakage, and the intervals have been widened for that.
    """

    gates: list[Estimate]
    others: list[Estimate]
    shots: int
    cycles: int
    detection_rate: float
    chi_squared: float


def _families(fit: Fit) -> Ints:
    """A number for each source, which those that look alike share."""
    weighted = scipy.sparse.diags_array(np.sqrt(fit.weights)) @ fit.design.sums
    products = scipy.sparse.coo_array(weighted.T @ weighted)
    norms = np.sqrt(products.diagonal())
    products.data = products.data > ALIKE * norms[products.row] * norms[products.col]
    products.eliminate_zeros()
    return scipy.sparse.csgraph.connected_components(products, directed=False)[1]


def _bounds(fit: Fit, family: Ints) -> tuple[Floats, Floats]:
    """One of a family may have none of their joint error, or all of it."""
    flips, strength, deviations = fit.design.flips, fit.strength, fit.deviations()
    joined = scipy.sparse.csr_array((flips, (family, np.arange(len(family)))))
    reach = DEVIATIONS * np.sqrt(np.square(joined @ deviations).mean(axis=1))[family] / flips
    alone = np.bincount(family)[family] == 1
    return alone * (strength - reach).clip(0), (joined @ strength)[family] / flips + reach


def _estimates(design: Design, fit: Fit) -> list[Estimate]:
    family, members = _families(fit), dict[int, list[Source]]()
    for number, source in zip(family.tolist(), design.sources, strict=True):
        members.setdefault(number, []).append(source)
    values = (design.pauli(x).tolist() for x in (fit.strength, *_bounds(fit, family)))
    found = [
        Estimate(
            source.channel,
            source.qubits,
            error,
            low,
            high,
            tuple(sorted(set(members[number]) - {source})),
        )
        for source, number, error, low, high in zip(design.sources, family, *values, strict=True)
    ]
    return sorted(found, key=lambda estimate: (-estimate.error, estimate.qubits))


def diagnose(circuit: Any, events: Any, format: str | None = None) -> Diagnosis:
    """Infer each gate's error from detection events alone.

    Args:
        circuit: A `stim.Circuit`, or its file. Its own noise is ignored.
        events: A file in any of Stim's formats, which is read as a stream. Or an array with a row
            for each shot, of booleans or bit-packed; or an iterable of such arrays.
        format: The file's, if its name does not say: 01, b8, r8, ptb64, hits or dets.

    Returns:
        The errors, with their intervals.
    """
    is_a_file = not hasattr(circuit, "num_detectors")
    text = storage.read_text(circuit) if is_a_file else str(circuit)
    with blame(str(circuit) if is_a_file else "the circuit"):
        design = design_of(text)
    fit = checked_fit(design, pieces_of(events, design.program, format))
    found, tally = _estimates(design, fit), fit.tally
    return Diagnosis(
        [estimate for estimate in found if estimate.channel in GATES],
        [estimate for estimate in found if estimate.channel not in GATES],
        tally.shots,
        tally.shots * design.cycles,
        mean_rate(design, tally.parities),
        fit.chi_squared,
    )

"""A diagnosis: each source's error with an interval, and which of them look alike."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load on first use, which keeps them out of every command's start

from snake_env.circuits.stim_files import parse
from snake_env.qec.diagnosis.checks import checked_fit
from snake_env.qec.diagnosis.counts import mean_rate
from snake_env.qec.diagnosis.decoding import error_model
from snake_env.qec.diagnosis.design import Source, design_of
from snake_env.qec.diagnosis.events import pieces_of
from snake_env.qec.diagnosis.leakage import Leakage
from snake_env.qec.diagnosis.measured import MeasuredFit
from snake_env.qec.diagnosis.measurements import events_from
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import blame
from snake_env.support.numerics.arrays import Floats, Ints

GATES = ("two-qubit", "single-qubit")
# These two are chosen.
ALIKE = 0.98  # the cosine between two sources' weighted statistics, past which they are one
DEVIATIONS = 2.1  # in a 95% interval, given that the deviation is itself estimated
_IDENTITY = re.compile(r"(?m)^ *II?(\[.*\])?( .*)?$")


class Estimate(NamedTuple):
    """One gate, wait, readout or reset, or one qubit's leakage.

    Attributes:
        channel: Which of them, by the name that `noisy_circuit` gives it, or "leakage".
        qubits: As Stim numbers them.
        error: The Pauli error each time that it acts. For leakage, the chance of it in a cycle.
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
        chi_squared: For each statistic. Far above 1, the chip has errors that the model lacks. The
            intervals have been widened for that, but the estimates may be biased.
        leakage: For each qubit, worst first. It is empty if the events show none.
        leaked_cycles: How long a leak lasts in the mean, or None if the events show none.
        fitted_detection_rate: The mean that the fitted errors and leakage would give.
    """

    gates: list[Estimate]
    others: list[Estimate]
    shots: int
    cycles: int
    detection_rate: float
    chi_squared: float
    leakage: list[Estimate] = field(default_factory=list)
    leaked_cycles: float | None = None
    fitted_detection_rate: float | None = None

    def as_json(self) -> dict[str, Any]:
        record = dict(vars(self))
        for name in ("gates", "others", "leakage"):
            record[name] = [estimate.as_json() for estimate in record[name]]
        return record


def _clusters(fit: MeasuredFit) -> Ints:
    """A number for each source, which those that the events cannot tell apart share."""
    weighted = scipy.sparse.diags_array(np.sqrt(fit.weights)) @ fit.design.sums
    products = scipy.sparse.coo_array(weighted.T @ weighted)
    norms = np.sqrt(products.diagonal())
    # The products become a graph, with an edge wherever the cosine is past ALIKE.
    products.data = products.data > ALIKE * norms[products.row] * norms[products.col]
    products.eliminate_zeros()
    _, cluster = scipy.sparse.csgraph.connected_components(products, directed=False)
    return cluster


def _intervals(fit: MeasuredFit, cluster: Ints) -> tuple[Floats, Floats]:
    """Each source's lowest and highest strength.

    The events tell only a cluster's total. Each of its members may have none of that, or all of it.
    """
    flips = fit.design.flips
    # Indexed [cluster, source]. It turns strengths into each cluster's events in a shot.
    to_events = scipy.sparse.csr_array((flips, (cluster, np.arange(len(cluster)))))
    events = to_events @ fit.strength
    deviation = np.sqrt(np.square(to_events @ fit.deviations()).mean(axis=1))
    margin = DEVIATIONS * deviation[cluster] / flips

    is_alone = np.bincount(cluster)[cluster] == 1
    low = np.where(is_alone, (fit.strength - margin).clip(0), 0.0)
    high = events[cluster] / flips + margin
    return low, high


def _worst_first(estimates: list[Estimate]) -> list[Estimate]:
    return sorted(estimates, key=lambda estimate: (-estimate.error, estimate.qubits))


def _estimates(fit: MeasuredFit) -> list[Estimate]:
    """One for each source, worst first."""
    design = fit.design
    cluster = _clusters(fit)
    members: dict[int, set[Source]] = defaultdict(set)
    for number, source in zip(cluster.tolist(), design.sources, strict=True):
        members[number].add(source)

    lowest, highest = _intervals(fit, cluster)
    errors = design.pauli(fit.strength).tolist()
    lows = design.pauli(lowest).tolist()
    highs = design.pauli(highest).tolist()
    estimates = []
    for i, source in enumerate(design.sources):
        alike = tuple(sorted(members[cluster[i]] - {source}))
        estimates.append(
            Estimate(source.channel, source.qubits, errors[i], lows[i], highs[i], alike)
        )
    return _worst_first(estimates)


def _leakage_estimates(leakage: Leakage) -> list[Estimate]:
    if not leakage.rates.any():
        return []
    margins = (DEVIATIONS * leakage.deviations).tolist()
    estimates = []
    for qubit, rate, margin in zip(leakage.qubits, leakage.rates.tolist(), margins, strict=True):
        low = max(rate - margin, 0.0)
        estimates.append(Estimate("leakage", (qubit,), rate, low, rate + margin, alike=()))
    return _worst_first(estimates)


def _without_identities(text: str) -> str:
    """Noisy circuits mark a waiting qubit with `I`, to hang its noise on. It waits all the same."""
    return _IDENTITY.sub("", str(parse(text)))


def fit_events(
    circuit: Any,
    events: Any,
    format: str | None = None,
    measurements: bool = False,
    sweep: Any = None,
) -> MeasuredFit:
    """Read the shots once, and fit them. The arguments are those of `diagnose`."""
    is_a_file = not hasattr(circuit, "num_detectors")
    text = storage.read_text(circuit) if is_a_file else str(circuit)
    with blame(str(circuit) if is_a_file else "the circuit"):
        design = design_of(_without_identities(text))
    if measurements or sweep is not None:
        return checked_fit(design, events_from(events, sweep, design.program, format))
    return checked_fit(design, pieces_of(events, design.program, format))


def diagnosis_of(fit: MeasuredFit) -> Diagnosis:
    design = fit.design
    estimates = _estimates(fit)
    leakage = _leakage_estimates(fit.leakage)
    return Diagnosis(
        gates=[estimate for estimate in estimates if estimate.channel in GATES],
        others=[estimate for estimate in estimates if estimate.channel not in GATES],
        shots=fit.counts.shots,
        cycles=fit.counts.shots * design.cycles,
        detection_rate=mean_rate(design, fit.counts.parities),
        chi_squared=fit.chi_squared,
        leakage=leakage,
        leaked_cycles=1 / (1 - fit.leakage.survival) if leakage else None,
        fitted_detection_rate=mean_rate(design, fit.fitted_parities),
    )


def diagnose(
    circuit: Any,
    events: Any,
    format: str | None = None,
    measurements: bool = False,
    sweep: Any = None,
) -> Diagnosis:
    """Infer each gate's error, and each qubit's leakage, from detection events alone.

    Leakage is fitted to the detectors that fire together some cycles apart. The errors then
    minimize the weighted squares of their misfit to the parities of small sets of detectors, plus a
    Student's t prior that holds each near the others of its channel.

    Args:
        circuit: A `stim.Circuit`, or its file. Its own noise is ignored, as are its `I` gates.
        events: A file in any of Stim's formats, which is read as a stream. Or an array with a row
            for each shot, of booleans or bit-packed; or an iterable of such arrays.
        format: That of the files, if their names do not say: 01, b8, r8, ptb64, hits or dets.
        measurements: Whether `events` holds raw measurements in place of detection events.
        sweep: The sweep bits of the same shots, in any form that `events` may have. They imply
            `measurements`.

    Returns:
        The errors, with their intervals.
    """
    return diagnosis_of(fit_events(circuit, events, format, measurements, sweep))


def fit_error_model(
    circuit: Any,
    events: Any,
    format: str | None = None,
    measurements: bool = False,
    sweep: Any = None,
) -> Any:
    """Fit a decoder's model to detection events.

    Args:
        circuit: A `stim.Circuit`, or its file.
        events: A file or arrays, as for `diagnose`.
        format: That of the files, if their names do not say.
        measurements: Whether `events` holds raw measurements.
        sweep: The sweep bits of the same shots.

    Returns:
        A `stim.DetectorErrorModel`, split into edges for matching. It has the errors that
        `diagnose` finds, scaled so that each edge is as likely as the events show, with leakage.
    """
    return error_model(fit_events(circuit, events, format, measurements, sweep))

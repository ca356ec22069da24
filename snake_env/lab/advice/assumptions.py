"""Where advice on an imported chip rests on values that nobody measured."""

import numpy as np

from snake_env.estimator.configuration_files import as_scored
from snake_env.estimator.explanation import Explanation
from snake_env.estimator.mechanisms import places_of
from snake_env.estimator.problem import Problem
from snake_env.lab.advice.start import WorkingPoint
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ, LOGGED, TODAY, Processor

FAR_MHZ = 50.0  # chosen: about the reach of a strong defect
MOST_COUPLINGS = 8  # those of the worst collisions
DRAWN = (
    "{}: its files gave no frequencies, so they were drawn at random, and so were its defects. "
    "This is a simulated chip with your layout, and no advice for yours."
)


def drawn_warnings(processor: Processor) -> list[str]:
    return [DRAWN.format(processor.name)] if processor.provenance.is_drawn else []


def is_measured(p: Processor, field: str, *names: str) -> bool:
    """A pair may be listed in either order."""
    listed = p.provenance.measured.get(field, ())
    return "-".join(names) in listed or "-".join(names[::-1]) in listed


def _from_log(p: Processor, gate: str, mhz: float) -> float:
    low, high = p.provenance.metrics.get(LOGGED, {}).get(gate, (np.inf, np.inf))
    return max(low - mhz, mhz - high, 0.0)


def distance_mhz(p: Processor, qubit: int, mhz: float) -> float:
    """From the nearest frequency at which the qubit has idled or was scanned, or its maximum."""
    name = p.layout.qubits[qubit]
    known = [*p.provenance.metrics.get(TODAY, {}).get(name, ())]
    if is_measured(p, "max_mhz", name):
        known.append(p.max_mhz[qubit])
    known += [f for s in p.spectra if s.qubit == qubit for f in s.frequency_mhz]
    return min(np.abs(np.array(known) - mhz).min(initial=np.inf), _from_log(p, name, mhz))


def warnings_for(
    problem: Problem, configuration: Configuration, start: WorkingPoint | None = None
) -> list[str]:
    """What a lab should know before it applies a configuration to an imported chip.

    Args:
        problem: The processor and circuit, with their estimator.
        configuration: Its frequencies.
        start: From `working_point`. A gate that stays where the lab runs it gets no warning.

    Returns:
        A sentence for each gate that takes a qubit over 50 MHz from anything measured, or one that
        says that the chip's frequencies were drawn. A simulated chip gets no warning.
    """
    p = problem.processor
    layout = problem.layout
    if not p.provenance.is_a_labs:
        return drawn_warnings(p)
    chosen = as_scored(configuration, problem)
    places = places_of(p, problem.circuit, chosen)
    found = []
    is_new = problem.circuit.used
    if start is not None:
        is_new = is_new & (start.filled | (problem.options(chosen) != start.options))
    for gate in np.flatnonzero(is_new).tolist():
        name = layout.gates[gate]
        if _from_log(p, name, chosen.frequency_mhz[gate]) <= FAR_MHZ:
            continue
        is_idle = gate < len(layout.qubits)
        # A coupler's places take its two qubits in turn.
        qubits = (gate,) if is_idle else layout.incidence[gate] * 2
        far = []
        for qubit, mhz in dict.fromkeys(zip(qubits, places[gate], strict=False)):
            gap_mhz = distance_mhz(p, qubit, mhz)
            if gap_mhz > FAR_MHZ + GRID_MHZ / 2:
                who = "it idles at" if is_idle else f"{layout.qubits[qubit]} goes to"
                far.append(f"{who} {mhz:.0f} MHz, {_how_far(gap_mhz)}")
        if far:
            found.append(f"{name}: {'; '.join(far)}")
    return found


def _how_far(gap_mhz: float) -> str:
    if gap_mhz == np.inf:
        return "and nothing was measured on it"
    return f"{gap_mhz:.0f} MHz from anything measured"


def assumed_for(problem: Problem, found: Explanation) -> dict[str, list[str]]:
    """By mechanism: the values behind one gate's error that were not measured."""
    p = problem.processor
    assumed: dict[str, list[str]] = {}
    if not p.provenance.files:
        return assumed

    def note(mechanism: str, is_known: bool, what: str) -> None:
        if not is_known and what not in assumed.setdefault(mechanism, []):
            assumed[mechanism].append(what)

    for place in found.places:
        name = place.qubit
        mhz = place.frequency_mhz
        scanned = any(
            s.qubit == p.layout.index[name] and s.frequency_mhz[0] <= mhz <= s.frequency_mhz[-1]
            for s in p.spectra
        )
        today = p.provenance.metrics.get(TODAY, {}).get(name, (p.max_mhz[p.layout.index[name]],))[0]
        there = is_measured(p, "t1_us", name) and abs(today - mhz) <= GRID_MHZ
        note(
            "relaxation",
            scanned or (there and not p.provenance.is_drawn),
            f"T1 of {name} at {mhz:.0f} MHz",
        )
        note("dephasing", is_measured(p, "max_mhz", name), f"the maximum of {name}")
        note("dephasing", is_measured(p, "flux_noise", name), f"the flux noise of {name}")
        note("stray", is_measured(p, "anharmonicity_mhz", name), f"the anharmonicity of {name}")
    for c in found.collisions[:MOST_COUPLINGS]:
        pair = c.qubit, c.neighbour
        note("stray", is_measured(p, "stray_mhz", *pair), f"χ of {'-'.join(pair)}")
    note("floor", False, "its size")
    note("distortion", found.gate in p.layout.index, "its size")
    return assumed

"""Why one gate has the error that it has."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from snake_env.estimator.mechanisms import (
    collision_weight,
    gates_on_couplers,
    places_of,
    resonances,
)
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.configuration_tables import find_gate
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.names import Names


@dataclass(frozen=True)
class Place:
    """Where one of the gate's qubits sits while it runs."""

    qubit: str
    frequency_mhz: float
    idle_mhz: float
    max_mhz: float
    t1_us: float
    best_t1_us: float  # anywhere in the qubit's range


@dataclass(frozen=True)
class Collision:
    """A transition of `qubit` against one of `neighbour`, while that is in the gate `during`."""

    qubit: str
    neighbour: str
    during: str
    transitions: str  # the qubit's, then the neighbour's, as "01-12"
    resonance_mhz: float  # where the qubit's 01 frequency would make the two meet
    detuning_mhz: float
    coupling_mhz: float
    error: float


@dataclass(frozen=True, eq=False)
class Explanation:
    """Errors are the gate's own, as plain probabilities. Collisions come worst first."""

    gate: str
    frequency_mhz: float
    error: float
    by_mechanism: dict[str, float]
    places: list[Place]
    collisions: list[Collision]
    # Every option's frequency, and what moving there alone would add to the summed cycle error.
    options_mhz: Floats
    added_cost: Floats

    def summary(self) -> dict[str, Any]:
        found = asdict(self)
        return {key: found[key] for key in found if key not in ("options_mhz", "added_cost")}


def explain(problem: Problem, configuration: Configuration, gate: str) -> Explanation:
    """One gate's place on its qubits' spectra, its collisions, and its error by mechanism.

    Args:
        problem: The processor and circuit, with their estimator.
        configuration: Its frequencies.
        gate: A qubit's name, or a coupler's as `"a-b"`.

    Returns:
        Frequencies in MHz and errors as probabilities; `summary()` gives them as a dict.
    """
    layout = problem.layout
    number = find_gate(layout, Names(layout.qubits), gate)
    options = problem.options(configuration)
    configuration = problem.configuration(options)
    places_mhz = places_of(problem.processor, problem.circuit, configuration)
    report = problem.evaluate(configuration)
    costs = problem.cost.landscape(number, options)
    return Explanation(
        gate=layout.gates[number],
        frequency_mhz=float(configuration.frequency_mhz[number]),
        error=float(report.gate_error[number]),
        by_mechanism={name: float(errors[number]) for name, errors in report.by_mechanism.items()},
        places=_places(problem, configuration, number, places_mhz),
        collisions=_collisions(problem, number, places_mhz),
        options_mhz=problem.grid.frequencies(number),
        added_cost=costs - costs[options[number]],
    )


def _places(
    problem: Problem, configuration: Configuration, gate: int, places_mhz: Floats
) -> list[Place]:
    layout, processor, spectra = problem.layout, problem.processor, problem.spectra
    ends = layout.incidence[gate] if gate >= len(layout.qubits) else (gate,)
    qubit_by_place = ends * problem.circuit.plateaus[gate]
    places = []
    for qubit, mhz in zip(qubit_by_place, places_mhz[gate], strict=False):
        low, high = spectra.cell(processor.plateau_bounds_mhz[qubit])
        t1_us = 1 / spectra.relaxation_per_us[qubit]
        place = Place(
            qubit=layout.qubits[qubit],
            frequency_mhz=float(mhz),
            idle_mhz=float(configuration.idle_mhz[qubit]),
            max_mhz=float(processor.max_mhz[qubit]),
            t1_us=float(t1_us[spectra.cell(mhz)]),
            best_t1_us=float(t1_us[low : high + 1].max()),
        )
        places.append(place)
    return places


def _collisions(problem: Problem, gate: int, places_mhz: Floats) -> list[Collision]:
    """The worst come first."""
    layout, processor, circuit = problem.layout, problem.processor, problem.circuit
    on_couplers = gates_on_couplers(circuit)
    collisions = []
    for transitions, (detuning, errors) in resonances(processor, circuit, places_mhz).items():
        for i in np.flatnonzero(circuit.encounters["gate"] == gate):
            met = circuit.encounters[i]
            weight = getattr(problem.weights, collision_weight(on_couplers[i], transitions))
            collision = Collision(
                qubit=layout.qubits[met["qubit"]],
                neighbour=layout.qubits[met["other_qubit"]],
                during=layout.gates[met["other"]],
                transitions=transitions,
                resonance_mhz=float(places_mhz[gate, met["place"]] - detuning[i]),
                detuning_mhz=float(detuning[i]),
                coupling_mhz=float(processor.stray_mhz[met["pair"]]),
                error=float(weight * errors[i]),
            )
            collisions.append(collision)
    return sorted(collisions, key=lambda collision: -collision.error)

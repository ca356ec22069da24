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
    layout, processor, spectra = problem.layout, problem.processor, problem.spectra
    number, options = find_gate(layout, Names(layout.qubits), gate), problem.options(configuration)
    configuration = problem.configuration(options)
    where, report = (
        places_of(processor, problem.circuit, configuration),
        problem.evaluate(configuration),
    )
    ends = layout.incidence[number] if number >= len(layout.qubits) else (number,)
    places = []
    for q, mhz in zip(ends * problem.circuit.plateaus[number], where[number], strict=False):
        low, high = spectra.cell(processor.plateau_bounds_mhz[q])
        t1_us = 1 / spectra.relaxation_per_us[q]
        lifetimes = t1_us[spectra.cell(mhz)], t1_us[low : high + 1].max()
        values = mhz, configuration.idle_mhz[q], processor.max_mhz[q], *lifetimes
        places.append(Place(layout.qubits[q], *map(float, values)))
    met, busy, found = problem.circuit.encounters, gates_on_couplers(problem.circuit), []
    for transitions, (detuning, errors) in resonances(processor, problem.circuit, where).items():
        for i in np.flatnonzero(met["gate"] == number):
            each, weight = met[i], collision_weight(busy[i], transitions)
            found.append(
                Collision(
                    layout.qubits[each["qubit"]],
                    layout.qubits[each["other_qubit"]],
                    layout.gates[each["other"]],
                    transitions,
                    float(where[number, each["place"]] - detuning[i]),
                    float(detuning[i]),
                    float(processor.stray_mhz[each["pair"]]),
                    float(getattr(problem.weights, weight) * errors[i]),
                )
            )
    costs = problem.cost.landscape(number, options)
    return Explanation(
        layout.gates[number],
        float(configuration.frequency_mhz[number]),
        float(report.gate_error[number]),
        {name: float(errors[number]) for name, errors in report.by_mechanism.items()},
        places,
        sorted(found, key=lambda collision: -collision.error),
        problem.grid.frequencies(number),
        costs - costs[options[number]],
    )

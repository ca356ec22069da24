"""A logical qubit that is kept healthy from its own detection events.

The runs are those of the `steer` suite, so their detection rates are the leaderboard's. The study
adds the logical error, and what the same policies gain from benchmarks.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines.maintainers import BeliefRule, Ceiling, tuned_settings
from snake_env.benchmark.entrants import CEILING, load_for
from snake_env.benchmark.round_results import in_rounds
from snake_env.benchmark.scoring import ENTRANT_SEED
from snake_env.benchmark.suite import Instance, load_suite, truth_of
from snake_env.qec import logical_errors, noisy_circuit
from snake_env.rounds.protocol import STEER
from snake_env.rounds.simulation import BenchmarkedCode
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import Interval, paired_change

POLICIES = ("leave-alone", "policy-gradient", "belief", "agent:steer", CEILING)
BY_BENCHMARKS = ("belief", "agent:steer")
DECODED = {4: "Z", 11: "X", 18: "X", 25: "Z"}  # the rounds that stand for the week, and their bases
DECODED_CYCLES = 5


class Week(NamedTuple):
    rates: Floats  # each round's true detection rate
    circuits: list[Any]  # the noisy circuits of the rounds that are decoded


def by_detectors(spec: str, instance: Instance) -> Week:
    method = Ceiling() if spec == CEILING else load_for("steer", spec)
    runner = in_rounds(method, instance, ENTRANT_SEED)()
    truth = truth_of(instance)
    circuits = []
    for number, basis in DECODED.items():
        if number <= runner.plan.rounds:
            chosen = runner.configuration(runner.options[number])
            circuits.append(
                noisy_circuit(truth[number], chosen, rounds=DECODED_CYCLES, basis=basis)
            )
    return Week(np.array(runner.errors()), circuits)


def _by_benchmarks(spec: str, instance: Instance) -> Floats:
    """Each round's true detection rate, when the policy is given benchmarks."""
    if spec == "belief":
        method = BeliefRule(**tuned_settings("steer-by-benchmarks", spec))
    else:
        method = load_for("steer", spec)
    chip = BenchmarkedCode(truth_of(instance), STEER)
    return np.array(in_rounds(method, instance, ENTRANT_SEED, chip)().errors())


def _weeks(rounds: int, instance: Instance) -> tuple[dict[str, Week], dict[str, Floats]]:
    instance = instance.model_copy(update={"plan": STEER.model_copy(update={"rounds": rounds})})
    detected = {spec: by_detectors(spec, instance) for spec in POLICIES}
    benchmarked = {spec: _by_benchmarks(spec, instance) for spec in BY_BENCHMARKS}
    return detected, benchmarked


def _share(gain: Floats, whole: Floats) -> str:
    change = paired_change(gain, whole)
    share = Interval(1 + change.value, 1 + change.low, 1 + change.high)
    return str(share).replace("+", "")


def _figure(curves: dict[str, Floats]) -> Figure:
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for spec, rates in curves.items():
        days = np.arange(rates.shape[1]) * STEER.hours / 24
        axes.plot(days, 100 * rates.mean(axis=0), label=spec)
    axes.set(xlabel="Days", ylabel="Simulated mean detection rate (%)")
    figure.legend(loc="outside right center")
    return figure


def run(lab: Lab) -> Findings:
    instances = load_suite("steer").instances[: lab.pick(None, 2)]
    weeks = lab.map(partial(_weeks, lab.pick(STEER.rounds, 4)), instances)
    detected, benchmarked = zip(*weeks, strict=True)
    curves = {spec: np.array([chip[spec].rates for chip in detected]) for spec in POLICIES}
    rates = {spec: curve[:, 1:].mean(axis=1) for spec, curve in curves.items()}
    alone = rates["leave-alone"]

    circuits = [each for spec in POLICIES for chip in detected for each in chip[spec].circuits]
    decoded = logical_errors(circuits, shots=lab.pick(2000, 200), errors=10**6)
    per_cycle = [result.per_cycle.value for result in decoded]
    logical = np.reshape(per_cycle, (len(POLICIES), len(instances), -1)).mean(axis=2)
    by_policy: list[list[Cell]] = [
        [
            spec,
            float(rates[spec].mean()),
            str(paired_change(rates[spec], alone)),
            1e3 * float(errors.mean()),
            str(paired_change(errors, logical[0])),
        ]
        for spec, errors in zip(POLICIES, logical, strict=True)
    ]

    recovered = []
    for spec in BY_BENCHMARKS:
        with_benchmarks = np.array([chip[spec][1:].mean() for chip in benchmarked])
        recovered.append(
            [
                spec,
                str(paired_change(rates[spec], alone)),
                str(paired_change(with_benchmarks, alone)),
                _share(alone - rates[spec], alone - with_benchmarks),
            ]
        )
    tables = [
        Table(
            f"A simulated week on {len(instances)} processors, against leaving the chip alone",
            ["policy", "detection rate %", "its change", "logical error ×1e-3", "change"],
            by_policy,
        ),
        Table(
            "The change in the detection rate, by what the policy measures",
            ["policy", "detectors", "benchmarks with no scans", "share of that gain"],
            recovered,
        ),
    ]
    return Findings(tables, _figure(curves))

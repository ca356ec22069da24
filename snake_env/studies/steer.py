"""A logical qubit that is kept healthy from its own detection events."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines.maintainers import BeliefRule, Ceiling, tuned_settings
from snake_env.benchmark.suite import Instance, load_suite, truth_of
from snake_env.engines.propagation import propagate
from snake_env.methods.specs import load_maintainer
from snake_env.qec import logical_errors, noisy_circuit
from snake_env.rounds.operation import Operation
from snake_env.rounds.protocol import STEER
from snake_env.rounds.simulation import BenchmarkedCode, simulated
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import Interval, paired_change

POLICIES = ("leave-alone", "policy-gradient", "belief", "agent:steer", "ceiling")
BY_BENCHMARKS = ("belief", "agent:steer")
DECODED = {4: "Z", 11: "X", 18: "X", 25: "Z"}  # the rounds that stand for the week, and their bases


def _week(instance: Instance, spec: str, rounds: int, benchmarks: bool) -> tuple[Floats, list[Any]]:
    """Each round's detection rate, and the noisy circuits of a few rounds."""
    problem, truth = instance.problem(), truth_of(instance)
    plan = STEER.model_copy(update={"rounds": rounds})
    chip = BenchmarkedCode(truth, plan) if benchmarks else simulated(truth, plan)
    if spec == "ceiling":
        controller = Ceiling().foresee(truth, plan)
    elif benchmarks and spec == "belief":
        controller = BeliefRule(**tuned_settings("steer-by-benchmarks", spec)).maintain(
            problem, plan
        )
    else:
        controller = load_maintainer(spec).maintain(problem, plan, 0)
    run = Operation(problem, propagate(problem.cost).options, chip, plan).run(controller)
    options = [run.start, *(decision.options for decision in run.decisions)]
    circuits = [
        noisy_circuit(truth[n], problem.configuration(options[n]), rounds=5, basis=basis)
        for n, basis in DECODED.items()
        if n <= rounds and not benchmarks
    ]
    return np.array([chip.error(n, x) for n, x in enumerate(options)]), circuits


def _weeks(rounds: int, instance: Instance) -> dict[tuple[str, bool], tuple[Floats, list[Any]]]:
    cases = [(spec, False) for spec in POLICIES] + [(spec, True) for spec in BY_BENCHMARKS]
    return {(spec, flag): _week(instance, spec, rounds, flag) for spec, flag in cases}


def _share(gain: Floats, whole: Floats) -> str:
    return str(Interval(*(1 + x for x in paired_change(gain, whole)))).replace("+", "")


def _figure(curves: dict[str, Floats]) -> Figure:
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for spec, rates in curves.items():
        axes.plot(
            np.arange(rates.shape[1]) * STEER.hours / 24, 100 * rates.mean(axis=0), label=spec
        )
    axes.set(xlabel="Days", ylabel="Simulated mean detection rate (%)")
    figure.legend(loc="outside right center")
    return figure


def run(lab: Lab) -> Findings:
    instances = load_suite("steer").instances[: lab.pick(None, 2)]
    weeks = lab.map(partial(_weeks, lab.pick(STEER.rounds, 4)), instances)
    curves = {case: np.array([week[case][0] for week in weeks]) for case in weeks[0]}
    rates = {case: curve[:, 1:].mean(axis=1) for case, curve in curves.items()}
    circuits = [c for spec in POLICIES for week in weeks for c in week[spec, False][1]]
    decoded = logical_errors(circuits, shots=lab.pick(2000, 200), errors=10**6)
    logical = np.reshape([x.per_cycle.value for x in decoded], (len(POLICIES), len(weeks), -1))
    alone, logical = rates["leave-alone", False], logical.mean(axis=2)
    by_policy: list[list[Cell]] = [
        [
            spec,
            float(rates[spec, False].mean()),
            str(paired_change(rates[spec, False], alone)),
            1e3 * float(errors.mean()),
            str(paired_change(errors, logical[0])),
        ]
        for spec, errors in zip(POLICIES, logical, strict=True)
    ]
    recovered = [
        [
            spec,
            *(str(paired_change(rates[spec, flag], alone)) for flag in (False, True)),
            _share(alone - rates[spec, False], alone - rates[spec, True]),
        ]
        for spec in BY_BENCHMARKS
    ]
    tables = [
        Table(
            f"A simulated week on {len(weeks)} processors, against leaving the chip alone",
            ["policy", "detection rate %", "its change", "logical error ×1e-3", "change"],
            by_policy,
        ),
        Table(
            "The change in the detection rate, by what the policy measures",
            ["policy", "detectors", "benchmarks with no scans", "share of that gain"],
            recovered,
        ),
    ]
    return Findings(tables, _figure({spec: curves[spec, False] for spec in POLICIES}))

"""Turning a worker's answer into a result."""

import time
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from snake_env.baselines import Random, Snake
from snake_env.benchmark.entrants import Entrant
from snake_env.benchmark.round_results import Trajectory
from snake_env.benchmark.rows import Result, Score, pack, task_key
from snake_env.benchmark.sandbox import Sandbox
from snake_env.benchmark.suite import (
    Fingerprint,
    Instance,
    Suite,
    fingerprint,
    same_fingerprint,
    truth_of,
)
from snake_env.engines.propagation import propagate
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.rounds.runner import score_of
from snake_env.rounds.simulation import detection_rate
from snake_env.support.inputs.errors import InputError

# It is the same for every task, so it says nothing of which one this is. No processor has it.
ENTRANT_SEED = 1_000_000_007
BOUND_TIME_LIMIT_S = 1e6  # the lower bound is the harness's own work


class Task(NamedTuple):
    key: str
    suite: str
    suite_version: int
    time_limit_s: float
    instance: Instance
    fingerprint: Fingerprint
    entrant: Entrant
    seed: int = ENTRANT_SEED

    @classmethod
    def of(cls, suite: Suite, instance: Instance, entrant: Entrant) -> "Task":
        key = task_key(suite, instance, entrant)
        pinned = suite.fingerprints[instance.name]
        return cls(key, suite.name, suite.version, suite.time_limit_s, instance, pinned, entrant)


@lru_cache(maxsize=8)
def checked_truth(instance: Instance, pinned: Fingerprint) -> Problem:
    truth = instance.true_problem()
    if not same_fingerprint(fingerprint(truth), pinned):
        raise InputError(
            f"instance {instance.name} does not match its fingerprint: this NumPy or this "
            "snake-qubit-env generates another processor, so scores would not be comparable"
        )
    return truth


def score(truth: Problem, configuration: Configuration) -> Score:
    report = truth.evaluate(configuration)
    return _rounded(report.summary()["cycle_error"], report.outlier_fraction)


def _rounded(errors: dict[str, Any], outliers: Any, rate: float | None = None) -> Score:
    errors = {key: float(f"{x:.9g}") for key, x in errors.items()}
    return Score(
        cycle_error=errors,
        outlier_fraction=round(float(outliers), 9),
        detection_rate=rate and round(rate, 9),
    )


def scored_rounds(instance: Instance, trajectory: Trajectory) -> dict[str, Any]:
    """A result's fields. The score's mean includes the prices, and its percentiles are averaged
    over the rounds that count."""
    plan = instance.plan
    assert plan is not None
    truth = truth_of(instance)
    counted = range(1, plan.rounds + 1) if plan.drifts else [plan.rounds]
    configurations = {n: truth.first.configuration(trajectory.options[n]) for n in counted}
    scores = [score(truth[n], configurations[n]) for n in counted]
    errors: dict[str, Any] = {
        name: np.mean([each.cycle_error[name] for each in scores]) for name in scores[0].cycle_error
    }
    rate = None
    if plan.cycles:
        rates = [detection_rate(truth[n], trajectory.options[n]) for n in counted]
        rate = score_of(plan, rates, trajectory.moved, trajectory.scanned)
    else:
        means = [each.cycle_error["mean"] for each in scores]
        errors["mean"] = score_of(plan, means, trajectory.moved, trajectory.scanned)
    return {
        "score": _rounded(errors, np.mean([each.outlier_fraction for each in scores]), rate),
        "configuration": pack(configurations[plan.rounds]),
        "moves": int(trajectory.moved.sum()),
        "scans": int(trajectory.scanned.sum()),
    }


@lru_cache(maxsize=4096)
def penalty(instance: Instance) -> Score:
    """What a failed or missing task scores: the same as a random configuration."""
    truth = instance.true_problem()
    chosen = Random()(truth, ENTRANT_SEED)
    rate = detection_rate(truth, truth.options(chosen)) if instance.job == "steer" else None
    return score(truth, chosen).model_copy(update={"detection_rate": rate})


def reference_error(instance: Instance) -> float:
    """What Snake, or leaving the chip alone, scores on this machine."""
    problem = instance.problem()
    if instance.plan:
        options = np.tile(propagate(problem.cost).options, (instance.plan.rounds + 1, 1))
        unscanned = np.zeros((len(options), len(problem.layout.qubits)), bool)
        return scored_rounds(instance, Trajectory(options, unscanned))["score"].value
    return instance.true_problem().evaluate(Snake()(problem)).mean_cycle_error


def run_task(task: Task, sandbox: Sandbox) -> Result:
    truth = checked_truth(task.instance, task.fingerprint)
    request = {"instance": task.instance.model_dump(), "entrant": task.entrant.model_dump()}
    time_limit_s = BOUND_TIME_LIMIT_S if task.entrant.track == "bound" else task.time_limit_s
    answer: dict[str, Any] = sandbox.run(request | {"seed": task.seed}, time_limit_s)
    if "unable" in answer:  # not the solver's doing, so it is not recorded against it
        raise InputError(f"a worker could not start {task.entrant.spec}: {answer['unable']}")
    if "configuration" in answer:
        try:
            returned = Configuration(*answer.pop("configuration"))
            checked = truth.configuration(truth.options(returned))
            answer |= {"score": score(truth, checked), "configuration": pack(checked)}
        except InputError as error:
            answer["failure"] = f"returned an invalid configuration: {error}"
    if "trajectory" in answer and task.instance.plan:
        trajectory = Trajectory.unpacked(answer["trajectory"], truth.layout, task.instance.plan)
        answer |= scored_rounds(task.instance, trajectory)
    return Result(
        key=task.key,
        suite=task.suite,
        suite_version=task.suite_version,
        instance=task.instance.name,
        entrant=task.entrant,
        seed=task.seed,
        finished=round(time.time(), 3),
        **answer,
    )

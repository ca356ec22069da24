"""The process in which solvers run: it reads tasks on standard input and writes answers.

It holds nothing that the harness trusts. The score is computed outside, from the configuration.
"""

import json
import math
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba.core import event

from snake_env.agents import Agent
from snake_env.baselines import Linear, Propagate, Random, lower_bound
from snake_env.baselines.maintainers import CEILING_ITERATIONS, Ceiling, Oracle
from snake_env.benchmark.calibrate import worker as calibrate_worker
from snake_env.benchmark.entrants import CEILING, ORACLE, Entrant, Job, entrant, load_for
from snake_env.benchmark.metering import environment_maker, metered, open_budget, spend
from snake_env.benchmark.round_results import Trajectory, in_rounds
from snake_env.benchmark.suite import Instance, truth_of
from snake_env.envs.common.play import play
from snake_env.envs.common.source import Chip
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.rounds.protocol import Refiner
from snake_env.rounds.session import Meter, measurements_for, tune_all
from snake_env.rounds.simulation import GateByGate, SimulatedChip
from snake_env.rounds.truth import without_seed
from snake_env.support.compiled.jit import timed
from snake_env.support.inputs.errors import InputError
from snake_env.walk.steps import walk_greedily

Send = Callable[[dict[str, Any]], None]
LONGEST_FAILURE = 500  # characters
SHORTEST_S = 0.05  # a shorter task's share of a core cannot be told
BUSY_SLACK = 0.25  # of a core, which does not yet count as another thread
READERS_OF_THE_TRUTH = {CEILING: Ceiling, ORACLE: Oracle}


class Work(NamedTuple):
    do: Callable[[], Any]  # what is timed
    measurements: Callable[[], int] = lambda: 0  # that it took


@cache
def _load(who: Entrant, job: Job) -> Any:
    if entrant(who.spec, job).identity != who.identity:
        raise InputError(f"{who.spec} is not the same here as where the run was started")
    if who.spec in READERS_OF_THE_TRUTH:
        return READERS_OF_THE_TRUTH[who.spec]()
    return load_for(job, who.spec)


def _prepare(who: Entrant, instance: Instance, seed: int) -> Work:
    """Building the problem is not the method's time, so it is done here."""
    if who.track == "bound":
        truth = _built(instance.true_problem())
        return Work(lambda: lower_bound(truth))
    if who.track == "truth" and not instance.plan:
        truth = _built(instance.true_problem())
        return Work(lambda: Propagate(CEILING_ITERATIONS, workers=1)(truth))
    method = _load(who, instance.job)
    if instance.plan:
        measurements = instance.plan.rounds * len(truth_of(instance).first.layout.gates)
        return Work(in_rounds(method, instance, seed), lambda: measurements)
    problem = _built(without_seed(instance.problem()))
    if instance.refinement:
        return _refining(method, instance, problem, seed)
    if who.track == "rewards" and not isinstance(method, Random):
        return _from_rewards(method, instance, problem, seed)
    return Work(lambda: method(problem, seed))


def _built(problem: Problem) -> Problem:
    problem.cost  # noqa: B018
    return problem


def _refining(refiner: Refiner, instance: Instance, problem: Problem, seed: int) -> Work:
    assert instance.refinement is not None
    hidden = SimulatedChip(truth_of(instance), instance.refinement.noise)
    device = GateByGate(hidden, instance.hidden_seed)
    start = problem.configuration(walk_greedily(problem))
    tune_all(device, problem, start)
    meter = Meter(device, measurements_for(problem, instance.refinement.budget))
    return Work(
        lambda: refiner.refine(problem, start, meter, meter.allowed, seed), lambda: meter.used
    )


def _from_rewards(method: Any, instance: Instance, problem: Problem, seed: int) -> Work:
    """One of our policies plays its own environment. A user's function is given a maker of them."""
    used = open_budget(problem)
    if not isinstance(method, Agent | Linear):
        chip = Chip(problem, instance.family, instance.hidden_seed, spend)
        _built(chip.true_problem)
        return Work(lambda: method(environment_maker(chip), seed), used)
    # An agent that may learn from its readings must read the truth that will score it.
    played: Any = problem
    if isinstance(method, Agent) and method.calibrates:
        played = Chip(problem, instance.family, instance.hidden_seed)
    env = metered(method.environment(processor=played))
    return Work(lambda: play(env, method.policy(env, seed), seed), used)


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _answer(task: dict[str, Any], send: Send) -> dict[str, Any]:
    if "run" in task:
        return calibrate_worker.answer(task, lambda: send({"started": True}))
    who = Entrant(**task["entrant"])
    try:
        work, measurements = _prepare(who, Instance(**task["instance"]), task["seed"])
    except InputError as error:
        return {"unable": str(error)}
    send({"started": True})
    cpu_s = _cpu_seconds()
    wall_s = time.perf_counter()
    try:
        found, seconds = timed(work)
    except (Exception, SystemExit) as error:
        return {"failure": f"raised {type(error).__name__}: {error}"[:LONGEST_FAILURE]}
    busy = (_cpu_seconds() - cpu_s) / max(time.perf_counter() - wall_s, SHORTEST_S)
    used = {
        "seconds": round(seconds, 6),
        "threads": max(1, math.ceil(busy - BUSY_SLACK)),
        "measurements": measurements(),
    }
    if who.track == "bound":
        return {"lower_bound": found, **used}
    if task["instance"].get("plan"):
        return {"trajectory": Trajectory.of(found).packed(), **used}
    if not isinstance(found, Configuration):
        return {"failure": f"returned {type(found).__name__}, not a Configuration"}
    parts = found.idle_mhz, found.interaction_mhz, found.stated_upper
    return {"configuration": [part.tolist() for part in parts], **used}


class _ReportCompiling(event.Listener):
    """Lets the harness stop its clock while kernels compile."""

    def __init__(self, send: Send) -> None:
        self.send = send
        self.depth = 0

    def on_start(self, event: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.send({"compiling": True})

    def on_end(self, event: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.send({"compiling": False})


def _queue_tasks(stream: Any, tasks: "queue.Queue[str]") -> None:
    """When the harness goes, however it goes, so do this process and all that it started."""
    for line in stream:
        tasks.put(line)
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def main() -> None:
    # Solvers may print and read, so the conversation moves to descriptors of its own.
    incoming = os.fdopen(os.dup(0))
    outgoing = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    lock = threading.Lock()

    def send(message: dict[str, Any]) -> None:
        with lock:
            print(json.dumps(message), file=outgoing, flush=True)

    tasks: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_queue_tasks, args=(incoming, tasks), daemon=True).start()
    event.register("numba:compiler_lock", _ReportCompiling(send))
    while True:
        answer = _answer(json.loads(tasks.get()), send)
        sys.stdout.flush()
        send({"answer": answer})


if __name__ == "__main__":
    main()

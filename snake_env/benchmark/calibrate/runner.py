"""Running entries on a level, on this machine or on a Dask cluster."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from snake_env.baselines.calibrate_rules import RULES
from snake_env.benchmark.calibrate.learners import Kind, is_config, load_learner
from snake_env.benchmark.calibrate.runs import Request, Run, load_run
from snake_env.benchmark.calibrate.scores import SNAKE, Standing, standings_of
from snake_env.benchmark.declarations import EnteredAs, declared_by
from snake_env.benchmark.entrants import CEILING, digest, entrant
from snake_env.benchmark.reruns import depends_on_speed
from snake_env.benchmark.results import store_suite
from snake_env.benchmark.reuse import require_unchanged, reuse_note
from snake_env.benchmark.runner import fresh_suite, in_sandboxes, stored_in
from snake_env.benchmark.sandbox import Sandbox
from snake_env.benchmark.scoring import checked_truth
from snake_env.benchmark.suite import (
    Fingerprint,
    Instance,
    Suite,
    load_suite,
    with_instances,
)
from snake_env.envs.calibrate import LEVELS
from snake_env.estimator.problem import Problem
from snake_env.methods.specs import is_built_in
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError, require_choice, require_integer
from snake_env.support.inputs.plugins import import_callable
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.seeds import VALIDATION

OFFICIAL_BUDGETS = (1_000, 10_000, 500_000)
OFFICIAL_SEEDS = 3
CHIPS = ("test", "validation", "fresh")
HELD_OUT_FAMILY = "varied-held-out"
TIME_LIMIT_S = 24 * 3600.0  # for one run, training and test
KEPT_PROBLEMS = 256  # enough for all the chips of a level


class Task(NamedTuple):
    request: Request
    suite: Suite
    entered_as: EnteredAs | None = None


def _chips_for(level: str, chips: str, out: Path) -> Suite:
    """Validation chips are the test's groups with other seeds, less the held-out family."""
    suite = load_suite(f"calibrate-{level}")
    if chips == "fresh":
        return fresh_suite(suite, out)
    if chips == "test":
        return suite
    instances = [
        instance.model_copy(update={"seed": VALIDATION[instance.seed]})
        for instance in suite.instances
        if instance.family.name != HELD_OUT_FAMILY
    ]
    return with_instances(suite, f"{suite.name}-validation", instances)


def _requests(
    suite: Suite,
    level: str,
    learners: Sequence[str],
    solvers: Sequence[str],
    budgets: Sequence[int],
    seeds: int,
) -> list[Request]:
    def request(spec: str, kind: Kind, identity: str, budget: int = 0, seed: int = 0) -> Request:
        return Request(
            suite=suite.name,
            suite_version=suite.version,
            level=level,
            spec=spec,
            kind=kind,
            identity=identity,
            budget=budget,
            seed=seed,
        )

    requests = []
    for spec in learners:
        for budget in budgets:
            _, kind, identity = load_learner(spec, level, budget)
            allowed = budget if kind == "learner" else 0
            requests += [request(spec, kind, identity, allowed, seed) for seed in range(seeds)]
    for spec in (SNAKE, "propagate", *solvers):
        who = entrant(spec, "solve")
        if who.track != "estimator":
            raise InputError(f"solver {spec!r} is not told the estimator; enter it as a learner")
        requests.append(request(spec, "solver", who.identity))
    requests.append(request(CEILING, "ceiling", digest(CEILING)))
    return list(dict.fromkeys(requests))  # A rule's runs are the same for every budget.


@lru_cache(maxsize=KEPT_PROBLEMS)
def _true_problem(instance: Instance, pinned: Fingerprint) -> Problem:
    return checked_truth(instance, pinned)


def _cycle_error(true_problem: Problem, configuration: Configuration) -> float:
    """To the digits that are stored."""
    return float(f"{true_problem.evaluate(configuration).mean_cycle_error:.6g}")


def _run(task: Task, sandbox: Sandbox) -> Run:
    """The worker sends configurations, and they are scored here, out of the entry's reach."""
    request, suite, entered_as = task
    true_problems = [
        _true_problem(instance, suite.fingerprints[instance.name]) for instance in suite.instances
    ]
    instances = [instance.model_dump() for instance in suite.instances]
    answer = sandbox.run({"run": request.model_dump(), "instances": instances}, TIME_LIMIT_S)
    if "unable" in answer:  # It is not the entry's doing, so it is not recorded against it.
        raise InputError(f"a worker could not start {request.spec}: {answer['unable']}")
    if "configurations" in answer:
        configurations = answer.pop("configurations")
        try:
            answer["cycle_errors"] = [
                _cycle_error(true_problem, Configuration(*parts))
                for true_problem, parts in zip(true_problems, configurations, strict=True)
            ]
        except InputError as error:
            answer["failure"] = f"returned an invalid configuration: {error}"
    return Run(request=request, entered_as=entered_as, **answer)


def _declaration(request: Request) -> EnteredAs | None:
    """That of a user's `train`."""
    if request.kind != "learner" or is_config(request.spec):
        return None
    return declared_by(import_callable(request.spec), request.spec)


def _is_ours(spec: str) -> bool:
    return spec in (CEILING, *RULES, *storage.shipped("train")) or is_built_in(spec)


def _checks(reused: Sequence[Request], suite: Suite) -> dict[str, Task]:
    """By spec, for each entry that is not ours: its first run with its smallest budget."""
    checks: dict[str, Task] = {}
    for request in sorted(reused, key=lambda request: request.budget):
        if not (_is_ours(request.spec) or depends_on_speed(request.spec)):
            checks.setdefault(request.spec, Task(request, suite))
    return checks


def _is_done(request: Request, out: Path) -> bool:
    path = request.path_in(out)
    return path.exists() and load_run(path).failure is None


def _stored_run(request: Request, out: Path) -> Run:
    """With this request's spelling of its spec, since it may have been stored under another."""
    return load_run(request.path_in(out)).model_copy(update={"request": request})


def run_calibrate(
    level: str,
    learners: Sequence[str],
    budgets: Sequence[int],
    out: PathLike,
    *,
    seeds: int = OFFICIAL_SEEDS,
    chips: str = "test",
    solvers: Sequence[str] = (),
    with_rules: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    recheck: bool = True,
    notify: Callable[[str], None] | None = None,
) -> list[Standing]:
    """Train entries on a level of Calibrate-v0 and test them, unless `out` holds that run already.

    Args:
        level: `easy`, `medium` or `hard`.
        learners: Each is `module:train`, a training config, `agent:NAME`, or `random`,
            `constant` or `rule`.
        budgets: How many rewards each training may take. Each learner runs with each.
        out: The runs' folder.
        seeds: How many times each is trained.
        chips: What to test on: `test`, `validation`, or `fresh` ones that nobody has seen.
        solvers: Specs of solvers to stand beside Snake and `propagate`.
        with_rules: Whether the three rules come before the learners, as in `bench calibrate`.
        workers: How many processes to use.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with the runs done and the runs in all.
        recheck: Whether an entry of your own does its shortest stored run again before its runs
            are reused. It is refused if that gives another result.
        notify: Called with a sentence that says which stored runs are reused, if any are.

    Returns:
        A standing for each learner and budget, and then for the solvers and the ceiling.
    """
    require_choice("level", level, LEVELS)
    require_choice("chips", chips, CHIPS)
    seeds = require_integer("seeds", seeds, 1, limits.RESTARTS)
    budgets = [require_integer("budget", budget, 1, limits.REWARDS) for budget in budgets]
    if with_rules:
        learners = [*RULES, *learners]
    out = Path(out)

    suite = _chips_for(level, chips, out)
    stored_in(out).add_suite(suite, out)  # This refuses another version of the suite.
    requests = _requests(suite, level, learners, solvers, budgets, seeds)
    reused = [request for request in requests if _is_done(request, out)]
    pending = [Task(each, suite, _declaration(each)) for each in requests if each not in reused]
    pending.sort(key=lambda task: -task.request.budget)  # so that no worker ends with a long one
    if pending:
        storage.require_writable(out / "run")
        store_suite(out, suite)
    checks = _checks(reused, suite) if recheck else {}
    if checks:
        with closing(in_sandboxes(_run, list(checks.values()), workers, scheduler)) as running:
            for again in running:
                then = _stored_run(again.request, out).cycle_errors
                require_unchanged(again.request.spec, out, then, again.cycle_errors, again.failure)
    if reused and notify:
        notify(reuse_note([request.spec for request in reused], len(requests), list(checks), out))

    report = progress or (lambda done, total: None)
    done = len(requests) - len(pending)
    report(done, len(requests))
    with closing(in_sandboxes(_run, pending, workers, scheduler)) as running:
        for run in running:
            run.save(out)
            done += 1
            report(done, len(requests))
    return standings_of(suite, [_stored_run(request, out) for request in requests])

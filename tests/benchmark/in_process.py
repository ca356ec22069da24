"""For tests that are not about the sandbox, whose process takes seconds to start. A module that
imports `without_a_sandbox` runs its methods in its own process."""

import json

import pytest

from snake_env.benchmark import reruns, runner, worker


class InThisProcess:
    def run(self, task, limit_s):
        answer = worker._answer(json.loads(json.dumps(task)), lambda message: None)
        return json.loads(json.dumps(answer))

    def close(self):
        pass


def run_here(run, tasks, workers):
    return (run(task, InThisProcess()) for task in tasks)


@pytest.fixture(scope="module", autouse=True)
def without_a_sandbox():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "run_here", run_here)
        patch.setattr(reruns, "Sandbox", InThisProcess)
        yield

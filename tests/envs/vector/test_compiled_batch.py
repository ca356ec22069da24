"""Making a large batch, and forking while its threads work."""

import os
import threading
from concurrent.futures import Future

import gymnasium as gym
import pytest

from snake_env import InputError
from snake_env.agents import make_vec_env
from snake_env.envs.vector import batch, making

PATIENCE_S = 30


@pytest.mark.slow
def test_a_batch_that_cannot_fit_is_refused_before_it_is_made(monkeypatch):
    monkeypatch.setattr(making, "physical_bytes", lambda: 8e9)
    with pytest.raises(InputError, match=r"65536 environments need about \d+ GB.*pool="):
        gym.make_vec("snake_env/Assign-v1", 65_536)
    with pytest.raises(InputError, match="need about"):
        make_vec_env("snake_env/Refine-v1", 65_536)
    assert gym.make_vec("snake_env/Assign-v1", 1024, processor="grid:2x2").num_envs == 1024


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_fork_waits_for_the_work_of_a_batchs_threads():
    envs = gym.make_vec("snake_env/Assign-v1", 2, processor="grid:2x2", threads=2)
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
    lock = threading.Lock()
    started = threading.Event()
    may_finish = threading.Event()

    def hold_the_lock():
        with lock:
            started.set()
            may_finish.wait(PATIENCE_S)

    work = envs._compiled._submit(hold_the_lock)
    assert started.wait(PATIENCE_S)
    wait_for_work = work.exception

    def let_it_finish_and_wait():
        may_finish.set()
        return wait_for_work()

    # The work ends only once something waits for it, so timing cannot decide the outcome.
    work.exception = let_it_finish_and_wait
    child = os.fork()
    if child == 0:
        os._exit(1 if lock.locked() else 0)
    may_finish.set()
    _, status = os.waitpid(child, 0)
    envs.close()
    assert os.waitstatus_to_exitcode(status) == 0, "the child inherited a held lock"


def test_work_that_has_not_begun_is_cancelled_before_a_fork(monkeypatch):
    queued = Future()
    monkeypatch.setattr(batch, "_pending", {queued})
    batch._quieten()
    assert queued.cancelled()

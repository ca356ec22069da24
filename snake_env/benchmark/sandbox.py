"""Keeping a worker process, so that a solver that hangs or crashes takes only its own task down.

The two sides exchange lines of JSON. For each task, the worker says when the solver has `started`,
whenever `compiling` begins or ends, and at last its `answer`.
"""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

SETUP_SECONDS = 600.0  # for importing, building the problem and compiling, which are not timed
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def _read_messages(stream: IO[str], messages: "queue.Queue[dict[str, Any]]") -> None:
    with stream, suppress(ValueError):
        for line in stream:
            messages.put(json.loads(line))
    messages.put({"gone": True})


class Sandbox:
    """Runs one task at a time. The process starts on demand, and again after it was lost."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[str] | None = None

    def run(self, task: dict[str, Any], limit_s: float) -> dict[str, Any]:
        """The worker's answer. In its place comes a `failure` if the solver crashed or ran too
        long, or `unable` if the process ended before the solver had started."""
        process = self.process
        if process is None or process.poll() is not None:
            process = self._start()
        assert process.stdin is not None
        with suppress(BrokenPipeError):
            print(json.dumps(task), file=process.stdin, flush=True)
        return self._wait_for_answer(limit_s)

    def close(self) -> int | None:
        """End the process and all that it started. Returns its exit code."""
        process, self.process = self.process, None
        if process is None:
            return None
        with suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(process.pid, signal.SIGKILL)
            else:
                process.kill()
        with suppress(OSError):
            if process.stdin:
                process.stdin.close()
        return process.wait()

    def _start(self) -> "subprocess.Popen[str]":
        self.close()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "snake_env.benchmark.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**_ONE_THREAD, **os.environ},
            start_new_session=True,
        )
        self.messages: queue.Queue[dict[str, Any]] = queue.Queue()
        arguments = self.process.stdout, self.messages
        threading.Thread(target=_read_messages, args=arguments, daemon=True).start()
        return self.process

    def _wait_for_answer(self, limit_s: float) -> dict[str, Any]:
        seconds_left = {"solver": limit_s, "setup": SETUP_SECONDS}
        started = False
        compiling = False
        while True:
            clock = "solver" if started and not compiling else "setup"
            since = time.monotonic()
            try:
                message = self.messages.get(timeout=max(seconds_left[clock], 0))
            except queue.Empty:
                self.close()
                return {"failure": f"ran past the limit of {limit_s:g} s", "seconds": limit_s}
            seconds_left[clock] -= time.monotonic() - since

            if "answer" in message:
                return message["answer"]
            if "gone" in message:
                code = self.close()
                cause = f"its process ended with code {code}"
                return {"failure": cause} if started else {"unable": cause}
            started = message.get("started", started)
            compiling = message.get("compiling", compiling)

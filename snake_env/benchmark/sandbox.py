"""Keeping a worker process, so that a solver that hangs or crashes takes only its own task down."""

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
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _pump(stream: IO[str], messages: "queue.Queue[dict[str, Any]]") -> None:
    with stream, suppress(ValueError):
        for line in stream:
            messages.put(json.loads(line))
    messages.put({"gone": True})


class Sandbox:
    """Runs one task at a time. The process starts on demand, and again after it was lost."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[str] | None = None

    def run(self, task: dict[str, Any], limit_s: float) -> dict[str, Any]:
        process = self.process if self.process and self.process.poll() is None else self._start()
        assert process.stdin is not None
        with suppress(BrokenPipeError):
            print(json.dumps(task), file=process.stdin, flush=True)
        started = compiling = False
        left = {True: limit_s, False: SETUP_SECONDS}  # by whether the solver's clock runs
        while True:
            counted, since = started and not compiling, time.monotonic()
            try:
                message = self.messages.get(timeout=max(left[counted], 0))
            except queue.Empty:
                self.close()
                return {"failure": f"ran past the limit of {limit_s:g} s", "seconds": limit_s}
            left[counted] -= time.monotonic() - since
            if "answer" in message:
                return message["answer"]
            if "gone" in message:
                cause = f"its process ended with code {self.close()}"
                return {"failure" if started else "unable": cause}
            started, compiling = (
                message.get("started", started),
                message.get("compiling", compiling),
            )

    def close(self) -> int | None:
        process, self.process = self.process, None
        if process is None:
            return None
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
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
        threading.Thread(
            target=_pump, args=(self.process.stdout, self.messages), daemon=True
        ).start()
        return self.process

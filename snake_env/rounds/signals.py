"""Turning a request to stop, or a call that takes too long, into an exception."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
AGAIN_S = 1.0  # a driver that swallows the alarm gets another this much later


class Terminated(SystemExit):
    """Its code is the shell's for that signal."""


class TimeUp(BaseException):
    """No `except Exception` in a driver catches it."""


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _handling(numbers: list[Any], handler: Any) -> Iterator[None]:
    before = {n: signal.signal(n, handler) for n in numbers} if _in_main_thread() else {}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, signal.SIG_DFL if old is None else old)


@contextmanager
def catching_termination() -> Iterator[None]:
    """The first such signal raises Terminated. Later ones wait for the way back to be done. One
    that is ignored, as under `nohup`, stays so."""
    caught: list[int] = []

    def stop(number: int, _: object) -> None:
        caught.append(number)
        if len(caught) == 1:
            raise Terminated(128 + number)

    def interrupt(*_: object) -> None:
        raise KeyboardInterrupt

    heeded = [number for number in _ENDINGS if signal.getsignal(number) is not signal.SIG_IGN]
    # Some drivers take Ctrl-C over, and disconnect before the chip can be tuned back.
    taken = [signal.SIGINT] if callable(signal.getsignal(signal.SIGINT)) else []
    with _handling(heeded, stop), _handling(taken, interrupt):
        yield


def within(seconds: float, work: Callable[[], Any]) -> Any:
    """What `work` returns, or TimeUp. It runs in this thread wherever an alarm can reach it, since
    many drivers belong to the thread that opened them."""
    if not (hasattr(signal, "SIGALRM") and _in_main_thread()):
        return _in_a_thread(seconds, work)

    def ring(*_: object) -> None:
        raise TimeUp

    with _handling([signal.SIGALRM], ring):
        earlier = signal.setitimer(signal.ITIMER_REAL, seconds, AGAIN_S)
        try:
            return work()
        finally:
            signal.setitimer(signal.ITIMER_REAL, *earlier)


def _in_a_thread(seconds: float, work: Callable[[], Any]) -> Any:
    answer: Future[Any] = Future()

    def run() -> None:
        try:
            answer.set_result(work())
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    if not answer.done():
        raise TimeUp
    return answer.result()

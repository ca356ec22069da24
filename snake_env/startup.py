"""Ctrl-C while the command is still importing the package ends it without a traceback."""

import os
import signal
import sys
import threading


def _exit_quietly(signal_number: int, frame: object) -> None:
    os._exit(128 + signal_number)  # the status that shells give to a death by that signal


def end_of_start_up() -> None:
    """From here on, Ctrl-C raises KeyboardInterrupt again."""
    if signal.getsignal(signal.SIGINT) is _exit_quietly:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _is_the_command() -> bool:
    """Whether this process is `snake-env` or `python -m snake_env`, and not a user's program."""
    program, *arguments = getattr(sys, "argv", None) or [""]
    if program == "-m":  # Python puts this in argv until it has found the module.
        module = sys.orig_argv[-len(arguments) - 1]
        return module in ("snake_env", "-msnake_env")
    name = os.path.basename(program)  # noqa: PTH119 (pathlib is slow to import)
    return name.removesuffix(".exe") == "snake-env"


def _may_set_handler() -> bool:
    """Only the main thread can, and a handler that someone else has set must stay."""
    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return is_default and threading.current_thread() is threading.main_thread()


if _is_the_command() and _may_set_handler():
    signal.signal(signal.SIGINT, _exit_quietly)

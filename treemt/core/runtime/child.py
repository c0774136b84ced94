"""Runs a command of treemt in a process of its own, which dies with the one that started it.

The process is spawned, since LightGBM's threads do not survive a fork.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import BinaryIO

from treemt.core.runtime.errors import TreemtError

_IS_CHILD = "TREEMT_CHILD"  # in the environment: standard input is a pipe that the parent holds
_PR_SET_PDEATHSIG = 1
_GRACE = 0.5  # seconds that an interrupted child has to clean up
log = logging.getLogger("treemt")


def run_child(arguments: Sequence[str], output: BinaryIO | None, on_terminal: bool) -> float:
    """Runs `treemt ARGUMENTS`, and returns the megabytes of its largest process, or else 0.

    Its messages go to the logger, as does what it prints unless there is an `output`. With
    `on_terminal` they go straight to standard error, where it can draw progress bars.
    """
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "treemt", *arguments],
        stdin=subprocess.PIPE,
        stdout=output or (sys.stderr if on_terminal else subprocess.PIPE),
        stderr=sys.stderr if on_terminal else subprocess.PIPE if output else subprocess.STDOUT,
        env=os.environ | {"PYTHONPATH": path, _IS_CHILD: "1"},
    ) as process:
        try:
            complaint = _relay(process.stderr or process.stdout or ())
            megabytes = _wait(process)
        except BaseException:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE)
            process.kill()
            raise
    if process.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    if process.returncode < 0:
        raise TreemtError(
            f"`treemt {arguments[0]}` was ended by signal {-process.returncode}. If the memory ran"
            " out, try fewer jobs or a lower `memory` in [train]."
        )
    if process.returncode:
        raise TreemtError(complaint or f"`treemt {arguments[0]}` failed.")
    return megabytes


def die_with_parent() -> None:
    """If `run_child` started this process, makes it end when its parent does, even by SIGKILL."""
    if not os.environ.pop(_IS_CHILD, "") or sys.platform == "win32":
        return
    if sys.platform == "linux":  # whose signal works even while a kernel holds the GIL
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _relay(lines: Iterable[bytes]) -> str:
    """Logs a child's lines as they come. Returns its error message, or else its last lines."""
    error, last = list[str](), deque[str](maxlen=5)
    for line in (line.decode(errors="replace").rstrip("\r\n") for line in lines):
        last.append(line)
        if error or line.startswith(("error: ", "Error: ")):  # ours, or click's
            error.append(line)
        elif line.startswith("warning: "):
            log.warning(line.removeprefix("warning: "))
        else:
            log.info(line)
    return "\n".join(error).partition(": ")[2] or "\n".join(last)


def _wait(process: "subprocess.Popen[bytes]") -> float:
    if sys.platform == "win32":
        process.wait()
        return 0
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6

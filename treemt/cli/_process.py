"""Standard streams and signals, set up once for the whole process."""

import io
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# What a shell reports for a program ended by SIGINT and by SIGPIPE.
INTERRUPTED = 130
PIPE_CLOSED = 141

_GRACE = 0.7  # Seconds that Ctrl-C leaves for an orderly exit.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From malloc.h.


def use_utf8() -> None:
    """Write UTF-8 with LF line ends, whatever the locale and the system."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def keep_freed_memory() -> None:
    """Have glibc keep some freed memory for the next arrays. By default it hands that back at once,
    and a third of the time then goes into page faults."""
    if mallopt := _libc_function("mallopt"):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 192 << 20)


def release_freed_memory() -> None:
    """Have glibc return freed memory to the system, in a process that is done with large arrays."""
    if trim := _libc_function("malloc_trim"):
        trim(0)


def _libc_function(name: str) -> Any:
    """A function of Linux's C library, or None where there is no such function."""
    if sys.platform != "linux":
        return None
    import ctypes

    return getattr(ctypes.CDLL(None), name, None)


@contextmanager
def dying_of_interrupts() -> Iterator[None]:
    """After Ctrl-C, die of SIGINT: a shell stops its loop only for a program that does.

    Python does so after its own clean-up, if a KeyboardInterrupt is left unhandled.
    """
    interrupted = False

    def interrupt(*_: Any) -> None:
        nonlocal interrupted
        interrupted = True
        sys.excepthook = lambda *_: None
        sys.unraisablehook = lambda _: None
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is in a background job
        signal.signal(signal.SIGINT, interrupt)
        _enforce_interrupts()
    try:
        yield
    except SystemExit as ending:
        interrupted |= ending.code == INTERRUPTED
        raise
    finally:
        # Whatever it became on its way here: an import that is cut short may raise ImportError.
        if interrupted:
            interrupt()


def _enforce_interrupts() -> None:
    """Make Ctrl-C end the process even inside compiled code, which raises no KeyboardInterrupt.

    That code must have released the GIL. Exiting abruptly is safe: outputs appear whole or not at
    all, and workers die with their parent.
    """
    if sys.platform == "win32":
        return
    receiver, sender = os.pipe()
    os.set_blocking(sender, False)
    signal.set_wakeup_fd(sender, warn_on_full_buffer=False)

    def watch() -> None:
        while signal.SIGINT not in os.read(receiver, 64):
            pass
        time.sleep(_GRACE)
        import ctypes

        # Only the main thread may call `signal.signal`, and that is the one that is stuck.
        ctypes.CDLL(None).signal(signal.SIGINT, ctypes.c_void_p(signal.SIG_DFL))
        signal.raise_signal(signal.SIGINT)
        os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()


def finish_output() -> None:
    """Drop output that can no longer be written, or Python would complain of it while exiting."""
    for stream in sys.stdout, sys.stderr:
        try:
            if stream is not None:
                stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

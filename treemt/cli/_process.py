"""Standard streams and signals, set up once for the whole process."""

import io
import os
import signal
import sys
import threading
import time

# What a shell reports for a program ended by SIGINT and by SIGPIPE.
INTERRUPTED = 130
PIPE_CLOSED = 141

_GRACE = 0.7  # Seconds that Ctrl-C leaves for an orderly exit.


def use_utf8() -> None:
    """Write UTF-8 with LF line ends, whatever the locale and the system."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def enforce_interrupts() -> None:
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

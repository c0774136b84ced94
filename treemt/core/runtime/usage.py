"""A command's time and memory, as a row of the table with which the pipeline ends."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

USAGE = "TREEMT_USAGE"  # names a file for the row, and thereby the stage
HEADER = f"{'stage':16}{'time':>10}  largest process"


@contextmanager
def recorded_usage() -> Iterator[None]:
    path, start = os.environ.pop(USAGE, ""), time.perf_counter()
    try:
        yield
    finally:
        if path:
            row = f"{os.path.basename(path):16}{time.perf_counter() - start:8,.1f} s{_peak():>17}"
            with suppress(OSError):  # the work is done, and counts for more
                os.makedirs(os.path.dirname(path), exist_ok=True)
                with open(path, "w", encoding="utf-8") as file:
                    print(row, file=file)


def _peak() -> str:
    if sys.platform == "win32":
        return ""
    from resource import RUSAGE_CHILDREN, RUSAGE_SELF, getrusage

    size = max(getrusage(who).ru_maxrss for who in (RUSAGE_SELF, RUSAGE_CHILDREN))
    return f"{size * (1 if sys.platform == 'darwin' else 1024) / 1e6:,.0f} MB"

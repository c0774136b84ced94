"""Progress bars on standard error, shown only when it is a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Total = int | Callable[[], int | None] | None  # a function is called only if a bar is shown

_DELAY = 0.5  # Seconds before a bar appears, so that quick work shows none.


def progress(
    iterable: Iterable[Item], description: str, unit: str, total: Total = None
) -> Iterator[Item]:
    """The items of `iterable`, counted on a bar."""
    if not _on_terminal():
        return iter(iterable)
    if total is None and isinstance(iterable, Sized):
        total = len(iterable)

    def counted() -> Iterator[Item]:
        with progress_bar(description, unit, total) as advance:
            for item in iterable:
                yield item
                advance(1)

    return counted()


@contextmanager
def progress_bar(
    description: str, unit: str, total: Total = None
) -> Iterator[Callable[..., object]]:
    """Shows a bar during the block. Yields `advance(n=1)`, which counts `n` more units as done."""
    if not _on_terminal():
        yield lambda n=1: None
        return

    from tqdm import tqdm  # Slow to import, and most runs in a pipeline never need it.

    tqdm.monitor_interval = 0  # Its thread could hold the lock of stderr while workers are forked.
    with tqdm(
        desc=description,
        unit=f" {unit}",
        total=total() if callable(total) else total,
        leave=False,
        dynamic_ncols=True,
        miniters=1,
        delay=_DELAY,
    ) as bar:
        yield bar.update


def print_message(text: str) -> None:
    """Write a line to standard error without tearing a bar."""
    if _on_terminal() and "tqdm" in sys.modules:
        text = "\r\x1b[K" + text  # Erases the bar, which its next update draws again.
    if sys.stderr is not None:
        sys.stderr.write(text + "\n")
        sys.stderr.flush()


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()

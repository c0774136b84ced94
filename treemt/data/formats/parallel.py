"""Reads files side by side, and refuses those of unequal length."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, zip_longest

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.streams import display_name
from treemt.data.formats.lines import Entry, read_lines

Row = tuple[Entry, ...]
Reader = Callable[[str, str | None], Iterator[Entry]]  # of a path in an encoding


def read_parallel_lines(
    paths: Sequence[str], encoding: str | None = None, read: Reader | None = None
) -> Iterator[tuple[str, ...]]:
    """The files' lines side by side, such as translations and their references."""
    check_standard_input(paths)
    streams = [read(x, encoding) if read else enumerate(read_lines(x, encoding), 1) for x in paths]
    for row in zip_entries(paths, streams):
        yield tuple(text for _, text in row)


def check_standard_input(paths: Sequence[str | None]) -> None:
    if paths.count("-") > 1:
        raise TreemtError("only one input can be standard input (-). Name files for the others.")


def zip_entries(paths: Sequence[str], streams: Sequence[Iterator[Entry]]) -> Iterator[Row]:
    """Yields rows with an entry from each stream. Raises InputError if their lengths differ.

    Empty lines at the end are dropped, unless another file has text beside them.
    """
    rows = zip_longest(*streams)
    done = 0
    blanks = 0  # rows that are empty in every file, held back
    first_blank: Row = ()
    for row in rows:
        if not all(row):
            _check_rest(paths, chain([row], rows), done, blanks)
            return
        if row[0][1] or any(text for _, text in row):
            if blanks:
                for offset in range(blanks):
                    yield tuple((line + offset, "") for line, _ in first_blank)
            done, blanks = done + blanks + 1, 0
            yield row
        else:
            first_blank = first_blank if blanks else row
            blanks += 1


def _check_rest(
    paths: Sequence[str], rows: Iterator[tuple[Entry | None, ...]], done: int, blanks: int
) -> None:
    """Once a file has ended, the others may hold nothing but empty lines."""
    counts = [done] * len(paths)
    extra = None
    for number, row in enumerate(rows, done + blanks + 1):
        for file, entry in enumerate(row):
            if entry and entry[1]:
                counts[file] = number
                extra = extra or (display_name(paths[file]), entry[0])
    if extra:
        sizes = ", ".join(
            f"{display_name(path)} has {count}" for path, count in zip(paths, counts, strict=True)
        )
        hint = ""
        if 1 in counts and max(counts) > 2:
            hint = " A CR alone, as old Macs wrote it, ends no line."
        raise InputError(
            *extra,
            f"this sentence has no partner, because the files differ in length: {sizes}. "
            "Give each file the same sentences in the same order; an empty line counts as one."
            " For running text, `treemt clean --align-sentences` finds the pairs." + hint,
            "unequal lengths",
        )

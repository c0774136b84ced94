"""Finds where each tree begins and ends in a file of brackets or Moses XML.

A truncated tree looks like the first line of an indented one, and an empty line may be a failed
parse or the gap between indented trees. The next line settles the first, the layout the second.
"""

import re
from collections.abc import Iterable, Iterator

from treemt.data.formats.brackets import nodes_left_open
from treemt.data.formats.limits import MAX_BYTES
from treemt.data.formats.lines import OVERSIZED, Entry

_FIRST_LABEL = re.compile(r"[ \t]*\([ \t]*([^() \t]*)")
_ROOT_LABELS = ("", "ROOT", "TOP", "S1", "VROOT")
_LOOK_AHEAD = 200  # lines that are searched for an indented tree before any is yielded


def split_trees(batches: Iterable[list[str]], first: int, keep_trailing: bool) -> Iterator[Entry]:
    """An entry for each tree and each empty line, counting lines from `first`."""
    splitter = _Splitter()
    number = first - 1
    for batch in batches:
        if not batch:
            yield from splitter.pause()
        elif not splitter.started:
            splitter.indented = _has_indented_tree(batch[:_LOOK_AHEAD])
        for line in batch:
            number += 1
            if splitter.idle and line and line.count("(") == line.count(")"):
                yield number, line
            else:
                yield from splitter.add(number, line)
    yield from splitter.give_up()
    if keep_trailing:
        yield from splitter.take_blanks()


class _Splitter:
    def __init__(self) -> None:
        self.started = False  # some tree has been yielded
        self.idle = False  # started, and nothing is held back
        self.indented = False  # trees span lines, so empty lines mean nothing
        self._blanks = range(0)  # the numbers of empty lines that are held back
        self._lines: list[str] = []  # of the unfinished tree
        self._first = self._depth = self._size = self._indent = 0
        self._label = ""
        self._may_be_flush = False  # its first line closes nothing, as in `(ROOT`

    def add(self, number: int, line: str) -> Iterator[Entry]:
        if self._lines and not self._continues(line):
            yield from self.give_up()
        if self._lines:
            self._extend(line)
        elif line:
            self._begin(number, line)
        else:
            self._blanks = range(self._blanks.start if self._blanks else number, number + 1)
        if self._lines and self._depth <= 0:
            self.indented |= len(self._lines) > 1 and all(self._lines)
            yield from self.take_blanks()
            yield self._first, "\n".join(self._lines)
            self._lines, self.started = [], True
        self.idle = self.started and not self._lines and not self._blanks

    def pause(self) -> Iterator[Entry]:
        """Yields what is held back when a pipe goes quiet: its writer may be awaiting an answer."""
        if self._lines and not self.indented:
            continued = any(_indent(line) > self._indent for line in self._lines)
            if not continued and (self.started or not self._may_be_flush):
                yield from self.give_up()
        if not self._lines:
            yield from self.take_blanks()

    def give_up(self) -> Iterator[Entry]:
        """Ends the unfinished tree. Lines that were not indented under it are trees after all."""
        if not self._lines:
            return
        lines, self._lines, self.started = self._lines, [], True
        yield from self.take_blanks()
        if self.indented or any(_indent(line) > self._indent for line in lines):
            yield self._first, "\n".join(lines).rstrip("\n")
            return
        for number, line in enumerate(lines, self._first):
            if line:
                yield from self.take_blanks()
                yield number, line
            else:
                self._blanks = range(self._blanks.start if self._blanks else number, number + 1)

    def take_blanks(self) -> Iterator[Entry]:
        blanks, self._blanks = self._blanks, range(0)
        if not self.indented:
            for number in blanks:
                yield number, ""

    def _begin(self, number: int, line: str) -> None:
        label = _FIRST_LABEL.match(line)
        self._lines, self._first, self._size = [line], number, len(line)
        self._indent, self._label = _indent(line), label[1] if label else ""
        self._may_be_flush = ")" not in line and "\0" not in line
        whole = not label or line.count("(") <= line.count(")")
        self._depth = 0 if whole else nodes_left_open(line)

    def _extend(self, line: str) -> None:
        self._size += len(line.encode(errors="replace")) + 1
        if self._size <= MAX_BYTES:
            self._lines.append(line)
            self._depth += nodes_left_open(line)
        elif not self._lines[0].endswith(OVERSIZED):
            self._lines = [self._lines[0] + OVERSIZED]

    def _continues(self, line: str) -> bool:
        label = _FIRST_LABEL.match(line)
        deeper = _indent(line) > self._indent
        if not label:
            return deeper or not line.strip(") \t")
        if label[1] in _ROOT_LABELS:
            return deeper and self._may_be_flush and not self._label  # `(`, then `(TOP`
        return deeper or (self._may_be_flush and label[1] != self._label)


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip(" \t"))


def _has_indented_tree(lines: list[str]) -> bool:
    """Whether any tree spans several lines. The first cannot tell, as short trees fit on one."""
    splitter = _Splitter()
    for number, line in enumerate(lines):
        for _ in splitter.add(number, line):
            pass
    return splitter.indented

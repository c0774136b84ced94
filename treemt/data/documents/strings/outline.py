"""The entries of a file that has keys, with their places in its text."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field

from treemt.data.documents.passages import Key
from treemt.data.documents.source import Edit, edited
from treemt.data.text.spans import Span

_REMARK = re.compile(r"[ \t]+(#.*|//.*|/\*.*\*/|<!--.*-->)[ \t]*(?=[\r\n]|\Z)")


@dataclass(eq=False)
class Entry:
    """A key with its value, which is a text, a list, further entries, or something else."""

    key: str
    start: int
    stop: int
    key_span: Span = (0, 0)
    value_span: Span = (0, 0)
    text: str | None = None
    children: list["Entry"] = field(default_factory=list)
    is_list: bool = False
    separator: str = ""  # between its children, beside blanks
    is_indented: bool = False  # its lines move with its first

    @property
    def is_leaf(self) -> bool:
        """A list counts as one value, since its items have only their places."""
        return self.is_list or not self.children

    @property
    def content(self) -> str:
        """Its texts, however they are spelled."""
        return self.text or "\n".join(child.content for child in self.children)

    def get(self, key: str) -> "Entry | None":
        return next((child for child in self.children if child.key == key), None)

    def leaves(self, path: Key = ()) -> Iterator[tuple[Key, "Entry"]]:
        for child in self.children:
            own = (*path, child.key)
            yield from [(own, child)] if child.is_leaf else child.leaves(own)


def entry_of(key: Key, entries: Container[Key]) -> Key | None:
    """The one of `entries` that the passage with this key lies in."""
    return next((key[:n] for n in range(1, len(key) + 1) if key[:n] in entries), None)


def gap_before(text: str, offset: int) -> str:
    """The blanks before an entry, from the last line break on. A space if it shares its line."""
    start = offset
    while start and text[start - 1] in " \t":
        start -= 1
    if start and text[start - 1] not in "\r\n":
        return text[start:offset]
    return "\n" + text[start:offset]


def grafted(
    text: str, root: Entry, new_text: str, new_root: Entry, replaced: Container[Key]
) -> str:
    """A file's text with the entries of a newer file that it lacks, and with those that are to be
    `replaced`. All else stays as it is."""

    def copied(entry: Entry, beside: Entry) -> str:
        copy = new_text[entry.start : entry.stop]
        if not entry.is_indented:
            return copy
        old, new = gap_before(new_text, entry.start), gap_before(text, beside.start)
        return copy.replace(old, new) if old[:1] == new[:1] == "\n" else copy

    def edits(parent: Entry, new_parent: Entry, path: Key) -> Iterator[Edit]:
        known, last = {x.key: x for x in parent.children}, parent.children[-1]
        for entry in new_parent.children:
            own = (*path, entry.key)
            if entry.key not in known:
                remark = None if parent.separator else _REMARK.match(text, last.stop)
                at = remark.end() if remark else last.stop
                blank_line = "\n" if new_text.endswith("\n\n", 0, entry.start) else ""
                gap = parent.separator + blank_line + (gap_before(text, last.start) or " ")
                yield at, at, gap + copied(entry, last)
                continue
            last = known[entry.key]
            if own in replaced:
                yield last.start, last.stop, copied(entry, last)
            elif not (last.is_leaf or entry.is_leaf):
                yield from edits(last, entry, own)

    return edited(text, edits(root, new_root, ())) if root.children else new_text

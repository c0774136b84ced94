"""JSON with the place of each value. Comments and last commas are read, as browsers and apps do."""

import json
import re

from treemt.core.runtime.errors import InputError
from treemt.data.documents.source import Text
from treemt.data.documents.strings.outline import Entry
from treemt.data.formats.limits import quote

_GAP = re.compile(r"(?>\s+|//[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"')
_OTHER = re.compile(r"true|false|null|-?\d+(\.\d+)?([eE][-+]?\d+)?")


def json_outline(file: Text, name: str) -> Entry:
    reader = _Reader(file, name)
    root = reader.value(Entry("", reader.at, 0))
    if reader.at < len(file.text):
        raise reader.error("the end of the file")
    return root


class _Reader:
    def __init__(self, file: Text, name: str) -> None:
        self.file, self.text, self.name, self.at = file, file.text, name, 0
        self._move_to(0)

    def value(self, entry: Entry) -> Entry:
        """Reads the value of an entry."""
        start, first = self.at, self.text[self.at : self.at + 1]
        if first in ("{", "["):
            entry.is_list, entry.separator = first == "[", ","
            stop = self._children(entry, "]" if entry.is_list else "}")
        elif first == '"':
            entry.text, stop = self._string()
        elif found := _OTHER.match(self.text, start):
            stop = found.end()
        else:
            raise self.error("a value")
        entry.value_span, entry.stop, entry.is_indented = (start, stop), stop, True
        self._move_to(stop)
        return entry

    def error(self, expected: str) -> InputError:
        found = quote(self.text[self.at : self.at + 30].partition("\n")[0])
        message = f"bad JSON: expected {expected}, but found {found}. Mend it."
        return InputError(self.name, self.file.row(self.at), message, "malformed JSON")

    def _children(self, parent: Entry, end: str) -> int:
        self._move_to(self.at + 1)
        while not self.text.startswith(end, self.at):
            entry = Entry(str(len(parent.children)), self.at, 0)
            if not parent.is_list:
                entry.key, stop = self._string()
                entry.key_span = self.at, stop
                self._move_to(stop)
                self._pass(":")
            parent.children.append(self.value(entry))
            if not self.text.startswith(end, self.at):
                self._pass(",")
        return self.at + 1

    def _string(self) -> tuple[str, int]:
        found = _STRING.match(self.text, self.at)
        try:
            return json.loads(found[0] if found else "", strict=False), found.end() if found else 0
        except ValueError:
            raise self.error("a string") from None

    def _pass(self, mark: str) -> None:
        if not self.text.startswith(mark, self.at):
            raise self.error(repr(mark))
        self._move_to(self.at + 1)

    def _move_to(self, offset: int) -> None:
        """Goes there, and on past any blanks and comments."""
        gap = _GAP.match(self.text, offset)
        self.at = gap.end() if gap else offset

"""Apple's .strings files."""

import re

from treemt.core.runtime.errors import InputError
from treemt.data.documents.source import Source, Text
from treemt.data.documents.strings.backslashes import escaped, unescaped
from treemt.data.documents.strings.keyed import Strings
from treemt.data.documents.strings.messages import Message
from treemt.data.documents.strings.outline import Entry
from treemt.data.formats.limits import quote

_GAP = r"(?>\s+|//[^\r\n]*|/\*.*?\*/)*+"
_TEXT = r"""("(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+'|[\w$+/:.\-]++)"""
_ENTRY = re.compile(rf"{_TEXT}{_GAP}(?:={_GAP}{_TEXT}{_GAP})?;", re.DOTALL)


class AppleStrings(Strings):
    def __init__(self, source: Source) -> None:
        super().__init__(source, Text(source))
        text, gaps = self.file.text, re.compile(_GAP, re.DOTALL)
        self.outline, at = Entry("", 0, len(text)), 0
        while (gap := gaps.match(text, at)) and (at := gap.end()) < len(text):
            if not (found := _ENTRY.match(text, at)):
                problem = f'expected "key" = "text"; but found {quote(text[at : at + 60])}.'
                raise InputError(source.name, self.file.row(at), f"{problem} Mend the entry.")
            # A key that stands alone is its own text.
            span = found.span(2) if found[2] else (found.end(1), found.end(1))
            key, value = _plain(found[1]), _plain(found[2] or found[1])
            self.outline.children.append(
                entry := Entry(key, *found.span(), found.span(1), span, value)
            )
            self.translate(entry, (key,))
            at = found.end()

    def spelled(self, message: Message, entry: Entry) -> str:
        text = escaped(message.text, '"', form=r"\U{:04X}")
        return f'"{text}"' if self.raw(entry.value_span) else f' = "{text}"'


def _plain(text: str) -> str:
    return unescaped(text[1:-1]) if text[0] in "\"'" else text

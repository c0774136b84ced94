"""Java's properties files, whose messages with arguments are read by MessageFormat."""

import re

from treemt.core.runtime.errors import InputError
from treemt.data.documents.source import MARKED, Source, Text
from treemt.data.documents.strings.backslashes import escaped, unescaped
from treemt.data.documents.strings.keyed import Strings
from treemt.data.documents.strings.messages import Message
from treemt.data.documents.strings.outline import Entry
from treemt.data.documents.strings.syntaxes import JAVA, Syntax

_GOES_ON = r"\\(?:\r\n|[\r\n])[ \t\f]*+"
_BLANKS = rf"(?:[ \t\f]|{_GOES_ON})*+"
_LINE = re.compile(
    rf"[ \t\f\r\n]*+(?:([#!][^\r\n]*)|((?:{_GOES_ON}|\\.|[^=: \t\f\r\n])*+){_BLANKS}[=:]?{_BLANKS}"
    rf"((?:{_GOES_ON}|\\.|[^\r\n])*+))"
)


class Properties(Strings):
    def __init__(self, source: Source) -> None:
        try:
            file = Text(source)
        except InputError:
            file = Text(source, "latin-1")  # the format's own encoding
        super().__init__(source, file)
        self.syntax, self.outline = Syntax(quoting=JAVA), Entry("", 0, len(file.text))
        # Only a file that has other letters as they are shows that its reader takes them.
        is_unicode = file.encoding.startswith("utf") and not source.data.isascii()
        self._numbered = "" if is_unicode else "\u0100-\U0010ffff"
        self._numbered += "\x80-\xff" if source.data.isascii() else ""
        self._form = r"\u{:04X}" if re.search(r"\\u\d{0,3}[A-F]", file.text) else r"\u{:04x}"
        is_marked = False
        for found in _LINE.finditer(file.text):
            if found[2] or found[3]:
                key, text = (unescaped(_joined(x)) for x in (found[2], found[3]))
                entry = Entry(key, found.start(2), found.end(), found.span(2), found.span(3), text)
                self.outline.children.append(entry)
                if is_marked:
                    self.skip(MARKED, file.row(entry.start))
                else:
                    self.translate(entry, (key,))
            is_marked = "NOI18N" in (found[1] or "")

    def spelled(self, message: Message, entry: Entry) -> str:
        raw = self.raw(entry.value_span)
        specials = "".join(
            c for c in "=:#!'\"" if f"\\{c}" in raw and not re.search(rf"(?<!\\){c}", raw)
        )
        text = escaped(message.text, specials, self._numbered, self._form)
        return (
            "\\" + text
            if text.startswith((" ", "=", ":")) and not raw.startswith(text[0])
            else text
        )


def _joined(text: str) -> str:
    return re.sub(rf"(\\\\)|{_GOES_ON}", lambda found: found[1] or "", text)

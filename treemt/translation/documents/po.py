"""gettext catalogues, through the reader of corpora. Empty entries are filled, and marked fuzzy."""

import re
from collections.abc import Iterator

from treemt.core.runtime.errors import InputError
from treemt.data.formats.po import CHARSET, CREDITS, Message, messages_in, plural_forms, setting
from treemt.data.formats.units import Content, usable_encoding
from treemt.translation.documents.passages import NOTE, Passage
from treemt.translation.documents.source import Edit, Source, Text, edited

_ESCAPES = str.maketrans(
    {c: "\\" + x for c, x in zip('\\"\a\b\f\n\r\t\v', '\\"abfnrtv', strict=True)}
)


class Catalogue:
    """A PO `Document`, with a passage for each empty translation."""

    def __init__(self, source: Source) -> None:
        declared = CHARSET.search(source.data[:20_000].decode("latin-1"))
        self.file = Text(source, usable_encoding(declared[1]) if declared else None)
        self.lines, self.language = self.file.lines(), source.language
        text = "".join(line + "\n" for _, line in self.lines).encode()
        messages = [*messages_in(Content(source.name, "utf-8", text, iter(())), self.file.encoding)]
        self.header = next(
            (x for x in messages[:1] if "msgstr" in x.texts and not x.texts.get("msgid")), None
        )
        self.settings = self.header.texts.get("msgstr", "") if self.header else ""
        if not setting(self.settings, "Language") and self.language:
            self._set("Language", self.language.replace("-", "_"))
        self.entries: list[tuple[Message, dict[str, Passage | str]]] = []
        for message in messages:
            texts = message.texts
            if message.left_out == "obsolete" or texts.get("msgid", "") in ("", *CREDITS):
                continue
            forms = {"msgstr": "msgid"}
            if "msgid_plural" in texts:
                if not re.search(r"nplurals=\s*\d", setting(self.settings, "Plural-Forms")):
                    self._set("Plural-Forms", self._plural_rule(source.name, message))
                one, count = plural_forms(self.settings)
                forms = {
                    f"msgstr[{n}]": "msgid_plural" if n != one or count == 1 else "msgid"
                    for n in range(count)
                }
            if not all(map(texts.get, forms)):
                filled = {
                    key: texts.get(key) or Passage([texts[id]], True) for key, id in forms.items()
                }
                self.entries.append((message, filled))
        found = (x for _, forms in self.entries for x in forms.values())
        self.passages = [x for x in found if isinstance(x, Passage)]

    def write(self) -> bytes:
        edits = [edit for entry in self.entries for edit in self._edits(*entry)]
        fits = self.file.can_hold("".join(text for _, _, text in edits))
        if not fits or re.search(r"charset=(CHARSET|(US-)?ASCII)\b", self.settings, re.IGNORECASE):
            self._set("Content-Type", "text/plain; charset=UTF-8")
        if self.header and self.settings != self.header.texts["msgstr"]:
            edits.append((*self._span(self.header), self._fields({"msgstr": self.settings})))
        elif self.settings and not self.header:
            self._set("Content-Type", "text/plain; charset=UTF-8")
            header = self._fields({"msgid": "", "msgstr": self.settings})
            edits.insert(0, (0, 0, header + 2 * self.file.newline))
        return self.file.encoded(edited(self.file.text, edits))

    def _edits(self, message: Message, forms: dict[str, Passage | str]) -> Iterator[Edit]:
        texts = {key: x if isinstance(x, str) else x.text for key, x in forms.items()}
        yield *self._span(message), self._fields(texts)
        comments = self._comments(message)
        yield from self._notes(comments, forms)
        if message.left_out == "fuzzy":
            return
        flags = [row for row in comments if self.lines[row][1].startswith("#,")]
        if flags:
            yield self.lines[flags[-1]][0] + 2, self.lines[flags[-1]][0] + 2, " fuzzy,"
            return
        before = comments.stop
        while before - 1 in comments and self.lines[before - 1][1].startswith("#|"):
            before -= 1
        yield self.lines[before][0], self.lines[before][0], "#, fuzzy" + self.file.newline

    def _comments(self, message: Message) -> range:
        """The rows of the comments above a message."""
        row = message.line - 1
        while row and re.match(r"#(?!~)", self.lines[row - 1][1]):
            row -= 1
        return range(row, message.line - 1)

    def _notes(self, comments: range, forms: dict[str, Passage | str]) -> Iterator[Edit]:
        """Yields the edits that put the warnings first among a message's comments, in place of
        those of an earlier draft."""
        notes = dict.fromkeys(x for p in forms.values() if isinstance(p, Passage) for x in p.notes)
        if notes:
            start = self.lines[comments.start][0]
            yield start, start, "".join(f"# {note}{self.file.newline}" for note in notes)
        for row in comments:
            if self.lines[row][1].startswith(f"# {NOTE} "):
                yield self.lines[row][0], self.lines[row + 1][0], ""

    def _span(self, message: Message) -> tuple[int, int]:
        """The start and stop, in the file's text, of a message's msgstr lines."""
        start, last = self.lines[message.translated[-1] - 1]
        return self.lines[message.translated[0] - 1][0], start + len(last)

    def _fields(self, texts: dict[str, str]) -> str:
        lines = []
        for key, text in texts.items():
            parts = re.findall(r"[^\n]*\n|[^\n]+", text) or [""]
            if len(parts) > 1:
                parts.insert(0, "")
            quoted = [f'"{part.translate(_ESCAPES)}"' for part in parts]
            lines += [f"{key} {quoted[0]}", *quoted[1:]]
        return self.file.newline.join(lines)

    def _set(self, name: str, value: str) -> None:
        line = f"{name}: {value}"
        self.settings, count = re.subn(f"(?im)^{name}:.*", lambda _: line, self.settings)
        if not count:
            if self.settings and not self.settings.endswith("\n"):
                self.settings += "\n"
            self.settings += line + "\n"

    def _plural_rule(self, name: str, message: Message) -> str:
        from babel import UnknownLocaleError
        from babel.messages.plurals import get_plural

        if not (code := setting(self.settings, "Language")):
            remedy = "Add Plural-Forms to its header, or give --target-language."
            raise InputError(name, message.line, f"the number of plural forms is unknown. {remedy}")
        try:
            return str(get_plural(code.partition("@")[0]))
        except (UnknownLocaleError, ValueError):
            return str(get_plural("en"))

"""gettext catalogues, through the reader of corpora. Empty entries are filled, and marked fuzzy."""

import re
from collections.abc import Iterator

from treemt.core.runtime.errors import InputError
from treemt.data.documents.passages import NOTE
from treemt.data.documents.source import Edit, Source, Text, edited
from treemt.data.documents.strings import messages, syntaxes
from treemt.data.documents.strings.keyed import Keyed
from treemt.data.documents.strings.outline import Entry
from treemt.data.documents.strings.plurals import counts_alike, gettext_rule
from treemt.data.formats.po import CHARSET, CREDITS, Message, messages_in, plural_numbers, setting
from treemt.data.formats.units import Content, usable_encoding

Forms = dict[str, messages.Message | str]  # by the keyword of each translation
_SYNTAXES = {  # by the flag NAME-format
    **dict.fromkeys(
        ["c", "objc", "python", "php", "perl", "ruby", "lua", "awk", "tcl", "go", "javascript"],
        syntaxes.C_FORMAT,
    ),
    **dict.fromkeys(["java-printf", "boost", "elisp", "gcc-internal"], syntaxes.C_FORMAT),
    **dict.fromkeys(["python-brace", "csharp", "c++", "rust"], syntaxes.BRACE_FORMAT),
    **dict.fromkeys(["qt", "qt-plural", "kde", "kde-kuit"], syntaxes.QT_FORMAT),
    "java": syntaxes.JAVA_FORMAT,
    "icu-message": syntaxes.ICU_FORMAT,
    "sh": syntaxes.Syntax(may_be_printf=False, marks=("$",)),
    "perl-brace": syntaxes.Syntax(may_be_printf=False, marks=("{",)),
    "no-c": syntaxes.Syntax(may_be_printf=False),
}
_ESCAPES = str.maketrans(
    {c: "\\" + x for c, x in zip('\\"\a\b\f\n\r\t\v', '\\"abfnrtv', strict=True)}
)


class Catalogue(Keyed):
    is_bilingual = True

    def __init__(self, source: Source) -> None:
        declared = CHARSET.search(source.data[:20_000].decode("latin-1"))
        super().__init__(source, Text(source, usable_encoding(declared[1]) if declared else None))
        self.lines, self.outline = self.file.lines(), Entry("", 0, len(self.file.text))
        text = "".join(line + "\n" for _, line in self.lines).encode(errors="replace")
        found = [*messages_in(Content(source.name, "utf-8", text, iter(())), self.file.encoding)]
        self.header = next(
            (x for x in found[:1] if "msgstr" in x.texts and not x.texts.get("msgid")), None
        )
        self.settings = self.header.texts.get("msgstr", "") if self.header else ""
        if not setting(self.settings, "Language") and source.language:
            self._set("Language", source.language.replace("-", "_"))
        self.entries: list[tuple[Message, Forms]] = []
        for message in found:
            if message.left_out != "obsolete" and message.texts.get("msgid"):
                self._read(message)
        if self.entries:
            self.check_language(setting(self.settings, "Language"))

    def _read(self, message: Message) -> None:
        texts, rows = message.texts, self._comments(message)
        comments = [self.lines[row][1] for row in rows]
        key = texts["msgid"] if "msgctxt" not in texts else f"{texts['msgctxt']}\4{texts['msgid']}"
        given = {name: text for name, text in texts.items() if name.startswith("msgstr") and text}
        own = [x for x in comments if x.startswith("# ") and not x.startswith(f"# {NOTE}")]
        start, content = self.lines[rows.start][0], [*given.values(), message.left_out, *own]
        self.outline.children.append(
            Entry(key, start, self._span(message)[1], text="\n".join(content))
        )
        # With a previous msgid, a fuzzy text is a person's translation of that one.
        is_draft = message.left_out == "fuzzy" and not any(x.startswith("#|") for x in comments)
        if is_draft and self.source.refresh:
            given = {}
        originals = self._originals(message)
        if originals.keys() <= given.keys() or texts["msgid"] in CREDITS:
            return
        flags = re.findall(r"([\w+\-]+)-format", " ".join(x for x in comments if x[:2] == "#,"))
        syntax = next(filter(None, map(_SYNTAXES.get, flags)), syntaxes.PLAIN)
        offset, forms = self.lines[message.line - 1][0], Forms()
        for name, text in originals.items():
            forms[name] = given.get(name) or self.message([text], offset, (key, name), syntax) or ""
        if all(forms.values()):
            self.entries.append((message, forms))

    def _originals(self, message: Message) -> dict[str, str]:
        """The source text of each translation that a message needs."""
        singular, plural = message.texts["msgid"], message.texts.get("msgid_plural")
        if plural is None:
            return {"msgstr": singular}
        if not any(plural_numbers(setting(self.settings, "Plural-Forms"))):
            if not (code := setting(self.settings, "Language")):
                remedy = "Add Plural-Forms to its header, or give --target-language."
                problem = f"the number of plural forms is unknown. {remedy}"
                raise InputError(self.source.name, message.line, problem)
            self._set("Plural-Forms", gettext_rule(code))
        forms, found = plural_numbers(setting(self.settings, "Plural-Forms")), {}
        for n, numbers in enumerate(forms):
            fits = numbers == [1] or (1 in numbers and forms[1:] and counts_alike(singular, plural))
            found[f"msgstr[{n}]"] = singular if fits else plural
        return found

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

    def _edits(self, message: Message, forms: Forms) -> Iterator[Edit]:
        texts = {key: x if isinstance(x, str) else x.text for key, x in forms.items()}
        yield *self._span(message), self._fields(texts)
        comments = self._comments(message)
        yield from self._notes(comments, forms)
        flags = [row for row in comments if self.lines[row][1].startswith("#,")]
        if all(isinstance(x, str) or x.is_confirmed for x in forms.values()):
            yield from map(self._without_fuzzy, flags)
            return
        if message.left_out == "fuzzy":
            return
        if flags:
            yield self.lines[flags[-1]][0] + 2, self.lines[flags[-1]][0] + 2, " fuzzy,"
            return
        before = comments.stop
        while before - 1 in comments and self.lines[before - 1][1].startswith("#|"):
            before -= 1
        yield self.lines[before][0], self.lines[before][0], "#, fuzzy" + self.file.newline

    def _without_fuzzy(self, row: int) -> Edit:
        start, line = self.lines[row]
        flags = [flag for flag in line[2:].split(",") if flag.strip() not in ("", "fuzzy")]
        if not flags:
            return start, self.lines[row + 1][0], ""
        return start + 2, start + len(line), ",".join(flags)

    def _comments(self, message: Message) -> range:
        """The rows of the comments above a message."""
        row = message.line - 1
        while row and re.match(r"#(?!~)", self.lines[row - 1][1]):
            row -= 1
        return range(row, message.line - 1)

    def _notes(self, comments: range, forms: Forms) -> Iterator[Edit]:
        """Yields the edits that put the warnings first among a message's comments, in place of
        those of an earlier draft."""
        passages = (p for x in forms.values() if not isinstance(x, str) for _, p in x.passages)
        notes = dict.fromkeys(note for passage in passages for note in passage.notes)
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

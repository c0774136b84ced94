"""USFM, the format of scripture. A verse is one passage, through any lines of poetry. Headings,
notes and captions are passages of their own, and references stay."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from treemt.core.runtime.errors import InputError
from treemt.data.documents.passages import Code, Key, Passage, Piece, Role
from treemt.data.documents.source import Document, Source, Text

_TOKEN = re.compile(
    r"(?P<note>\\\+?(?P<kind>f|fe|ef|x|ex|fig|ca|va|vp|rq|cat|ior|ref|pro)\s.*?\\\+?(?P=kind)\*)"
    r"|(?P<number>\s*+\\(?P<unit>[cv])\s++(?P<value>[^\s\\]++)[ \t]?)"
    r"|(?P<milestone>\\[\w\-]++ ?(?:\|[^\\]*+)?\\\*|//)"
    r"|(?P<closing>(?:\|[^\\|]*+)?\\\+?(?P<closed>[a-z]\w*+)\*)"
    r"|(?P<gap>\s*+)\\\+?(?P<name>[a-z][\w\-]*+)[ \t]?"
    r"|(?P<text>(?:[^\\|/\s]++|\s++(?!\\))++|\s++|.)",
    re.DOTALL,
)
_KEPT = re.compile(r"id|ide|usfm|sts|rem|r|mr|sr|cp|periph|restore")  # the whole line
_HEADING = re.compile(r"(h|toca?|i?mte?|m?s|sd|d|sp|qa|qd|cl|cd|lit|i[bempsoq]\w*?|ili)\d?")
_BODY = re.compile(r"(p|m|po|pr|cls|pm[ocr]?|pi|mi|nb|pc|ph|b|q[rcm]?|l[hf]|lim?|tr|pb|esbe?)\d?")
_CELL = re.compile(r"t[hc][rc]?\d+(-\d+)?")
_NOTE_TEXT = re.compile(r"(\\(?:ft|fqa?|fk|fl|fp|fw)\s)((?:[^\\]|\\\+|\\(?![fx]\w*[\s*]))*)")
_CAPTION = re.compile(r"(\\fig (?:(?:[^|]*\|){5}(?=[^|=]*\|[^|]*$))?)([^|]*)")  # of version 2 or 3
_LOOK_ALIKES = str.maketrans({"\\": "⧵", "|": "¦", "~": "∼"})
_LINE_END = re.compile(r"[ \t]*[\r\n]|\s*\\[cv] ")
_LINE = "line"  # names the code of a marker that begins a paragraph or a cell
Part = str | Passage


@dataclass
class _Block:
    """The pieces of a passage, while they are read."""

    key: Key
    start: int = 0
    pieces: list[Piece] = field(default_factory=list)


class Usfm(Document):
    """The key of a verse is its book, chapter and number, and then its part if headings divide
    it."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.file = Text(source)
        text = self.file.text
        if not (book := re.search(r"\\id\s+(\w+)", text) or re.search(r"()\\[cv] \d", text)):
            raise InputError(
                source.name, 1, "this is not USFM, since it has no \\id. Check the file."
            )
        self._verse = (book[1].upper(), "0", "0")
        self._counts, self._parts, self._block = (
            Counter[Key](),
            list[Part](),
            _Block((*self._verse, "id")),
        )
        self._is_heading, self._has_tildes = True, "~" in text
        done = 0
        while found := _TOKEN.match(text, done):
            done = self._read(found)
        self._end_block()

    def write(self) -> bytes:
        return self.file.encoded("".join(self._spelled(part) for part in self._parts))

    def _read(self, found: re.Match[str]) -> int:
        """Takes in a token, and returns where the next begins."""
        name, text = found["name"] or "", self.file.text
        if found["number"]:
            book, chapter, _ = self._verse
            is_verse = found["unit"] == "v"
            self._verse = (
                (book, chapter, found["value"]) if is_verse else (book, found["value"], "0")
            )
            self._begin(found, "" if is_verse else "c")
        elif _KEPT.fullmatch(name) or (name.startswith("z") and "\n" in found["gap"]):
            self._begin(found, name)
            stop = end.start() if (end := _LINE_END.search(text, found.end())) else len(text)
            self._parts.append(text[found.end() : stop])
            return stop
        elif _HEADING.fullmatch(name):
            self._begin(found, name)
        elif (_BODY.fullmatch(name) or _CELL.fullmatch(name)) and self._is_heading:
            self._begin(found, "")
        else:
            self._block.pieces += self._pieces(found)
        return found.end()

    def _begin(self, marker: re.Match[str], heading: str) -> None:
        self._end_block()
        self._parts.append(marker[0])
        self._is_heading = bool(heading)
        self._block = _Block((*self._verse, heading), marker.end())

    def _end_block(self) -> None:
        if pieces := self._block.pieces:
            self._parts.append(self._add(pieces, self._block.key, self._block.start))

    def _add(self, pieces: list[Piece], key: Key, offset: int) -> Passage:
        passage = Passage(pieces)
        self._counts[key] += passage.has_words
        return self.add(passage, self.file.row(offset), (*key, str(self._counts[key])))

    def _pieces(self, found: re.Match[str]) -> Iterator[Piece]:
        """The value of a code is a list of parts."""
        name = found["name"] or ""
        if found["note"]:
            yield Code(Role.ANCHOR, [*self._note(found)])
        elif found["milestone"]:
            yield Code(Role.ANCHOR, [found[0]])
        elif found["closing"]:
            yield Code(Role.CLOSE, [found[0]], found["closed"])
        elif _CELL.fullmatch(name) or name == "tr":
            yield from (Code(Role.BREAK, [found[0]], _LINE), " ")
        elif _BODY.fullmatch(name):
            yield from (Code(Role.ANCHOR, [found[0]], _LINE), " ")
        elif name:
            yield from (found["gap"], Code(Role.OPEN, [found[0].lstrip()], name))
        else:
            yield (
                Code(Role.THING, [found[0]]) if found[0] in "\\|" else found[0].replace("~", "\xa0")
            )

    def _note(self, note: re.Match[str]) -> Iterator[Part]:
        pattern = {"f": _NOTE_TEXT, "fe": _NOTE_TEXT, "ef": _NOTE_TEXT, "fig": _CAPTION}.get(
            note["kind"]
        )
        done = 0
        for found in pattern.finditer(note[0], 0, note[0].rindex("\\")) if pattern else ():
            pieces = [piece for x in _TOKEN.finditer(found[2]) for piece in self._pieces(x)]
            yield note[0][done : found.end(1)]
            yield self._add(pieces, (*self._verse, note["kind"]), note.start())
            done = found.end()
        yield note[0][done:]

    def _spelled(self, part: Part) -> str:
        if isinstance(part, str):
            return part
        texts, is_after_marker, is_after_text = [""], False, False
        for piece in part.translated:
            if isinstance(piece, str):
                text = piece.translate(_LOOK_ALIKES).replace("//", "/\u200b/")
                text = text.replace("\xa0", "~") if self._has_tildes else text
                texts.append(text.removeprefix(" ") if is_after_marker else text)
            else:
                text = "".join(map(self._spelled, piece.value))
                if piece.name == _LINE and text[0].isspace() and is_after_text:
                    texts[-1] = texts[-1].rstrip(" ")
                texts.append(text)
            is_after_text = isinstance(piece, str)
            is_after_marker = isinstance(piece, Code) and piece.name == _LINE
        return "".join(texts)

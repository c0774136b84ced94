"""What the formats with keys share."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from treemt.data.documents.passages import Key, Piece
from treemt.data.documents.source import Document, Edit, Source, Text, edited
from treemt.data.documents.strings.messages import Message
from treemt.data.documents.strings.outline import Entry, gap_before
from treemt.data.documents.strings.plurals import OTHER, plural_sources
from treemt.data.documents.strings.syntaxes import PLAIN, Syntax


class Keyed(Document):
    """A document whose `outline` has its entries. The key of a passage begins with its entry's."""

    unencodable = ""  # the error handler for what the file's encoding lacks
    outline: Entry

    def __init__(self, source: Source, file: Text) -> None:
        super().__init__(source)
        self.file, self.syntax = file, PLAIN

    def message(
        self,
        pieces: Sequence[Piece],
        offset: int,
        key: Key,
        syntax: Syntax | None = None,
        keeps_blanks: bool = True,
    ) -> Message | None:
        """Adds the passages of the message at this offset. None if it is malformed, and skipped."""
        row = self.file.row(offset)
        try:
            message = Message(pieces, syntax or self.syntax, self.source.language, keeps_blanks)
        except ValueError as error:
            self.skip(str(error), row)
            return None
        for branch, passage in message.passages:
            self.add(passage, row, (*key, *branch))
        return message

    def encoded(self, text: str) -> bytes:
        return self.file.encoded(text, self.unencodable)


class Strings(Keyed):
    """A file in one language, whose values are replaced in place."""

    def __init__(self, source: Source, file: Text) -> None:
        super().__init__(source, file)
        self.edits: list[Edit] = []
        self._later: list[Callable[[], Iterator[Edit]]] = []  # which need the translations
        self._unneeded = defaultdict[Entry, set[Entry]](set)  # plural forms, by their parent

    def spelled(self, message: Message, entry: Entry) -> str:
        """A translation as the value of an entry, in the style of the value that it replaces."""
        raise NotImplementedError

    def pieces(self, entry: Entry) -> Sequence[Piece]:
        return [entry.text or ""]

    def write(self) -> bytes:
        edits = [*self.edits, *(edit for later in self._later for edit in later())]
        edits += (edit for some in self._unneeded.items() for edit in self._removals(*some))
        return self.encoded(edited(self.file.text, edits))

    def raw(self, span: tuple[int, int]) -> str:
        return self.file.text[span[0] : span[1]]

    def translate(self, entry: Entry, key: Key, original: Entry | None = None) -> None:
        """Has an entry's value replaced by the translation of its own, or of `original`."""

        def edits() -> Iterator[Edit]:
            if message and (original or message.is_translated):
                yield *entry.value_span, self.spelled(message, original or entry)

        message = self.message(self.pieces(original or entry), entry.start, key)
        self._later.append(edits)

    def translate_plural(
        self, parent: Entry, forms: Mapping[str, Entry], path: Key, is_ordinal: bool = False
    ) -> None:
        """Translates the entries of one plural, and gives it the target language's forms. The key
        of each ends with its form."""
        texts = {form: entry.content for form, entry in forms.items()}
        sources = plural_sources(texts, self.source.language, is_ordinal)
        for form, source in sources.items():
            if form in forms:
                original = None if source == form else forms[source]
                self.translate(forms[form], (*path, forms[form].key), original)
            else:
                self._add_form(parent, forms[OTHER], form, path)
        self._unneeded[parent] |= {entry for form, entry in forms.items() if form not in sources}

    def _add_form(self, parent: Entry, other: Entry, form: str, path: Key) -> None:
        def edits() -> Iterator[Edit]:
            at, name = other.start, form.join(self.raw(other.key_span).rsplit(OTHER, 1))
            changes = [(*other.key_span, name)]
            changes += [(*other.value_span, self.spelled(message, other))] if message else []
            copy = edited(self.raw((at, other.stop)), ((a - at, b - at, x) for a, b, x in changes))
            yield at, at, copy + parent.separator + (gap_before(self.file.text, at) or " ")

        key = (*path, other.key.removesuffix(OTHER) + form)
        message = self.message(self.pieces(other), other.start, key)
        self._later.append(edits)

    def _removals(self, parent: Entry, entries: set[Entry]) -> Iterator[Edit]:
        """Each goes with the separator after it or, at the end, with the one before it."""
        last_kept = next(x for x in reversed(parent.children) if x not in entries)
        for entry in entries:
            if entry.start < last_kept.start:
                yield entry.start, _after_blanks(self.file.text, entry.stop, parent), ""
        if parent.children[-1] is not last_kept:
            yield last_kept.stop, parent.children[-1].stop, ""


def _after_blanks(text: str, offset: int, parent: Entry) -> int:
    while text[offset] in f" \t\r\n{parent.separator}":
        offset += 1
    return offset

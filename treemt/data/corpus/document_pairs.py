"""A document and its translation as a corpus: paired by key, by verse, by cell or by sentence."""

import re
from collections.abc import Iterator
from pathlib import Path

from treemt.core.runtime.errors import InputError
from treemt.data.corpus.running_text import cut_sentences
from treemt.data.corpus.sentence_alignment import Text, align_sentences
from treemt.data.corpus.verses import verse_pairs
from treemt.data.documents.drafts import digest, drafted
from treemt.data.documents.formats import format_of, read_document, read_file
from treemt.data.documents.passages import Code, Key, Passage, joined_lines
from treemt.data.documents.prose.usfm import Usfm
from treemt.data.documents.source import Document, Source
from treemt.data.documents.strings.keyed import Keyed
from treemt.data.documents.strings.outline import entry_of
from treemt.data.documents.strings.plurals import CATEGORIES, OTHER
from treemt.data.formats.languages import language_in_path
from treemt.data.formats.units import DOUBTFUL, Unit
from treemt.data.text.classes import value_of

LEAST_CHANCE = 0.5  # of a pair of sentences that is not doubtful
_FORM = re.compile(f"(?<![a-z])({'|'.join(CATEGORIES)})$")


def read_pairs(source: str, target: str, encoding: str | None) -> Iterator[Unit]:
    """The lines are those of the source. What the machine drafted is left out."""
    original, translation = (_read(path, encoding) for path in (source, target))
    record = drafted(Path(target))
    if isinstance(translation, Keyed):
        leaves = translation.outline.leaves()
        drafts = {key for key, entry in leaves if record.source_of(key, entry.content)}
        return _by_key(original, translation, drafts)
    if record.whole == digest(translation.source.data):
        return (Unit(x.row, x.plain_line, "", "draft") for x in original.passages if x.has_words)
    if isinstance(original, Usfm) and isinstance(translation, Usfm):
        return verse_pairs(original, translation)
    if original.keyed() and translation.keyed() and not isinstance(original, Usfm):
        return _by_key(original, translation, set())
    return _by_sentence(original, translation)


def _read(path: str, encoding: str | None) -> Document:
    data = read_file(path)
    source = Source(data, path, encoding, source_language=language_in_path(path))
    document = read_document(source, format_of(path, data) or "txt")
    if document.is_bilingual:
        raise InputError(path, None, "it has both languages. Give it alone, as a corpus.")
    return document


def _by_key(original: Document, translation: Document, drafts: set[Key]) -> Iterator[Unit]:
    """A plural form that the source lacks is a translation of its `other`."""
    sources = dict(original.keyed())
    unused = dict(sources)
    for key, passage in translation.keyed():
        own = key if key in sources else (*key[:-1], _FORM.sub(OTHER, key[-1]))
        unused.pop(own, None)
        if not passage.has_words:
            continue
        if not (source := sources.get(own)):
            yield Unit(0, "", passage.line, "no such key in the source")
            continue
        texts = [x.line if isinstance(original, Keyed) else x.plain_line for x in (source, passage)]
        left_out = "" if _placeholders(source) == _placeholders(passage) else DOUBTFUL
        if entry_of(key, drafts) or texts[0] == texts[1]:
            left_out = "draft" if entry_of(key, drafts) else "untranslated"
        yield Unit(source.row, texts[0], texts[1], left_out)
    yield from (Unit(x.row, x.line, "") for x in unused.values() if x.has_words)


def _placeholders(passage: Passage) -> set[str]:
    codes = (piece for piece in passage.pieces if isinstance(piece, Code))
    return {value_of(x.spelling) for x in codes if x.spelling and x.spelling[0] not in "<&"}


def _by_sentence(original: Document, translation: Document) -> Iterator[Unit]:
    (rows, source), (_, target) = _sentences(original), _sentences(translation)
    for pair in align_sentences(source, target):
        texts = [
            joined_lines(text.sentences[some.start : some.stop])
            for text, some in ((source, pair.source), (target, pair.target))
        ]
        left_out = (
            "no partner" if not all(texts) else DOUBTFUL if pair.chance < LEAST_CHANCE else ""
        )
        row = rows[min(pair.source.start, len(rows) - 1)] if rows else 0
        yield Unit(row, texts[0], texts[1], left_out)


def _sentences(document: Document) -> tuple[list[int], Text]:
    """A document's sentences, after the row of each."""
    passages = [passage for passage in document.passages if passage.has_words]
    text = cut_sentences([passage.plain_line for passage in passages])
    return [passages[n].row for n in text.paragraphs], text

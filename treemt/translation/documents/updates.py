"""What to write in the place of a file of the output folder, so that no person's work is lost."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace

from treemt.core.runtime.errors import InputError
from treemt.data.documents.drafts import Drafted, digest
from treemt.data.documents.formats import read_document
from treemt.data.documents.passages import Key, Passage
from treemt.data.documents.source import Document, Source
from treemt.data.documents.strings.keyed import Keyed
from treemt.data.documents.strings.outline import entry_of, grafted
from treemt.translation.documents.translation import Outcome, Translate, translate_document

TRANSLATED, UPDATED, CURRENT, KEPT = "translated", "updated", "up to date", "kept"


class Update:
    """The translation of a source, given the file `old` that is in its place, if there is one.

    A running document is the machine's until a person changes it. Where there are keys, each entry
    is, and the entries that the file lacks are added to it.
    """

    def __init__(
        self, source: Source, format: str, old: Source | None, record: Drafted | None
    ) -> None:
        self.source, self._format, self._record = source, format, record or Drafted()
        self.passages: list[Passage] = []  # to translate
        self._old: Keyed | None = None
        self._stale: set[Key] = set()  # the entries of the old file that are to be replaced
        is_untouched = old and self._record.whole == digest(old.data)
        if is_untouched and self._record.source == digest(source.data) and not source.refresh:
            self.state = CURRENT
            return
        self._original = self._document = read_document(source, format)
        self.state, self.passages = TRANSLATED, self._document.passages
        is_keyed = isinstance(self._original, Keyed)
        if not old or not old.data.strip() or (is_untouched and (source.refresh or not is_keyed)):
            return
        if is_keyed:
            self._merge(old, has_record=record is not None)
        else:
            self.state, self.passages = KEPT, []

    def finish(self, translate: Translate) -> tuple[bytes | None, Drafted, Outcome]:
        """The new bytes, unless the file stays as it is; its record; and what was done."""
        if self.state in (CURRENT, KEPT):
            return None, self._record, Outcome(self.source.name, self.state)
        data, outcome = translate_document(self._document, self.passages, translate)
        if self._old:
            outcome.remarks, outcome.state = [*self._document.remarks], UPDATED
            if not self._old.is_bilingual:
                data = self._grafted(self._old, self._keyed(replace(self.source, data=data)))
            if data == self._old.source.data:
                outcome.state = CURRENT
        return None if outcome.state == CURRENT else data, self._new_record(data), outcome

    def _merge(self, source: Source, has_record: bool) -> None:
        self._old = old = self._keyed(source)
        leaves = dict(old.outline.leaves())
        sources = _source_digests(self._original, leaves)
        for key, entry in leaves.items():
            known = self._record.source_of(key, entry.content)
            is_empty = not old.is_bilingual and key in sources and not entry.content.strip()
            if is_empty or (known and (self.source.refresh or known != sources.get(key, digest()))):
                self._stale.add(key)
        if old.is_bilingual:
            assert isinstance(self._original, Keyed)
            # Without a record, only the format's marks can tell what is a draft.
            merged = replace(
                source,
                data=self._grafted(old, self._original),
                refresh=self.source.refresh and not has_record,
            )
            self._document = read_document(merged, self._format)
            self.passages = self._document.passages
        else:
            done = leaves.keys() - self._stale
            self.passages = [x for x in self.passages if not entry_of(x.key, done)]

    def _grafted(self, old: Keyed, new: Keyed) -> bytes:
        """The old file with the new one's entries. It is read again, to be sure of people's."""
        text = grafted(old.file.text, old.outline, new.file.text, new.outline, self._stale)
        data = old.encoded(text) if text != old.file.text else old.source.data
        try:
            found = dict(self._keyed(replace(old.source, data=data)).outline.leaves())
        except InputError:
            found = {}
        for key, entry in dict(old.outline.leaves()).items():
            if (
                key not in self._stale
                and entry.content
                and entry.content != getattr(found.get(key), "content", None)
            ):
                remedy = "Lay it out as its source is, or move it away."
                raise InputError(old.source.name, None, f"drafts cannot be added to it. {remedy}")
        return data

    def _keyed(self, source: Source) -> Keyed:
        """Reads a file that is in the target language already."""
        if not self._original.is_bilingual:
            source = replace(source, language="", source_language=self.source.language)
        found = read_document(replace(source, refresh=False), self._format)
        if not isinstance(found, Keyed) or type(found) is not type(self._original):
            raise InputError(
                source.name, None, "it is in another format than its source. Move it away."
            )
        return found

    def _new_record(self, data: bytes) -> Drafted:
        was_ours = not self._old or self._record.whole == digest(self._old.source.data)
        record = Drafted(digest(self.source.data), digest(data) if was_ours else "")
        if isinstance(self._original, Keyed):
            leaves = dict(self._keyed(replace(self.source, data=data)).outline.leaves())
            sources = _source_digests(self._original, leaves)
            drafts = {
                entry_of(passage.key, leaves) for passage in self.passages if passage.has_words
            }
            for key, entry in leaves.items():
                if key in drafts or self._record.source_of(key, entry.content):
                    record.entries[digest(*key)] = [
                        sources.get(key, digest()),
                        digest(entry.content),
                    ]
        return record


def _source_digests(document: Document, entries: Container[Key]) -> dict[Key, str]:
    """For each of the entries that a source document has text to translate in, that text's
    digest."""
    lines = defaultdict[Key, list[str]](list)
    for passage in document.passages:
        if passage.has_words and (key := entry_of(passage.key, entries)):
            lines[key].append(passage.line)
    return {key: digest(*some) for key, some in lines.items()}

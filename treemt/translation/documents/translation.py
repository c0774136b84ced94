"""From a file to its translation, in any format."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import check_not_in_model, output_file
from treemt.core.storage.streams import display_name
from treemt.data.documents.formats import read_document, read_file, required_format
from treemt.data.documents.passages import MENDED, NOTE, Passage
from treemt.data.documents.source import Document, Source
from treemt.features.interface import PLACEHOLDER
from treemt.translation.results import (
    SKIPPED,
    SUMMED_UP,
    UNTRANSLATED,
    Translation,
    TranslationWarning,
)
from treemt.translation.summary import Summary

# Translates distinct lines. A line whose translation is empty stays as it is.
Translate = Callable[[list[str]], Iterable[Translation]]


@dataclass(frozen=True)
class Options:
    format: str | None = None
    encoding: str | None = None
    language: str = ""
    source_language: str = ""
    refresh: bool = False

    def source(self, data: bytes, name: str) -> Source:
        return Source(data, name, self.encoding, self.language, self.source_language, self.refresh)


@dataclass(frozen=True)
class Draft:
    """A passage with its translation."""

    row: int
    source: str
    translation: Translation


@dataclass
class Outcome:
    """What became of one file."""

    name: str
    state: str = "translated"
    drafts: list[Draft] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    error: str = ""

    def warnings(self) -> list[TranslationWarning]:
        """The distinct warnings. They have no spans, and name their file and line instead."""
        found = [TranslationWarning(UNTRANSLATED, remark) for remark in self.remarks]
        rows = defaultdict[str, list[int]](list)
        for row, reason in self.skipped:
            rows[reason].append(row)
        for reason, some in rows.items():
            more = f" ({len(some):,} places in all)" if some[1:] else ""
            found.append(
                TranslationWarning(
                    SKIPPED, f"{self.place(some[0])}: not translated{more}: {reason}."
                )
            )
        firsts = {draft.source: draft for draft in reversed(self.drafts)}
        for draft in (draft for draft in self.drafts if firsts[draft.source] is draft):
            placed = replace(draft.translation, place=self.place(draft.row))
            found += (
                TranslationWarning(x.kind, placed.report(x, "It stays as it is."))
                for x in placed.warnings
            )
        return [*dict.fromkeys(found)]

    def place(self, row: int) -> str:
        return f"{self.name}:{row}" if row else self.name


def lines_of(passages: Iterable[Passage]) -> list[str]:
    """The distinct lines that are to be translated."""
    return [*dict.fromkeys(passage.line for passage in passages if passage.has_words)]


def translate_passages(passages: list[Passage], translate: Translate) -> list[Draft]:
    """Gives each passage its translation."""
    lines = lines_of(passages)
    found, drafts = dict(zip(lines, translate(lines), strict=True)), []
    for passage in (passage for passage in passages if passage.has_words):
        translation = found[passage.line]
        if translation.text != passage.line:
            passage.take(translation.text)
        if passage.is_mended and all(x.kind != PLACEHOLDER for x in translation.warnings):
            warnings = [*translation.warnings, TranslationWarning(PLACEHOLDER, MENDED)]
            translation = replace(translation, warnings=warnings)
        passage.notes = [
            f"{NOTE} {x.kind}: {' '.join(x.message.split())}" for x in translation.warnings
        ]
        drafts.append(Draft(passage.row, passage.line, translation))
    return drafts


def translate_document(
    document: Document, passages: list[Passage], translate: Translate
) -> tuple[bytes, Outcome]:
    """Translates these passages of a document. If no text changes, no byte does."""
    source, drafts = document.source, translate_passages(passages, translate)
    is_changed = any(passage.result is not None for passage in passages)
    data = document.write() if is_changed else source.data
    outcome = Outcome(
        source.name, drafts=drafts, skipped=[*document.skipped], remarks=[*document.remarks]
    )
    if not is_changed:
        outcome.remarks.append(f"nothing in {source.name} was translated.")
    return data, outcome


def translate_data(
    source: Source, format: str, translate: Translate
) -> tuple[bytes, list[TranslationWarning]]:
    document = read_document(source, format)
    data, outcome = translate_document(document, document.passages, translate)
    return data, outcome.warnings()


def translate_file(path: str, out: str, translate: Translate, options: Options) -> Outcome:
    """Writes all or nothing."""
    name = display_name(path)
    if Path(out).is_file() and Path(path).is_file() and Path(out).samefile(path):
        raise TreemtError(f"The translation would replace {name}. Name another file.")
    check_not_in_model(out)
    source = options.source(read_file(path), name)
    document = read_document(
        source, options.format or required_format(out if path == "-" else path, source.data)
    )
    with output_file(out) as file:
        data, outcome = translate_document(document, document.passages, translate)
        file.write(data)
    return outcome


def log_warnings(outcomes: Iterable[Outcome], remedy: str) -> None:
    summary = Summary(remedy)
    for outcome in outcomes:
        summary.add("", warnings := outcome.warnings())
        for warning in (warning for warning in warnings if warning.kind not in SUMMED_UP):
            logging.getLogger("treemt").warning(warning.message)
    summary.log()

"""Glossaries, and where their terms occur."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from treemt.core.storage.streams import display_name
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import split_tokens
from treemt.data.formats.term_lists import read_terms, typed_terms
from treemt.data.formats.units import Languages, Unit

# Thai to Myanmar, Khmer, kana and Han, in which a word may end after any letter
_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u3005-\u30ff\u3400-\u9fff\uff66-\uff9f\U00020000-\U0003ffff"
_ATOM = re.compile(rf"[^\W{_UNSPACED}]+|\S")


@dataclass(frozen=True)
class Term:
    source: str
    target: tuple[str, ...]


@dataclass(frozen=True)
class Use:
    """A term at the words start .. stop - 1 of a sentence."""

    start: int
    stop: int
    term: Term


@dataclass(frozen=True)
class Glossary:
    terms: dict[tuple[str, ...], Term]  # keyed by `_atoms` of the source phrase
    longest: int

    def uses(self, words: Sequence[str]) -> Iterator[Use]:
        """Yields every occurrence of a term in a tokenised sentence, overlapping ones too."""
        pieces = [_atoms(word) for word in words]
        for start in range(len(words)):
            key: tuple[str, ...] = ()
            for stop in range(start, min(start + self.longest, len(words))):
                key += pieces[stop] or (" ",)
                if key in self.terms:
                    yield Use(start, stop + 1, self.terms[key])

    def is_broken(self, source: str, target: str) -> bool:
        """Whether a translation of plain text lacks one of its terms."""
        written = " ".join(_atoms(target))
        phrases = (" ".join(use.term.target) for use in self.uses(_atoms(source)))
        return any(f" {' '.join(_atoms(phrase))} " not in f" {written} " for phrase in phrases)


def read_glossary(
    path: str,
    encoding: str | None = None,
    languages: Languages = Languages(),  # noqa: B008
) -> Glossary:
    return _glossary(read_terms(path, encoding, languages), display_name(path))


def parse_glossary(lines: Iterable[str], name: str) -> Glossary:
    """Of lines that are all terms."""
    return _glossary(typed_terms(lines, name, None), name)


def _glossary(entries: Iterable[Unit], path: str) -> Glossary:
    terms: dict[tuple[str, ...], Term] = {}
    for number, source, target, _ in entries:
        term = Term(source, tuple(split_tokens(target)))
        if terms.setdefault(_atoms(term.source), term).target != term.target:
            logging.getLogger("treemt").warning(
                f"{path}:{number}: {quote(term.source)} already has a translation, so this one"
                " cannot be honoured."
            )
    return Glossary(terms, max(map(len, terms), default=0))


def _atoms(text: str) -> tuple[str, ...]:
    """Splits text into caseless words and marks, so that `T-shirt` matches `t - shirt`."""
    return tuple(_ATOM.findall(text.casefold()))

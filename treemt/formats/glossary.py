"""Glossaries: a source phrase, a tab and its target phrase on each line."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from treemt.formats.limits import quote
from treemt.formats.lines import read_lines, split_tokens
from treemt.runtime.errors import InputError
from treemt.storage.streams import display_name

_ATOM = re.compile(r"\w+|[^\w\s]")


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
    terms: dict[tuple[str, ...], Term]  # by atoms
    longest: int

    def uses(self, words: Sequence[str]) -> Iterator[Use]:
        pieces = [_atoms(word) for word in words]
        for start in range(len(words)):
            key: tuple[str, ...] = ()
            for stop in range(start, min(start + self.longest, len(words))):
                key += pieces[stop] or (" ",)
                if key in self.terms:
                    yield Use(start, stop + 1, self.terms[key])


def read_glossary(path: str, encoding: str | None = None) -> Glossary:
    return parse_glossary(read_lines(path, encoding), display_name(path))


def parse_glossary(lines: Iterable[str], path: str) -> Glossary:
    terms: dict[tuple[str, ...], Term] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        fields = [field for field in line.split("\t") if field.strip()]
        if len(fields) != 2:
            message = (
                f"expected a source phrase, one tab and a target phrase, but found {quote(line)}."
            )
            raise InputError(path, number, message, "malformed glossary")
        term = Term(fields[0].strip(), tuple(split_tokens(fields[1])))
        if terms.setdefault(_atoms(term.source), term).target != term.target:
            logging.getLogger("treemt").warning(
                f"{path}:{number}: {quote(term.source)} already has a translation, so this one"
                " cannot be honoured."
            )
    return Glossary(terms, max(map(len, terms), default=0))


def _atoms(text: str) -> tuple[str, ...]:
    """The same for `T-shirt` and `t - shirt`: a term matches in any case and tokenisation."""
    return tuple(_ATOM.findall(text.casefold()))

"""Glossaries: terms, indexed by their source phrase."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import split_tokens
from treemt.data.formats.term_entries import EXACT, FORBIDDEN, TermEntry
from treemt.data.formats.term_lists import read_terms, typed_terms
from treemt.data.formats.units import CHOOSE, Languages

# Thai to Myanmar, Khmer, kana and Han, in which a word may end after any letter
_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u3005-\u30ff\u3400-\u9fff\uff66-\uff9f\U00020000-\U0003ffff"
_ATOM = re.compile(rf"[^\W{_UNSPACED}]+|\S")
Key = tuple[str, ...]  # the `atoms` of a phrase


@dataclass(frozen=True)
class Term:
    source: str  # empty for a word that is forbidden wherever it stands
    target: tuple[str, ...]
    status: str = ""  # as in `TermEntry`

    @property
    def is_forbidden(self) -> bool:
        return self.status == FORBIDDEN

    @property
    def is_exact(self) -> bool:
        """Whether it is never inflected. Nor is one that stays untranslated."""
        return self.status == EXACT or self.source == " ".join(self.target)


@dataclass(frozen=True)
class Glossary:
    by_source: dict[Key, list[Term]]  # at most one translation, and any that are forbidden

    @staticmethod
    def of(entries: Iterable[TermEntry], name: str) -> "Glossary":
        """A source's first translation counts. `name` is for the warning about any other."""
        found: dict[Key, list[Term]] = {}
        for line, source, target, status in entries:
            term = Term(source, tuple(split_tokens(target)), status)
            terms = found.setdefault(atoms(source), [])
            if all(
                x.target != term.target and (x.is_forbidden or term.is_forbidden) for x in terms
            ):
                terms.append(term)
            elif not any(
                (x.target, x.is_forbidden) == (term.target, term.is_forbidden) for x in terms
            ):
                logging.getLogger("treemt").warning(
                    f"{name}:{line}: {quote(source)} already has a translation, so this one"
                    " cannot be honoured."
                )
        return Glossary(found)

    @property
    def terms(self) -> list[Term]:
        return [term for terms in self.by_source.values() for term in terms]

    @cached_property
    def beginnings(self) -> frozenset[Key]:
        """Every start of a source phrase, the whole included."""
        return frozenset(key[: n + 1] for key in self.by_source for n in range(len(key)))


def read_glossary(
    path: str,
    encoding: str | None = None,
    languages: Languages = Languages(),  # noqa: B008
) -> Glossary:
    """Reads a term list in the model's `languages`. No flag chooses others here, so an error that
    advises one gets another remedy."""
    try:
        return Glossary.of(read_terms(path, encoding, languages), display_name(path))
    except InputError as error:
        if CHOOSE not in error.message:
            raise
        remedy = "a header that has `source` and `target`, or the model's languages"
        raise InputError(error.path, error.line, error.message.replace(CHOOSE, remedy)) from None


def parse_glossary(lines: Iterable[str], name: str) -> Glossary:
    """Of lines that are all terms."""
    return Glossary.of(typed_terms(lines, name, None), name)


def atoms(text: str) -> Key:
    """Splits text into caseless words and marks, so that `T-shirt` matches `t - shirt`."""
    return tuple(_ATOM.findall(text.casefold()))

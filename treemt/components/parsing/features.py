"""Every feature of the tagger and the parser, for training and search alike.

A feature is up to three facts, joined by spaces. A fact is a field of `now`, or of one of the top
constituents, of which 0 is the newest. A field that is a word takes a column, and may take an
offset: `1.last+1:tag` is the tag of the word after constituent 1. A parser stores its features.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.parsing.batch import COLUMNS
from treemt.core.storage.arrays import Array

# In the order of history.pxd.
_FIELDS = (
    *("head", "first", "last", "left", "left2", "right", "right2", "label"),
    *("left_label", "left2_label", "right_label", "right2_label", "left_kind", "right_kind"),
    *("lefts", "rights", "length"),
)
_NOW = (
    *("next", "opening", "closing", "distance", "remaining"),
    *("closed", "joined", "ahead", "gap", "gap_ahead"),
)
_ITEMS, _MOST = 4, 255
_FACT = re.compile(r"(?:([0-3])\.)?(\w+)([-+]\d)?(?::(\w+))?")


def tagger_features() -> Iterator[str]:
    yield from (f"next:{column}" for column in COLUMNS[2:-3])
    for word in "next-2", "next-1", "next+1", "next+2":
        yield from (f"{word}:{column}" for column in ("form", "end2", "shape"))
    yield from ("next+1:end3", "next+1:start2", "next-1:end3", "next+3:form")
    yield from ("next-1:tag", "next-2:tag", "next-3:tag", "next-2:tag next-1:tag")
    yield from ("next-1:tag next:form", "next-1:tag next:end2", "next-1:tag next+1:form")
    yield from ("next-1:form next:form", "next:form next+1:form")
    yield from ("next-1:shape next:shape next+1:shape", "opening:shape next:shape")


def _shared() -> Iterator[str]:
    yield from ("distance", "remaining", "0.length", "1.length", "0.label", "1.label", "2.label")
    for word in "0.head", "1.head", "next", "next+1", "0.first", "0.last", "1.first", "1.last":
        yield from (f"{word}:form", f"{word}:tag")
    yield from ("2.head:form", "2.head:tag", "3.head:tag", "2.last:tag", "2.last:form")
    yield from ("next+2:tag", "next+2:form", "next+3:tag", "0.head:end2", "1.head:end2")
    yield from ("0.head:tag 1.head:tag", "0.head:tag next:tag", "0.label 1.label")
    yield "0.head:tag 1.head:tag next:tag"
    yield "0.head:tag next:tag next+1:tag"
    yield "0.head:tag 1.head:tag 2.head:tag"
    yield "0.label 1.label next:tag"
    yield "0.label 1.label 2.label"


def tree_features() -> Iterator[str]:
    yield from _shared()
    for item in "01":
        for side in "left", "right":
            yield from (f"{item}.{side}:form", f"{item}.{side}:tag", f"{item}.{side}2_label")
            yield from (
                f"{item}.{side}_label {item}.{side}_kind",
                f"{item}.{side}s {item}.head:coarse",
            )
        yield from (f"{item}.head-1:tag", f"{item}.head+1:tag", f"{item}.head:start5")
    yield from ("0.head:form 1.head:coarse", "0.head:coarse 1.head:form")
    yield from ("0.head:form next:coarse", "0.head:coarse next:form")
    yield from ("0.head:start5 1.head:start5", "1.head:start5 0.first:form")
    yield from ("0.head:coarse 1.head:coarse distance", "0.head:coarse 1.head:coarse 0.first:form")
    yield from (
        "0.head:coarse 1.head:coarse 0.left_label",
        "0.head:coarse 1.head:coarse 1.left_label",
    )


def link_features() -> Iterator[str]:
    """The features of a parser trained on word alignments, which has no reliable heads."""
    yield from _shared()
    yield from ("opening:form", "closing:form", "0.first+1:form", "1.first+1:form", "2.first:form")
    yield from ("0.first:start2", "1.first:start2", "next:start2", "next:end2", "next+4:tag")
    yield from ("1.last:tag 0.first:tag", "0.last:tag next:tag", "1.first:tag 0.first:tag next:tag")


def alignment_features() -> Iterator[str]:
    """The features that read a sentence's word alignment (Hopkins and Kuhn, 2006b, figure 6).

    They are the words at the edges of a span's translation, whether it translates as a unit, and
    how far apart two heads' translations are.
    """
    for word in "0.head", "1.head", "next":
        yield from (f"{word}:linked", f"{word}:before_linked")
    yield from ("1.first:before_linked", "1.first:linked", "0.last:linked", "0.last:after_linked")
    yield from ("closed joined ahead", "joined 0.head:coarse 1.head:coarse", "gap", "gap_ahead")
    yield from ("gap 0.head:coarse 1.head:coarse", "gap_ahead 0.head:coarse next:coarse")


@dataclass(frozen=True)
class Features:
    """Feature templates, compiled into the arrays that the kernels read."""

    names: list[str]
    atoms: Array  # a row for each fact: item, field, offset, and column or -1
    templates: Array  # a row of three facts for each feature

    @staticmethod
    def of(names: Sequence[str]) -> "Features":
        """Compiles feature names. Raises ValueError for one that makes no sense."""
        numbers = {"": 0}
        rows = [
            [numbers.setdefault(fact, len(numbers)) for fact in [*name.split(), "", "", ""][:3]]
            for name in ["", *names]  # the first is the bias
        ]
        if max(len(rows), len(numbers)) > _MOST:
            raise ValueError("there are too many features")
        atoms = [(0, 0, 0, -1), *map(_atom, list(numbers)[1:])]
        return Features(list(names), np.array(atoms, np.int32), np.array(rows, np.int32))


def _atom(fact: str) -> tuple[int, int, int, int]:
    if not (found := _FACT.fullmatch(fact)):
        raise ValueError(f"{fact} is no feature")
    item, field, offset, column = found.groups()
    place = (int(item), _FIELDS.index(field)) if item else (_ITEMS, _NOW.index(field))
    return *place, int(offset or 0), COLUMNS.index(column) if column else -1

"""Errors by a word alignment of output and reference, in the manner of Addicter (Zeman and others,
2011). TerrorCat sets them beside those of errors.py."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import LCSseq

from treemt.components.alignment.aligner import train_aligner
from treemt.components.alignment.counts import Text
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.tools.evaluation.errors import (
    CHOICE,
    EXTRA,
    INFLECTION,
    MARK,
    MISSING,
    ORDER,
    PUNCTUATION,
    Error,
    Word,
    are_forms,
)

Line = Sequence[Word]
Links = list[tuple[int, int]]  # one to one, in the order of the output


def align_lines(pairs: Sequence[tuple[Line, Line]], jobs: int) -> list[Links]:
    """For each output and its reference, the links on which both directions of the aligner agree.

    The aligner is trained on these pairs, with lemmas for words where there are any.
    """
    found: list[Links] = [[] for _ in pairs]
    if not (filled := [n for n, pair in enumerate(pairs) if all(pair)]):
        return found
    outputs, references = (_text([pairs[n][side] for n in filled]) for side in (0, 1))
    forward, backward = train_aligner(outputs, references, jobs)[1]
    for row, n in enumerate(filled):
        back = backward[row].tolist()
        found[n] = [(i, j) for i, j in enumerate(forward[row].tolist()) if j >= 0 and back[j] == i]
    return found


def aligned_errors(output: Line, reference: Line, links: Links) -> list[Error]:
    """Unlinked words are extra or missing, and linked ones that differ are a wrong form or choice.

    The links outside the longest sequence that keeps its order are out of order.
    """
    ours, theirs = [i for i, _ in links], [j for _, j in links]
    found = [Error(EXTRA, i, None) for i in range(len(output)) if i not in ours]
    found += [Error(MISSING, None, j) for j in range(len(reference)) if j not in theirs]
    for i, j in links:
        if output[i].key != reference[j].key:
            found.append(Error(INFLECTION if are_forms(output[i], reference[j]) else CHOICE, i, j))
    moved = (x.src_pos for x in LCSseq.editops(theirs, sorted(theirs)) if x.tag == "delete")
    found += [Error(ORDER, *links[n]) for n in moved]

    def is_mark(error: Error) -> bool:
        _, i, j = error
        return (output[i] if i is not None else reference[j or 0]).tag == MARK

    return [error._replace(kind=PUNCTUATION) if is_mark(error) else error for error in found]


def _text(lines: Sequence[Line]) -> Text:
    words = VocabularyBuilder()
    ids = words.add([[word.lemma or word.key for word in line] for line in lines])
    text = Ragged(offsets_of([*map(len, lines)]), ids.astype(np.int32))
    return Text.of(text, words.build().strings)

"""Glossary terms as a partial assignment: some decisions are fixed, and the search makes the rest.

One word of a term, its head, becomes a rule node that writes the whole target phrase, and the
others become rule nodes that write nothing. That needs no constituent. A rule that takes in words
of the term stays only if it takes in all of them, and writes the target phrase itself.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from treemt.core.storage.arrays import Array, Ragged
from treemt.data.formats.glossary import Use
from treemt.data.syntax.heads import depths
from treemt.decoding.forest import FIXED, Edges, Forest, WordNumbers
from treemt.features.context import Batch, Output
from treemt.features.interface import TERM, FeatureFunction, Finding


class Terms(FeatureFunction):
    name = "terms"
    origins = {"glossary": "fixed by the glossary"}

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        if not any(batch.terms):
            return forest
        return _with_terms(forest, [*map(without_overlaps, batch.terms)], batch.numbers(forest))

    def check(self, output: Output) -> Iterator[Finding]:
        uses = output.batch.terms[output.sentence] if output.batch.terms else ()
        fixed = without_overlaps(uses)
        for use in uses:
            if use not in fixed and not contains(output.words, use.term.target):
                message = f"the term {use.term.source!r} overlaps another, and cannot be honoured."
                yield Finding(TERM, message, range(use.start, use.stop))


def words_in_terms(batch: Batch) -> Array:
    """A mask of the batch's words whose translation the glossary fixes."""
    found = np.zeros(len(batch.words), bool)
    for shift, uses in zip(batch.trees.word_offsets.tolist(), batch.terms, strict=False):
        for use in without_overlaps(uses):
            found[shift + use.start : shift + use.stop] = True
    return found


def without_overlaps(uses: Iterable[Use]) -> list[Use]:
    """The uses that share no word. Of two that do, the longer term wins, and then the earlier."""
    kept, taken = [], set[int]()
    for use in sorted(uses, key=lambda use: (use.start - use.stop, use.start)):
        if taken.isdisjoint(words := range(use.start, use.stop)):
            kept.append(use)
            taken.update(words)
    return kept


def contains(words: Sequence[object], phrase: Sequence[object]) -> bool:
    """Whether `phrase` occurs in `words` as a contiguous run."""
    return any(list(words[i : i + len(phrase)]) == list(phrase) for i in range(len(words)))


def _with_terms(forest: Forest, uses: Sequence[Sequence[Use]], numbers: WordNumbers) -> Forest:
    """The forest in which every derivation honours the terms. `uses` has a list for each tree."""
    trees, edges = forest.trees, forest.edges
    depth = depths(trees.governor)
    term_of = np.full(len(trees.word), -1)
    sides: dict[int, list[int]] = {}  # by word
    phrases: list[list[int]] = []
    sizes = []
    for shift, some in zip(trees.word_offsets.tolist(), uses, strict=False):
        for use in some:
            words = range(shift + use.start, shift + use.stop)
            term_of[words] = len(phrases)
            phrases.append(numbers(list(use.term.target)))
            sizes.append(len(words))
            sides |= {word: [] for word in words}
            sides[min(reversed(words), key=lambda word: depth[word])] = phrases[-1]

    count, total, squares = (
        forest.nodes.own_sums(edges.fragments, (term_of >= 0) * term_of**power)
        for power in range(3)
    )
    kept = count == 0
    for edge in np.flatnonzero(~kept & (total**2 == count * squares)).tolist():  # of just one term
        term = total[edge] // count[edge]
        kept[edge] = count[edge] == sizes[term] and contains(
            edges.sides[edge].tolist(), phrases[term]
        )
    written = Ragged.of(list(sides.values()), np.uint32)
    fixed = Edges.without_variables(forest.nodes.leaves[list(sides)], written, FIXED)
    forest = replace(forest, extra_words=[*numbers.extra])
    return forest.with_edges(edges.take(np.flatnonzero(kept)), fixed)

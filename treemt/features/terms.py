"""Glossary terms as a partial assignment: some decisions are fixed, and the search makes the rest.

One word of a term, its head, becomes a rule node that writes the whole target phrase, and the
others become rule nodes that write nothing. That needs no constituent. A rule that takes in words
of the term stays only if it takes in all of them, and writes the target phrase itself.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from treemt.core.storage.arrays import Ragged
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.formats.glossary import Use
from treemt.data.syntax.heads import depths
from treemt.decoding.forest import FIXED, Edges, Forest, WordNumbers


def without_overlaps(uses: Iterable[Use]) -> list[Use]:
    """The longer term wins, and then the earlier."""
    kept, taken = [], set[int]()
    for use in sorted(uses, key=lambda use: (use.start - use.stop, use.start)):
        if taken.isdisjoint(words := range(use.start, use.stop)):
            kept.append(use)
            taken.update(words)
    return kept


def contains(words: Sequence[object], phrase: Sequence[object]) -> bool:
    return any(list(words[i : i + len(phrase)]) == list(phrase) for i in range(len(words)))


def fix_terms(forest: Forest, uses: Sequence[Sequence[Use]], known: Vocabulary) -> Forest:
    """`uses` has a list for each tree."""
    trees, edges, numbers = forest.trees, forest.edges, WordNumbers(known)
    numbers(forest.extra_words)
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

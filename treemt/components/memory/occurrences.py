"""The rule occurrences that the memory counts in aligned pairs: words, phrases and GHKM rules."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from treemt.components.memory.table import RuleOccurrences
from treemt.components.rules.fragments import VARIABLE, right_hand_sides, rule_fragments
from treemt.components.rules.frontier import frontier_set
from treemt.components.rules.grammars.phrases import phrase_pairs
from treemt.components.rules.signatures import signature_keys
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import Array, Ragged, combine, find, offsets_of, owners, ranges
from treemt.data.syntax.treebank import Corpus, Treebank
from treemt.data.syntax.view import View

LONGEST = 7  # words on each side of a phrase
LIMITS = ExtractSettings(max_rules=6, max_symbols=5)


def spans_of(trees: Treebank) -> tuple[Array, Array, Array]:
    """Every phrase: its first word, the word after its last, and its key."""
    stop = trees.word_offsets[1:][owners(trees.word_offsets)]
    sizes = np.minimum(stop - np.arange(len(stop)), LONGEST)
    first, lengths = np.repeat(np.arange(len(stop)), sizes), ranges(np.ones_like(sizes), sizes)
    words = trees.symbols.keys[trees.word][ranges(first, lengths)]
    return first, first + lengths, Ragged(offsets_of(lengths), words).keys()


def word_keys(trees: Treebank) -> Array:
    return trees.symbols.keys[trees.word]


def occurrences_in(
    corpus: Corpus, ids: Array, origins: Array, prefixes: Array | None
) -> Iterator[RuleOccurrences]:
    """Yields the corpus's word translations, its phrase pairs and, given `prefixes`, its rules.

    `ids` maps the target words to the memory's ids, and `origins` has each pair's correction. The
    rules' signatures are entered in the filter `prefixes`.
    """
    letters = corpus.target_words.text.lengths[corpus.target.values]
    corpus = replace(corpus, target=Ragged(corpus.target.offsets, ids[corpus.target.values]))
    trees, text = corpus.trees, corpus.target.values.astype(np.uint32)
    origin = origins[owners(trees.word_offsets)].astype(np.int32)
    linked = offsets_of(np.bincount(corpus.link_source, minlength=len(origin)))
    yield RuleOccurrences(word_keys(trees), Ragged(linked, text[corpus.link_target]), origin)

    (first, last, keys), pairs = spans_of(trees), phrase_pairs(corpus, LONGEST, tight=True)
    at = find(first << 32 | last, pairs.source.start.astype(np.int64) << 32 | pairs.source.end)
    start, size = np.zeros((2, len(keys)), np.int64)
    # A word that is no phrase alone gets its longest link.
    order = np.argsort(letters[corpus.link_target], kind="stable")
    alone = np.flatnonzero(last - first == 1)[corpus.link_source[order]]
    start[alone], size[alone] = corpus.link_target[order], 1
    start[at], size[at] = pairs.target.start, pairs.target.end - pairs.target.start
    sides = Ragged(offsets_of(size), text[ranges(start, size)])
    rows = np.flatnonzero((size > 0) | (last - first <= 2))  # longer ones seldom come again
    yield RuleOccurrences(keys[rows], sides.take(rows), origin[first[rows]])

    if prefixes is not None:
        frontier = frontier_set(corpus)
        rules = rule_fragments(trees, frontier, LIMITS)[0]
        sides, size = (
            right_hand_sides(corpus, frontier, rules),
            trees.spans.last - trees.spans.first,
        )
        has_words = (rules.totals(size) > 0) & (sides.sums(sides.values < VARIABLE) > 0)
        rows = np.flatnonzero(has_words & (rules.variables.lengths > 0))
        rules = rules.take(rows)
        keys = rule_keys(signature_keys(View(trees), rules, prefixes)[0], rules.variables)
        yield RuleOccurrences(keys, sides.take(rows), origin[trees.spans.first[rules.node]])


def rule_keys(bare: Array, variables: Ragged) -> Array:
    return combine(bare, variables.lengths)

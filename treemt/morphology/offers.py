"""Puts guesses into a forest, each as a rule without variables."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from treemt.morphology.bundles import WIDEST, Guess, is_word
from treemt.morphology.guesser import OF_ONE_WORD, Guesser
from treemt.rules.fragments import VARIABLE, Fragments
from treemt.search.forest import COPIED, GUESS, RARE, Edges, Forest, WordNumbers, own_sums
from treemt.settings.weights import GUESSES
from treemt.storage.arrays import Array, Ragged
from treemt.storage.vocabulary import Vocabulary
from treemt.syntax.treebank import Treebank

TITLE_WORDS, TITLE_SHARE = 4, 0.7  # with so many capitals, they do not mark names
Offer = tuple[int, str, Guess, bool]  # a node, a kind, and whether its word was seen in training


def guessed_edges(
    forest: Forest,
    guesser: Guesser,
    words: Sequence[str],
    is_free: Array,
    known: Vocabulary,
    kinds: Collection[str],
) -> tuple[Forest, Edges]:
    """New edges, and the forest with their words. `words` are the trees' own, as written."""
    offers = list(_offers(forest, guesser, words, is_free, known, kinds))
    nodes = [node for node, *_ in offers]
    numbers = WordNumbers(known)
    numbers(forest.extra_words)
    ids = iter(numbers([word for _, _, guess, _ in offers for word in guess.words]))
    sides = [[next(ids) for _ in guess.words] for _, _, guess, _ in offers]
    extra, likes = [*numbers.extra], {}
    for side, (_, kind, guess, _) in zip(sides, offers, strict=True):
        if kind == "joined" and side[0] >= len(known):  # it is inflected as its last part is
            side[0] = len(known) + len(extra)
            extra += guess.words
            likes[side[0]] = numbers([guess.parts[-1]])[0]
    edges = Edges.of(
        Fragments(np.array(nodes, np.int32), Ragged.of([[]] * len(nodes))),
        Ragged.of(sides, np.uint32),
        GUESS - np.arange(len(nodes)),
        **{kind: np.array([offer[1] == kind for offer in offers]) for kind in GUESSES},
        spelling=np.log([guess.chance for _, _, guess, _ in offers]),
        respelled=np.array([seen for *_, seen in offers]),
    )
    origins = [(kind, guess.parts) for _, kind, guess, _ in offers]
    return replace(forest, extra_words=extra, likes=likes, guesses=origins), edges


def add_names(forest: Forest, guesser: Guesser, words: Sequence[str], known: Vocabulary) -> None:
    """Counts the capitals that each edge loses, as far as the corpus keeps them."""
    edges, at = forest.edges, np.flatnonzero(forest.edges.sides.values < VARIABLE)
    ids, which = np.unique(edges.sides.values[at], return_inverse=True)
    capitals = np.array([word[0].isupper() for word in forest.spell(ids, known)], bool)
    written = np.bincount(edges.sides.owners[at], capitals[which], len(edges.rule))
    lost = own_sums(forest.trees, edges.fragments, _names(forest.trees, words)) - written
    edges.set_sums("names", np.arange(len(lost)), np.maximum(lost, 0) * guesser.names[0])


def _offers(
    forest: Forest,
    guesser: Guesser,
    words: Sequence[str],
    is_free: Array,
    known: Vocabulary,
    kinds: Collection[str],
) -> Iterator[Offer]:
    trees, counts = forest.trees, guesser.table.counts_of(words)
    is_open, is_free = is_free, is_free & np.array([bool(is_word(word)) for word in words])
    rare = np.flatnonzero(is_free & (counts <= RARE)).tolist()
    for kind in filter(kinds.__contains__, OF_ONE_WORD):
        found = guesser.guesses(kind, [words[i] for i in rare], known)
        for i, some in zip(rare, found, strict=True):
            yield from ((trees.leaves[i], kind, guess, counts[i] > 0) for guess in some)
    if "joined" in kinds:
        first, last = trees.spans.first, trees.spans.last
        for node in np.flatnonzero((last - first <= WIDEST) & (trees.arity > 1)).tolist():
            if is_free[[first[node], last[node] - 1]].all() and is_open[first[node] + 1]:
                joined = guesser.joins(words[first[node] : last[node]])
                yield from ((node, "joined", guess, False) for guess in joined)
    if "kept" in kinds:
        copied = np.isin(trees.leaves, forest.edges.fragments.node[forest.edges.rule == COPIED])
        for i in np.flatnonzero(is_free & _names(trees, words) & ~copied).tolist():
            yield from (
                (trees.leaves[i], "kept", g, False) for g in guesser.keeps(words[i], counts[i])
            )


def _names(trees: Treebank, words: Sequence[str]) -> Array:
    """The words whose capital tells something."""
    found = Ragged(trees.word_offsets, np.array([word[0].isupper() for word in words]))
    capitals, others = found.sums(found.values), found.sums(np.array([w.islower() for w in words]))
    is_title = (capitals >= TITLE_WORDS) & (capitals > TITLE_SHARE * (capitals + others))
    found.values[trees.word_offsets[:-1]] = False
    return found.values & ~is_title[found.owners]

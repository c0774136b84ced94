"""Puts guesses into a forest, each as a rule without variables."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from treemt.components.rules.spellings import Spellings
from treemt.core.storage.arrays import Array, Counts, Ragged, combine, group
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.treebank import Treebank
from treemt.decoding.forest import COPIED, GUESS, SPELLED, Edges, Forest, WordNumbers
from treemt.features.guesses.bundles import WIDEST, Guess, is_word
from treemt.features.guesses.guesser import OF_ONE_WORD, Guesser
from treemt.settings.weights import GUESSES

RARE = 2  # occurrences of a word whose letters may say more than its own rules
TITLE_WORDS, TITLE_SHARE = 4, 0.7  # with so many capitals, they do not mark names
Offer = tuple[int, str, Guess, bool]  # a node, a kind, and whether its word was seen in training


def spelled_edges(forest: Forest, spellings: Spellings, rule_count: Array | Counts) -> Edges:
    """Also gives each copy its chance."""
    trees, nodes, edges = forest.trees, forest.nodes, forest.edges

    def words_at(some: Array) -> list[str]:
        return [trees.symbols[word] for word in trees.word[nodes.first[some]].tolist()]

    copies = np.flatnonzero((edges.rule == COPIED) & (edges.fragments.variables.lengths == 0))
    chance = spellings.copy_chance(words_at(edges.fragments.node[copies]))
    edges.set_sums("spelling", copies, np.log(chance))
    seen = forest.word_counts(rule_count)
    rare, seen = nodes.leaves[seen <= RARE], seen[seen <= RARE]
    row, target, chance = spellings.guesses(words_at(rare))
    return Edges.without_variables(
        rare[row],
        Ragged(np.arange(len(row) + 1), target.astype(np.uint32)),
        SPELLED,
        spelled=seen[row] == 0,
        respelled=seen[row] > 0,
        spelling=np.log(chance),
    )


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
    edges = Edges.without_variables(
        np.array(nodes),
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
    edges = forest.edges
    ids, which = np.unique(edges.words.values, return_inverse=True)
    capitals = np.array([word[0].isupper() for word in forest.spell(ids, known)], bool)
    written = edges.words.sums(capitals[which])
    lost = forest.nodes.own_sums(edges.fragments, _names(forest.trees, words)) - written
    edges.set_sums("names", np.arange(len(lost)), np.maximum(lost, 0) * guesser.names[0])


def _offers(
    forest: Forest,
    guesser: Guesser,
    words: Sequence[str],
    is_free: Array,
    known: Vocabulary,
    kinds: Collection[str],
) -> Iterator[Offer]:
    nodes, leaves, counts = forest.nodes, forest.nodes.leaves, guesser.table.counts_of(words)
    is_open, is_free = is_free, is_free & np.array([bool(is_word(word)) for word in words])
    rare = np.flatnonzero(is_free & (counts <= RARE)).tolist()
    for kind in filter(kinds.__contains__, OF_ONE_WORD):
        found = guesser.guesses(kind, [words[i] for i in rare], known)
        for i, some in zip(rare, found, strict=True):
            yield from ((leaves[i], kind, guess, counts[i] > 0) for guess in some)
    if "joined" in kinds:
        first, last = nodes.first, nodes.last
        rows = np.flatnonzero((last - first <= WIDEST) & (last - first > 1))[::-1]
        for node in np.sort(rows[group(combine(first[rows], last[rows]))[0]]).tolist():
            if is_free[[first[node], last[node] - 1]].all() and is_open[first[node] + 1]:
                joined = guesser.joins(words[first[node] : last[node]])
                yield from ((node, "joined", guess, False) for guess in joined)
    if "kept" in kinds:
        copied = np.isin(leaves, forest.edges.fragments.node[forest.edges.rule == COPIED])
        for i in np.flatnonzero(is_free & _names(forest.trees, words) & ~copied).tolist():
            yield from ((leaves[i], "kept", g, False) for g in guesser.keeps(words[i], counts[i]))


def _names(trees: Treebank, words: Sequence[str]) -> Array:
    """The words whose capital tells something."""
    found = Ragged(trees.word_offsets, np.array([word[0].isupper() for word in words]))
    capitals, others = found.sums(found.values), found.sums(np.array([w.islower() for w in words]))
    is_title = (capitals >= TITLE_WORDS) & (capitals > TITLE_SHARE * (capitals + others))
    found.values[trees.word_offsets[:-1]] = False
    return found.values & ~is_title[found.owners]

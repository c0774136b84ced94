"""The feature function that keeps names, each in one piece.

`name_lost` is the cost of translating a name. `name_split` is that of parting or reordering its
words, and counts only if the corpus keeps their order. A name may take an ending, and between two
scripts it is transliterated if the corpus does that. names.arrays holds the fields of `Names`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.core.storage.arrays import Array, Ragged, distinct, offsets_of, ranges
from treemt.decoding.forest import COPIED, Edges, Forest
from treemt.features.context import Batch, Proposal, TrainingData
from treemt.features.interface import FeatureFunction, Weight
from treemt.features.names.forms import is_form_of, spellings_of
from treemt.features.names.recognizer import Recognizer
from treemt.features.names.training import learn_names
from treemt.features.spelled_edges import word_translations
from treemt.features.unknown_words import UnknownWords

MOST_COST = 3.0  # translating a name costs its log-odds of being one, up to this
UNSEEN_ORDER = 0.5  # what an order that no rule has costs, as a share of a split


class Name(NamedTuple):
    cost: float  # of translating it
    spellings: Sequence[str]  # in the target language, likeliest first


@dataclass(frozen=True)
class Names(FeatureFunction):
    name = "names"
    weights = {
        "name_lost": Weight(-4.0, is_tuned=False),
        "name_split": Weight(-5.0, is_tuned=False),  # or its words put in another order
    }
    is_one_task = True

    recognizer: Recognizer
    habits: Array  # flags: names are transliterated; their words keep their order

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        found = data.tasks.keep("names", partial(learn_names, data))
        return found.record(cls) if "habits" in found[0] else None

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        names = batch.cache[Name] = self._names(batch)
        sides, proposals = word_translations(forest, batch, [*names]), []
        for i, (_, (best, *_)) in names.items():
            if (side := best.split()) not in sides[i]:
                is_copy, node = best == batch.words[i], forest.nodes.leaves[i]
                origin, features = (
                    ("kept", {}) if is_copy else ("transliterated", {"transliterated": 1})
                )
                proposals.append(Proposal(node, side, origin, features))
        forest = batch.with_proposals(forest, proposals)
        if self.habits[1] and batch.model.labeler and not forest.origins:
            forest = batch.with_edges(forest, _in_source_order(forest, words_in_names(batch)))
        return forest

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        if not (names := batch.cache[Name]):
            return {}
        edges, costs = forest.edges, np.zeros(len(batch.words))
        costs[[*names]] = [name.cost for name in names.values()]
        rows = np.flatnonzero(forest.nodes.own_sums(edges.fragments, costs > 0))
        own = forest.own_words.take(rows)
        is_name = costs[own.values] > 0
        edge, word = rows[own.owners[is_name]], own.values[is_name]
        places = Ragged(edges.sides.offsets, np.arange(len(edges.sides.values))).take(edge)
        is_spelling = _spells(forest, batch, word[places.owners], edges.sides.values[places.values])
        found = {"name_lost": edges.sums(edge, costs[word] * (places.sums(is_spelling) == 0))}
        is_tied = np.append((costs[:-1] > 0) & (costs[1:] > 0), False)
        is_tied[forest.trees.word_offsets[1:] - 1] = False
        if self.habits[1] and is_tied.any():
            spelled = places.values[is_spelling], word[places.owners[is_spelling]]
            found["name_split"] = edges["name_split"] + _splits(forest, is_tied, *spelled)
        return found

    def _names(self, batch: Batch) -> dict[int, Name]:
        """The batch's names, by their position in it."""
        # Between scripts, a name that the transliterator missed looks translated. Such a corpus
        # seems to lack names, and does not.
        found = self.recognizer.log_odds(batch.sentences, with_prior=not self.habits[0])
        is_free = batch.is_open & ~batch.is_in_term
        costs = {
            first + i: min(odds, MOST_COST)
            for first, some in zip(batch.trees.word_offsets.tolist(), found, strict=False)
            for i, odds in some.items()
            if odds > 0 and is_free[first + i]
        }
        if self.habits[0]:
            # A transliteration is only a guess. The rules of a word that is mostly a name
            # know better how the corpus writes it.
            is_common = self.recognizer.are_common([batch.words[i] for i in costs])
            costs = dict(compress(costs.items(), is_common))
        unknown = batch.model.function(UnknownWords)
        transliterates = self.habits[0] and "transliterated" in batch.active
        transliterator = unknown.guesser.transliterated if unknown and transliterates else None
        spellings = spellings_of([batch.words[i] for i in costs], transliterator)
        return {i: Name(cost, spellings[batch.words[i]]) for i, cost in costs.items()}


def words_in_names(batch: Batch) -> Array:
    """A mask of the batch's words that were taken for names."""
    found = np.zeros(len(batch.words), bool)
    found[[*batch.cache.get(Name, ())]] = True
    return found


def _spells(forest: Forest, batch: Batch, word: Array, symbol: Array) -> Array:
    """For each name and a symbol of its edge, whether that is a form of the name."""
    pairs, which = distinct(word.astype(np.int64) << 32 | symbol)
    at = np.flatnonzero(pairs & 0xFFFFFFFF < VARIABLE)
    texts = forest.spell(pairs[at] & 0xFFFFFFFF, batch.model.target_words)
    found = np.zeros(len(pairs), bool)
    found[at] = [
        any(is_form_of(spelling, text) for spelling in batch.cache[Name][i].spellings)
        for i, text in zip((pairs[at] >> 32).tolist(), texts, strict=True)
    ]
    return found[which]


def _in_source_order(forest: Forest, is_name: Array) -> Edges:
    """For each node over just some words of a name, an edge that keeps them in order. Its rules
    may all change that order."""
    nodes, running = forest.nodes, offsets_of(is_name)
    sizes = nodes.last - nodes.first
    rows = np.flatnonzero((sizes > 1) & (running[nodes.last] - running[nodes.first] == sizes))
    offsets, words = offsets_of(sizes[rows]), ranges(nodes.first[rows], sizes[rows])
    below = Ragged(offsets, nodes.leaves[words].astype(np.int32))
    sides = Ragged(offsets, ranges(0 * rows, sizes[rows]).astype(np.uint32) | VARIABLE)
    fragments = Fragments(rows.astype(np.int32), below)
    return Edges.of(fragments, sides, np.full(len(rows), COPIED), name_split=UNSEEN_ORDER)


def _splits(forest: Forest, is_tied: Array, places: Array, words: Array) -> Array:
    """For each edge, how often it parts a word in the mask `is_tied` from the next one. The symbols
    at `places` spell the source's `words`."""
    symbols, nodes = forest.symbols, forest.nodes
    at = np.flatnonzero(symbols.values >= VARIABLE)
    start, stop = np.full((2, len(symbols.values)), -1)
    below = (symbols.values[at] - VARIABLE).astype(int)
    start[at], stop[at], start[places], stop[places] = (
        nodes.first[below],
        nodes.last[below],
        words,
        words + 1,
    )
    edge, ends = symbols.owners, np.append(symbols.owners[1:] != symbols.owners[:-1], True)
    node = forest.edges.fragments.node[edge]
    is_followed = np.where(stop == nodes.last[node], ends, ~ends & (np.roll(start, -1) == stop))
    is_displaced = (start == nodes.first[node]) & ~np.roll(ends, 1)
    parted = (stop > 0) & is_tied[stop - 1] & ~is_followed
    return forest.edges.sums(edge, parted + 1.0 * ((start > 0) & is_tied[start - 1] & is_displaced))

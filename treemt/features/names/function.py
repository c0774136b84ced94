"""The feature function that keeps names, each in one piece."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from os.path import commonprefix
from typing import NamedTuple, Self

import numpy as np

from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.core.storage.arrays import Array, Ragged, offsets_of, ranges, to_arrays
from treemt.core.storage.tasks import Arrays
from treemt.decoding.forest import COPIED, Edges, Forest
from treemt.features.context import Batch, Proposal, TrainingData
from treemt.features.guesses.transliteration import Transliterator
from treemt.features.interface import FeatureFunction, Weight
from treemt.features.names.recognizer import Recognizer, is_capitalised, learn_recognizer
from treemt.features.spelled_edges import word_translations
from treemt.features.terms import words_in_terms
from treemt.features.unknown_words import UnknownWords

MOST_COST = 3.0  # translating a name costs its log-odds of being one, up to this
MOST_TRANSLITERATED, SPELLINGS, LONGEST_ENDING = 3000, 3, 4
UNSEEN_ORDER = 0.5  # what an order that no rule has costs, as a share of a split
SAME_ORDER = 0.8  # the share of a corpus's names that must keep their order for it to be asked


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

    recognizer: Recognizer
    habits: Array  # flags: names are transliterated; their words keep their order

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        found = data.tasks.keep("names", partial(_learned, data))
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
        own = forest.nodes.own_words(edges.fragments.take(rows))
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
        is_free, found = (
            batch.is_open & ~words_in_terms(batch),
            self.recognizer.log_odds(batch.sentences),
        )
        costs = {
            first + i: min(odds, MOST_COST)
            for first, some in zip(batch.trees.word_offsets.tolist(), found, strict=False)
            for i, odds in some.items()
            if odds > 0 and is_free[first + i]
        }
        unknown = batch.model.function(UnknownWords)
        transliterates = self.habits[0] and "transliterated" in batch.active
        transliterator = unknown.guesser.transliterated if unknown and transliterates else None
        spellings = _spellings([batch.words[i] for i in costs], transliterator)
        return {i: Name(cost, spellings[batch.words[i]]) for i, cost in costs.items()}


def words_in_names(batch: Batch) -> Array:
    """A mask of the batch's words that were taken for names."""
    found = np.zeros(len(batch.words), bool)
    found[[*batch.cache.get(Name, ())]] = True
    return found


def is_form_of(spelling: str, word: str) -> bool:
    """Whether a word is a name with this spelling, perhaps inflected or in a compound."""
    spelling = spelling.split()[0]
    same = len(commonprefix([spelling, word]))
    ending = min(same - 2, LONGEST_ENDING)  # a short name is the start of too many words
    return spelling in (word, *word.split("-")) or (
        same >= max(3, len(spelling) - 2) and len(word) <= same + ending
    )


def _spellings(words: Sequence[str], transliterator: Transliterator | None) -> dict[str, list[str]]:
    found = {word: [word] for word in words}
    for word, guesses in zip(
        found, transliterator.guesses([*found]) if transliterator and found else (), strict=False
    ):
        found[word] = [" ".join(guess.words) for guess in guesses[:SPELLINGS]] or [word]
    return found


def _spells(forest: Forest, batch: Batch, word: Array, symbol: Array) -> Array:
    """For each name and a symbol of its edge, whether that is a form of the name."""
    pairs, which = np.unique(word.astype(np.int64) << 32 | symbol, return_inverse=True)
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


def _learned(data: TrainingData) -> Arrays:
    corpus = data.survey.as_written([*data.sample_shards]).corpus
    sides = (
        (Ragged(corpus.trees.word_offsets, corpus.trees.word), corpus.trees.symbols.strings),
        (corpus.target, corpus.target_words.strings),
    )
    sources, targets = (
        [[words[i] for i in text[n].tolist()] for n in range(len(text))] for text, words in sides
    )
    capitalised = [
        *dict.fromkeys(word for words in sources for word in words if is_capitalised(word))
    ]
    unknown = UnknownWords.train(data)
    transliterator = unknown.guesser.transliterated if unknown else None
    if transliterates := bool(transliterator) and _has_other_script(capitalised, targets):
        capitalised = capitalised[:MOST_TRANSLITERATED]
    spellings = _spellings(capitalised, transliterator if transliterates else None)
    places = [
        _places(source, target, spellings) for source, target in zip(sources, targets, strict=True)
    ]
    kept = [{i: j >= 0 for i, j in some.items()} for some in places]
    if not (recognizer := learn_recognizer([*zip(sources, kept, strict=True)])):
        return {}
    in_order = [*(same for some in places for same in _orders(some)), True]
    return to_arrays(Names(recognizer, np.array([transliterates, np.mean(in_order) >= SAME_ORDER])))


def _has_other_script(words: Sequence[str], targets: Sequence[Sequence[str]]) -> bool:
    """Whether most letters of the target are not those of these source words."""
    letters = {*"".join(words).lower()}
    text = [x for words in targets[:1000] for x in "".join(words).lower() if x.isalpha()]
    return 2 * sum(x in letters for x in text) < len(text)


def _places(
    source: Sequence[str], target: Sequence[str], spellings: Mapping[str, list[str]]
) -> dict[int, int]:
    """For each word that could be a name, the position of a form of it in the target, or -1."""
    cased = [x.capitalize() if j == 0 else x for j, x in enumerate(target)]  # as it was written

    def place(name: str) -> int:
        near = (j for j, x in enumerate(cased) if name[:3] in x)
        return next((j for j in near if is_form_of(name, cased[j])), -1)

    return {
        i: max(map(place, spellings[word])) for i, word in enumerate(source) if word in spellings
    }


def _orders(places: Mapping[int, int]) -> Iterator[bool]:
    """Yields, for each two neighbours that were both kept, whether they stayed in their order."""
    for (i, j), (next_i, next_j) in pairwise(places.items()):
        if next_i == i + 1 and min(j, next_j) >= 0:
            yield next_j > j

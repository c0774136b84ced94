"""The training pair that is most like a sentence, as a source of rules (Koehn and Senellart, 2010).

In tree labeling, a node whose words the pair has in a row is offered their translation there, and
`nearest_phrase` counts such rules. `nearest_words` counts the words that any rule translates as the
pair does, times the likeness of the two sources. The paper makes one frame of the whole pair. Here
its parts compete with the other rules, so a poor match does little harm.

nearest_pair.arrays holds the fields of `NearestPair`: the sampled pairs, their links and an index.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, find, group, offsets_of
from treemt.decoding.forest import Forest
from treemt.features.context import Batch, ModelParts, Proposal, TrainingData
from treemt.features.interface import FeatureFunction, Weight
from treemt.features.meaning.needs import free_words
from treemt.features.parity import with_parity
from treemt.features.phrase_edges import NEAREST_PHRASE

NEAREST_WORDS = "nearest_words"
LEAST_LIKENESS = 0.35  # the share of words that need no edit
COMMON = 400  # a word in more pairs than this is not indexed
SHORTLIST = 10  # pairs that are compared with a sentence by edit distance
SHORTEST, LONGEST = 3, 40  # words of a phrase. The table has the shorter ones


class Match(NamedTuple):
    sentence: int
    pair: int
    likeness: float
    ties: int  # the number of pairs that are this near. They share one vote
    places: dict[int, int]  # from the batch's words to the same words of the corpus


@dataclass(frozen=True)
class NearestPair(FeatureFunction):
    name = "nearest_pair"
    weights = {
        NEAREST_PHRASE: Weight(-1.0, is_switch=True),  # phrases of the pair
        NEAREST_WORDS: 0.6,  # words that the pair has for the same source words, times its likeness
    }
    origins = {NEAREST_PHRASE: "from the nearest training pair, which is {parts[0]} alike"}

    words: Array  # the sorted keys of the source's words
    pairs: Ragged  # for each of those that is not common, the pairs that have it
    corpus: Array  # of each pair
    source: Ragged
    target: Ragged
    links: Ragged  # for each source word of the corpus, its target words' places in their sentence

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        corpus = data.sample.corpus
        trees, text = corpus.trees, corpus.target
        words, ids = np.unique(trees.symbols.keys[trees.word], return_inverse=True)
        source = Ragged(trees.word_offsets, ids.astype(np.int32))
        once = group(combine(ids, source.owners))[0]
        once = once[np.bincount(ids[once])[ids[once]] <= COMMON]
        once = once[np.argsort(ids[once], kind="stable")]
        places = corpus.link_target - text.offsets[text.owners[corpus.link_target]]
        sizes = np.bincount(corpus.link_source, minlength=len(ids))
        return cls(
            words=words,
            pairs=Ragged(
                offsets_of(np.bincount(ids[once], minlength=len(words))), source.owners[once]
            ),
            corpus=np.zeros(len(trees), np.int32) if trees.corpus is None else trees.corpus,
            source=source,
            target=text,
            links=Ragged(offsets_of(sizes).astype(np.int32), places.astype(np.int16)),
        )

    def features(self, model: ModelParts) -> Iterable[str]:
        return self.weights if model.config.decode.recall else ()

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        matches = batch.cache[Match] = [*self._matches(batch)]
        if not (NEAREST_PHRASE in batch.active and batch.model.labeler):
            return forest
        is_free = free_words(batch)
        found = (x for match in matches for x in self._phrases(forest, batch, match, is_free))
        distinct = {(proposal.node, *proposal.words): proposal for proposal in found}
        return batch.with_proposals(forest, [*distinct.values()])

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        votes = defaultdict[tuple[int, int], float](float)  # by source word and target word
        for match in batch.cache[Match]:
            target = self.target[match.pair]
            for i, place in match.places.items():
                for word in {*target[self.links[place]].tolist()}:
                    votes[i, word] += match.likeness / match.ties
        sources, targets = np.array([*votes], np.int64).reshape(-1, 2).T
        order = np.argsort(keys := combine(sources, targets))
        weights, written = np.append(np.array([*votes.values()])[order], 0), forest.edges.words
        at = np.flatnonzero(np.isin(written.values, targets))
        own, best = forest.own_words.take(written.owners[at]), np.zeros(len(written.values))
        found = find(keys[order], combine(own.values, written.values[at][own.owners]))
        np.maximum.at(best, at[own.owners], weights[found])
        return {NEAREST_WORDS: with_parity(written.sums(best), forest, batch)}

    def _matches(self, batch: Batch) -> Iterator[Match]:
        """Yields for each sentence its nearest pairs, if they are near enough."""
        from rapidfuzz.distance import Levenshtein

        trees = batch.trees
        text = Ragged(trees.word_offsets, find(self.words, trees.symbols.keys[trees.word]))
        for sentence, first in enumerate(text.offsets[:-1].tolist()):
            words = text[sentence]
            sharing = self.pairs.take(np.unique(words[words >= 0]))
            if trees.corpus is not None:  # another corpus may translate it otherwise
                sharing = sharing.where(self.corpus[sharing.values] == trees.corpus[sentence])
            pairs, which = np.unique(sharing.values, return_inverse=True)
            shared = np.bincount(which, np.log(2 * COMMON / sharing.lengths[sharing.owners]))
            shared = shared / np.maximum(self.source.lengths[pairs], len(words))
            ours = (words + 1).tolist()
            others = {
                pair: (self.source[pair] + 1).tolist()
                for pair in pairs[np.argsort(-shared, kind="stable")[:SHORTLIST]].tolist()
            }
            alike = {n: Levenshtein.normalized_similarity(ours, x) for n, x in others.items()}
            likeness = max([*alike.values(), LEAST_LIKENESS])
            for pair in (nearest := [n for n in alike if alike[n] == likeness]):
                blocks = Levenshtein.editops(ours, others[pair]).as_matching_blocks()
                start = int(self.source.offsets[pair])
                places = {first + x.a + i: start + x.b + i for x in blocks for i in range(x.size)}
                yield Match(sentence, pair, likeness, len(nearest), places)

    def _phrases(
        self, forest: Forest, batch: Batch, match: Match, is_free: Array
    ) -> Iterator[Proposal]:
        """Yields a phrase for each node whose words the pair has in a row, and translates so."""
        nodes, places, sentence = forest.nodes, match.places, match.sentence
        links = self.links.take(np.arange(*self.source.offsets[match.pair : match.pair + 2]))
        for node in range(*nodes.offsets[sentence : sentence + 2]):
            span = range(nodes.first[node], nodes.last[node])
            if not SHORTEST <= len(span) <= LONGEST or not all(i in places for i in span):
                continue
            at = links.owners + self.source.offsets[match.pair] - places[span[0]]
            own = links.values[is_own := (at >= 0) & (at < len(span))]
            is_run = places[span[-1]] - places[span[0]] == len(span) - 1
            if not (is_run and len(own) and is_free[span].all()):
                continue
            if not np.isin(
                links.values[~is_own], side := np.arange(own.min(), own.max() + 1)
            ).any():
                words = forest.spell(self.target[match.pair][side], batch.model.target_words)
                yield Proposal(
                    node, words, NEAREST_PHRASE, {NEAREST_PHRASE: 1}, (f"{match.likeness:.0%}",)
                )

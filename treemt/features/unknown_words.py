"""Back-off for rare and unknown words: known forms, compounds, transliterations and names.

Each kind of guess has a feature that counts it:

    reduced         the translation of a known word with another beginning or ending
    split           the translations of a source compound's two parts
    joined          a target compound for the words of one node, whether or not they are rare
    transliterated  the word, spelled as the corpus spells such words
    kept            a copy of a word whose capital suggests a name

The first four follow Williams and others (2014). Here they only add candidates and leave the
training text alone, so none can spoil a rule, and turning one off needs no new training. A guess
uses one-word translations of its parts, not their larger rules. guesses.arrays holds a `Guesser`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from treemt.components.rules.examples import Sentences
from treemt.components.rules.survey import Survey
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    from_arrays,
    group,
    stored_as,
    to_arrays,
)
from treemt.core.storage.tasks import Arrays, Step
from treemt.data.syntax.treebank import Treebank
from treemt.decoding.forest import COPIED, Forest
from treemt.features.context import Batch, ModelParts, Output, Proposal, TrainingData
from treemt.features.guesses.bundles import WIDEST, Bundles, Guess, is_word
from treemt.features.guesses.guesser import OF_ONE_WORD, Guesser, learn_guesser
from treemt.features.interface import Evidence, FeatureFunction, Weight
from treemt.features.spellings import GUESS_WEIGHTS, RARE, chances_of_guesses

TITLE_WORDS, TITLE_SHARE = 4, 0.7  # with so many capitals, they do not mark names
MOST_SECTIONS = 120  # of the corpus that are read, since their bundles are held at once
KINDS = {"reduced": -0.5, "split": -0.8, "transliterated": -1.2, "joined": -0.3, "kept": 0.3}


@dataclass(frozen=True)
class UnknownWords(FeatureFunction):
    name = "guesses"
    weights = {
        **GUESS_WEIGHTS,
        **{kind: Weight(weight, is_switch=True) for kind, weight in KINDS.items()},
        "names": -1.5,  # capitals that are lost
    }
    origins = {
        "reduced": "translated as the known word {parts[0]}",
        "split": "split into {parts[0]} and {parts[1]}",
        "transliterated": "spelled as the corpus spells such words",
        "joined": "a compound of {parts[0]} and {parts[1]}",
        "kept": "taken for a name, and copied",
    }

    guesser: Guesser = stored_as("")

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        if not any(data.config.weights[name] for name in (*KINDS, "names")):
            return None
        learn = partial(_guesser, data.survey, data.text, data.config.train.seed)
        return cls(data.tasks.keep("guesses", learn).record(Guesser))

    def features(self, model: ModelParts) -> list[str]:
        return [*self.guesser.kinds, "names", "spelling"]

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        return batch.with_proposals(forest, [*self._proposals(forest, batch)])

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        """Counts the capitals that each edge loses, as far as the corpus keeps them."""
        edges, known = forest.edges, batch.model.target_words
        ids, which = edges.distinct_words
        capitals = np.array([word[0].isupper() for word in forest.spell(ids, known)], bool)
        written = edges.words.sums(capitals[which])
        lost = forest.nodes.own_sums(edges.fragments, _names(forest.trees, batch.words)) - written
        return {"names": np.maximum(lost, 0) * self.guesser.names[0]}

    def explain(self, output: Output) -> Iterator[Evidence]:
        return chances_of_guesses(output, tuple(KINDS))

    def _proposals(self, forest: Forest, batch: Batch) -> Iterator[Proposal]:
        guesser, words, nodes = self.guesser, batch.words, forest.nodes
        leaves, counts = nodes.leaves, guesser.table.counts_of(words)
        is_open = batch.is_open & ~batch.is_in_term
        is_free = is_open & np.array([bool(is_word(word)) for word in words])
        rare = np.flatnonzero(is_free & (counts <= RARE)).tolist()
        for kind in filter(batch.active.__contains__, OF_ONE_WORD):
            found = guesser.guesses(kind, [words[i] for i in rare], batch.model.target_words)
            for i, some in zip(rare, found, strict=True):
                yield from (_proposal(leaves[i], kind, guess, counts[i] > 0) for guess in some)
        if "joined" in batch.active:
            first, last = nodes.first, nodes.last
            rows = np.flatnonzero((last - first <= WIDEST) & (last - first > 1))[::-1]
            for node in np.sort(rows[group(combine(first[rows], last[rows]))[0]]).tolist():
                if is_free[[first[node], last[node] - 1]].all() and is_open[first[node] + 1]:
                    for guess in guesser.joins(words[first[node] : last[node]]):
                        # A compound is inflected as its last part is.
                        yield _proposal(node, "joined", guess)._replace(like=guess.parts[-1])
        if "kept" in batch.active:
            copied = np.isin(leaves, forest.edges.fragments.node[forest.edges.rule == COPIED])
            for i in np.flatnonzero(is_free & _names(forest.trees, words) & ~copied).tolist():
                for guess in guesser.keeps(words[i], counts[i]):
                    yield _proposal(leaves[i], "kept", guess)


def _proposal(node: int, kind: str, guess: Guess, was_seen: bool = False) -> Proposal:
    features = {kind: 1, "spelling": np.log(guess.chance), "respelled": was_seen}
    return Proposal(node, guess.words, kind, features, guess.parts)


def _names(trees: Treebank, words: Sequence[str]) -> Array:
    """A mask of the words whose capital suggests a name: not a sentence's first, nor in a title."""
    found = Ragged(trees.word_offsets, np.array([word[0].isupper() for word in words]))
    capitals, others = found.sums(found.values), found.sums(np.array([w.islower() for w in words]))
    is_title = (capitals >= TITLE_WORDS) & (capitals > TITLE_SHARE * (capitals + others))
    found.values[trees.word_offsets[:-1]] = False
    return found.values & ~is_title[found.owners]


def _guesser(survey: Survey, text: Step, seed: int) -> Arrays:
    sections = range(0, len(text), -(-len(text) // MOST_SECTIONS))
    forward, reverse = (
        Bundles.joined([_bundles(text[section], *sides) for section in sections])
        for sides in (("source", "target"), ("target", "source"))
    )
    return to_arrays(
        learn_guesser(forward, reverse, survey.source.words, survey.target_words, seed)
    )


def _bundles(arrays: Arrays, *sides: str) -> Bundles:
    stored = (from_arrays(Sentences, arrays, f"{side}.") for side in sides)
    words, others = (text.words[np.arange(text.offsets[-1])] for text in stored)
    return Bundles.of(words, others, *(arrays[f"links.{side}"] for side in sides))

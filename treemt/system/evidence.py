"""What a model keeps of its corpus in order to account for its output."""

from dataclasses import dataclass

import numpy as np

from treemt.arrays import Array, Ragged, combine, find, sorted_group
from treemt.extraction.lexicon import LexicalWeights
from treemt.labeling.rule_table import Sightings
from treemt.syntax.excerpts import excerpt
from treemt.syntax.treebank import Corpus
from treemt.syntax.vocabulary import Vocabulary

MIN_STRENGTH = 1e-3  # a pair of words with less is taken for an error of the aligner


@dataclass(frozen=True)
class Lexicon:
    """How strongly two words are linked: the product of their two translation probabilities."""

    keys: Array  # sorted
    strengths: Array

    @staticmethod
    def of(corpus: Corpus) -> "Lexicon":
        weights = LexicalWeights.of(corpus)
        source = corpus.trees.symbols.keys[corpus.trees.word[corpus.link_source]]
        keys = combine(source, corpus.target.values[corpus.link_target])
        firsts = sorted_group(keys)[0]
        return Lexicon(
            keys[firsts], (weights.link_forward * weights.link_backward)[firsts].astype("f")
        )

    def links(self, source_keys: Array, target_ids: Array) -> list[tuple[int, int]]:
        """Between the words of one rule: each word goes to its strongest partner."""
        shape = len(source_keys), len(target_ids)
        at = find(
            self.keys, combine(np.repeat(source_keys, shape[1]), np.tile(target_ids, shape[0]))
        )
        table = np.where(at < 0, 0, self.strengths[at]).reshape(shape)
        best = {(int(row), j) for j, row in enumerate(table.argmax(axis=0))}
        best |= {(i, int(column)) for i, column in enumerate(table.argmax(axis=1))}
        least = min(MIN_STRENGTH, table.max())  # a rule's strongest pair always counts
        return sorted(link for link in best if table[link] >= least and table[link] > 0)


@dataclass(frozen=True)
class Example:
    """A training pair. Each side is the words before the rule's node, under it, and after it."""

    source: tuple[str, str, str]
    target: tuple[str, str, str]


@dataclass(frozen=True)
class Examples:
    sightings: Sightings
    source_words: Vocabulary
    source: Ragged
    target: Ragged

    @staticmethod
    def of(corpus: Corpus, sightings: Sightings) -> "Examples":
        trees = corpus.trees
        return Examples(
            sightings, trees.symbols, Ragged(trees.word_offsets, trees.word), corpus.target
        )

    def of_rule(self, rule: int, target_words: Vocabulary) -> list[Example]:
        found = []
        for node in self.sightings.nodes[:, rule].tolist():
            spans = self.sightings.spans[node].tolist()
            source = excerpt(self.source, self.source_words, *spans[:2])
            found.append(Example(source, excerpt(self.target, target_words, *spans[2:])))
        return list(dict.fromkeys(found))

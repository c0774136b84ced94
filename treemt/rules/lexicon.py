"""Word translation probabilities, and the lexical weights of rules (Koehn, Och and Marcu, 2003)."""

from dataclasses import dataclass

import numpy as np

from treemt.rules.fragments import Fragments
from treemt.rules.frontier import Frontier
from treemt.storage.arrays import Array, combine, find, group, sorted_group
from treemt.syntax.treebank import Corpus

MIN_STRENGTH = 1e-3  # a pair of words with less is taken for an error of the aligner


@dataclass(frozen=True)
class LexicalWeights:
    """A word's log weight depends on its own links only, so a rule's is a difference of sums."""

    link_forward: Array  # P(target word | source word) of each link
    link_backward: Array
    target_sums: Array  # running sums of the words' log weights
    source_sums: Array

    @staticmethod
    def of(corpus: Corpus) -> "LexicalWeights":
        source, target = corpus.trees.word, corpus.target.values
        forward, target_sums = _direction(source, corpus.link_source, target, corpus.link_target)
        backward, source_sums = _direction(target, corpus.link_target, source, corpus.link_source)
        return LexicalWeights(forward, backward, target_sums, source_sums)

    def of_rules(self, corpus: Corpus, frontier: Frontier, fragments: Fragments) -> Array:
        """Two rows: log lex(target side | source side), and the reverse."""
        spans = corpus.trees.spans
        forward = rule_weights(self.target_sums, frontier.start, frontier.end, fragments)
        return np.array(
            [forward, rule_weights(self.source_sums, spans.first, spans.last, fragments)]
        )


def rule_weights(sums: Array, start: Array, end: Array, fragments: Fragments) -> Array:
    """Of one side, from the running sums of its words and the span of each node."""
    node, below = fragments.node, fragments.variables.values
    whole = sums[end[node]] - sums[start[node]]
    return whole - fragments.variables.sums(sums[end[below]] - sums[start[below]])


def _direction(given: Array, given_at: Array, words: Array, at: Array) -> tuple[Array, Array]:
    """P(word | given word) for each link, and running sums of each word's log weight: its mean
    probability over its links or, if it has none, its probability among the unaligned words."""
    links = np.bincount(at, minlength=len(words))
    unaligned = np.bincount(given_at, minlength=len(given)) == 0
    totals = np.bincount(np.append(given[given_at], given[unaligned]))
    _, pair = group(combine(given[given_at], words[at]))
    probability = np.bincount(pair)[pair] / totals[given[given_at]]
    weight = np.bincount(at, probability, len(words)) / np.maximum(links, 1)
    free = words[links == 0]
    weight[links == 0] = np.bincount(free)[free] / max(len(free), 1)
    sums = np.zeros(len(words) + 1)
    np.cumsum(np.log(weight), out=sums[1:])
    return probability, sums


@dataclass(frozen=True)
class Lexicon:
    """How strongly two words are linked: the product of their two translation probabilities."""

    keys: Array  # sorted
    strengths: Array

    @staticmethod
    def of(corpus: Corpus, weights: LexicalWeights) -> "Lexicon":
        source = corpus.trees.symbols.keys[corpus.trees.word[corpus.link_source]]
        keys = combine(source, corpus.target.values[corpus.link_target])
        firsts = sorted_group(keys)[0]
        return Lexicon(
            keys[firsts], (weights.link_forward * weights.link_backward)[firsts].astype("f")
        )

    def strength(self, source_keys: Array, target_ids: Array) -> Array:
        at = find(self.keys, combine(source_keys, target_ids))
        return np.where(at < 0, 0, self.strengths[at])

    def links(self, source_keys: Array, target_ids: Array) -> list[tuple[int, int]]:
        """Between the words of one rule: each word goes to its strongest partner."""
        shape = len(source_keys), len(target_ids)
        pairs = np.repeat(source_keys, shape[1]), np.tile(target_ids, shape[0])
        table = self.strength(*pairs).reshape(shape)
        best = {(int(row), j) for j, row in enumerate(table.argmax(axis=0))}
        best |= {(i, int(column)) for i, column in enumerate(table.argmax(axis=1))}
        least = min(MIN_STRENGTH, table.max())  # a rule's strongest pair always counts
        return sorted(link for link in best if table[link] >= least and table[link] > 0)

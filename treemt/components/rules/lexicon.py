"""Word translation probabilities, and the lexical weights of rules (Koehn, Och and Marcu, 2003).

A model's `lexicon.arrays` has the fields of `Lexicon`, which guesses the links inside a rule.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from treemt.components.rules.fragments import Fragments
from treemt.components.rules.frontier import Frontier
from treemt.core.storage.arrays import Array, combine, find, group, sorted_group, take_rows
from treemt.core.storage.tally import Totals, tally
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.treebank import Corpus

MIN_STRENGTH = 1e-3  # a pair of words with less is taken for an error of the aligner
SHARED = 0.25  # the share of a target word's links at which it "often takes" a word


@dataclass(frozen=True)
class LexicalWeights:
    """The lexical weights of a corpus's words, as running sums.

    A word's log weight depends only on its own links, so a rule's is a difference of two sums.
    """

    link_forward: Array  # P(target word | source word) of each link
    link_backward: Array
    target_sums: Array  # running sums of the words' log weights
    source_sums: Array

    @staticmethod
    def of(corpus: Corpus, totals: Totals) -> "LexicalWeights":
        """The weights, given the `totals` of `word_tally` over a corpus that includes this one."""
        pairs, (source, target) = _events(corpus)
        together = totals(pairs)
        forward, backward = (together / totals(s.givens)[: len(pairs)] for s in (source, target))
        return LexicalWeights(
            forward, backward, target.sums(forward, totals), source.sums(backward, totals)
        )

    def strongest_links(self, ends: Array) -> Array:
        """The sorted indices of each word's strongest link. `ends` has one side of each link."""
        order = np.argsort(-(self.link_forward * self.link_backward), kind="stable")
        return np.sort(order[group(ends[order])[0]])

    def sure_links(self, corpus: Corpus) -> Array:
        """The indices of the links that are not weak, and are the strongest of both their words.

        Being the strongest of the source word is enough if the target word often takes that word
        too, as keinen takes both not and a.
        """
        first, second = map(self.strongest_links, (corpus.link_source, corpus.link_target))
        sure = first[np.isin(first, second) | (self.link_backward[first] >= SHARED)]
        return sure[self.link_forward[sure] * self.link_backward[sure] >= MIN_STRENGTH]

    def of_rules(self, corpus: Corpus, frontier: Frontier, fragments: Fragments) -> Array:
        """Two rows: log lex(target side | source side), and the reverse."""
        spans = corpus.trees.spans
        forward = rule_weights(self.target_sums, frontier.start, frontier.end, fragments)
        return np.array(
            [forward, rule_weights(self.source_sums, spans.first, spans.last, fragments)]
        )


def rule_weights(sums: Array, start: Array, end: Array, fragments: Fragments) -> Array:
    """Each fragment's log lexical weight on one side, from running sums and each node's span."""
    node, below = fragments.node, fragments.variables.values
    whole = sums[end[node]] - sums[start[node]]
    return whole - fragments.variables.sums(sums[end[below]] - sums[start[below]])


@dataclass(frozen=True)
class _Side:
    """The keys of what is counted of one side's words."""

    at: Array  # this side's end of each link
    links: Array  # of each word
    givens: Array  # the word at each link, and then each unlinked word
    unlinked: Array
    any_unlinked: Array

    @staticmethod
    def of(words: Array, at: Array, side: int) -> "_Side":
        links = np.bincount(at, minlength=len(words))
        words, free = given_keys(words, side), links == 0
        anything = np.repeat(keys_of([f"unlinked {side}"]), free.sum())
        return _Side(at, links, np.append(words[at], words[free]), ~words[free], anything)

    def sums(self, probability: Array, totals: Totals) -> Array:
        """Running sums of each word's log weight: the mean `probability` of its links or, if it
        has none, its probability among the unlinked words."""
        weight = np.bincount(self.at, probability, len(self.links)) / np.maximum(self.links, 1)
        weight[self.links == 0] = totals(self.unlinked) / totals(self.any_unlinked[:1])
        return np.append(0, np.cumsum(np.log(weight)))


def given_keys(words: Array, side: int) -> Array:
    """The keys under which the words of `side` (0 or 1) are counted as conditioning events."""
    return words ^ keys_of([f"side {side}"])


def word_tally(corpus: Corpus) -> Array:
    """Counts what lexical weights need: linked pairs of words, words, and unaligned words."""
    pairs, sides = _events(corpus)
    return tally(pairs, *(keys for s in sides for keys in (s.givens, s.unlinked, s.any_unlinked)))


def _events(corpus: Corpus) -> tuple[Array, tuple[_Side, _Side]]:
    source = corpus.trees.symbols.keys[corpus.trees.word]
    target = corpus.target_words.keys[corpus.target.values]
    sides = _Side.of(source, corpus.link_source, 0), _Side.of(target, corpus.link_target, 1)
    return combine(source[corpus.link_source], target[corpus.link_target]), sides


@dataclass(frozen=True)
class Lexicon:
    """How strongly two words are linked: the product of their two translation probabilities."""

    keys: Array  # sorted
    strengths: Array

    @staticmethod
    def of(corpus: Corpus, weights: LexicalWeights) -> "Lexicon":
        source = corpus.trees.symbols.keys[corpus.trees.word[corpus.link_source]]
        keys = combine(source, corpus.target.values[corpus.link_target])
        return Lexicon(keys, (weights.link_forward * weights.link_backward).astype("f")).sorted()

    def sorted(self) -> "Lexicon":
        return take_rows(self, sorted_group(self.keys)[0])

    def strength(self, source_keys: Array, target_ids: Array) -> Array:
        at = find(self.keys, combine(source_keys, target_ids))
        return np.where(at < 0, 0, self.strengths[at])

    def links(self, rules: Sequence[tuple[list[int], list[int]]]) -> Iterator[set[tuple[int, int]]]:
        """Guesses each rule's word alignment, given its source keys and target ids.

        Every word is linked to its strongest partner, unless that link is too weak.
        """
        pairs = np.array([pair for sides in rules for pair in product(*sides)], np.uint64)
        strengths = iter(self.strength(*pairs.reshape(-1, 2).T.copy()).tolist())
        for source, target in rules:
            if len(source) == len(target) == 1:  # most rules
                yield {(0, 0)} if next(strengths) > 0 else set()
                continue
            table = [[next(strengths) for _ in target] for _ in source if target]
            best = {(i, row.index(max(row))) for i, row in enumerate(table)}
            best |= {(col.index(max(col)), j) for j, col in enumerate(zip(*table, strict=True))}
            # A rule's strongest pair always counts.
            least = min(MIN_STRENGTH, max((table[i][j] for i, j in best), default=0))
            yield {(i, j) for i, j in best if table[i][j] >= least and table[i][j] > 0}

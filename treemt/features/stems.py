"""Rules and translation probabilities counted over stems, as a back-off for those of forms.

A source word stands for all the words with its stem. A target word counts by its runs of three
letters, so it is like the other forms of its stem, wherever in the word that lies.

`stem` counts the rules that a rare word takes from other forms of its stem. Each has one source
word. For each output word, `stem_letters` is the number of its runs that the translations of its
source stem lead one to expect, and `stem_share` is the smoothed log of their share of its runs.
stems.arrays holds the fields of `Stems`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from treemt.components.morphology.paradigms import Paradigms, learn_paradigms
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    find,
    group,
    is_among,
    ranges,
    ranks,
    sorted_group,
    take_rows,
    to_arrays,
)
from treemt.core.storage.tasks import Arrays
from treemt.core.storage.vocabulary import Vocabulary, VocabularyBuilder, keys_of, trigrams_of
from treemt.data.syntax.treebank import Corpus
from treemt.decoding.forest import Forest
from treemt.features.context import Batch, Output, Proposal, TrainingData
from treemt.features.guesses.bundles import Bundles, is_word
from treemt.features.interface import Evidence, FeatureFunction, Weight
from treemt.features.parity import with_parity
from treemt.features.spellings import chances_of_guesses

STEM, SHARE, LETTERS = "stem", "stem_share", "stem_letters"
STEM_LETTERS = 5  # to which a stem is cut, since a small corpus shows few paradigms
RARE, OFFERED, LEAST_SHARE = 8, 4, 0.04  # occurrences of a word that gets rules; how many; of one
LEAST_CHANCE, FLOOR = 0.02, 0.03  # of a run of letters, to be kept; of a word's share of them


@dataclass(frozen=True)
class StemRules:
    """For each stem, the runs of target words that its forms were aligned to most."""

    stems: Array  # sorted keys, one for each rule
    sides: Ragged
    shares: Array
    examples: Array  # for each rule, a source word that had it


@dataclass(frozen=True)
class Stems(FeatureFunction):
    name = "stems"
    weights = {
        STEM: Weight(-1.5, is_switch=True),  # rules of another form of a word's stem
        "spelling": 0.5,
        # Of an output word's letters, the log of the share and the number that the translations of
        # its source word's stem lead one to expect
        SHARE: 0.1,
        LETTERS: 0.05,
    }
    origins = {STEM: "a rule of {parts[0]}, which has the same stem"}
    is_one_task = True

    paradigms: Paradigms  # of the source, in lower case
    rules: StemRules
    runs: Array  # sorted keys of a stem with a run of target letters
    chances: Array  # that the stem's translation has the run

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        return data.tasks.keep("stems", partial(_learned, data)).record(cls)

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        if STEM not in batch.active:
            return forest
        is_free = batch.is_open & ~batch.is_in_term
        is_free &= np.array([bool(is_word(word)) for word in batch.words])
        at = np.flatnonzero(is_free & (forest.word_counts(batch.model.rule_count) <= RARE))
        stems, rules = self._stems(batch)[at], self.rules
        start, stop = (rules.stems.searchsorted(stems, side) for side in ("left", "right"))
        rows, leaves = ranges(start, stop - start), forest.nodes.leaves[np.repeat(at, stop - start)]
        known, edges = batch.model.target_words, forest.edges
        sides = rules.sides.take(rows)
        theirs = np.flatnonzero(edges.fragments.variables.lengths == 0)
        seen = combine(edges.sides.take(theirs).keys(), edges.fragments.node[theirs])
        is_new = ~is_among(combine(sides.keys(), leaves), seen)
        proposals = [
            Proposal(
                node=leaves[n],
                words=forest.spell(sides[n], known),
                origin=STEM,
                features={STEM: 1, "spelling": np.log(float(rules.shares[rows[n]]))},
                parts=(batch.model.source.words[rules.examples[rows[n]]],),
            )
            for n in np.flatnonzero(is_new).tolist()
        ]
        return batch.with_proposals(forest, proposals)

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        written = forest.edges.words
        ids, word = forest.edges.distinct_words
        texts = forest.spell(ids, batch.model.target_words)
        runs, own = trigrams_of([*map(str.lower, texts)]), forest.own_words.take(written.owners)
        stems, target = self._stems(batch)[own.values], word[own.owners]
        firsts, pair = group(combine(stems, target))
        asked = runs.take(target[firsts])
        at = find(self.runs, combine(stems[firsts][asked.owners], asked.values))
        expected = asked.sums(np.where(at < 0, 0, self.chances[at]) if len(self.runs) else 0 * at)
        best = np.zeros(len(word))
        np.maximum.at(best, own.owners, expected[pair])
        # An unexpected word costs, and one that is half expected gains.
        shares = np.log(1 + best / runs.lengths[word] / FLOOR) + np.log(FLOOR) / 2
        is_counted = np.array([bool(is_word(text)) for text in texts], bool)[word]
        is_counted &= ~forest.edges.is_copy[written.owners]
        found = {SHARE: written.sums(shares * is_counted), LETTERS: written.sums(best * is_counted)}
        return {name: with_parity(values, forest, batch) for name, values in found.items()}

    def explain(self, output: Output) -> Iterator[Evidence]:
        return chances_of_guesses(output, (STEM,))

    def _stems(self, batch: Batch) -> Array:
        if Stems not in batch.cache:
            batch.cache[Stems] = _stem_keys(self.paradigms, batch.words)
        found: Array = batch.cache[Stems]
        return found


def _stem_keys(paradigms: Paradigms, words: Sequence[str]) -> Array:
    stems = paradigms.stems([*map(str.lower, words)])
    return keys_of(paradigms.turned(stem)[:STEM_LETTERS] for stem in stems)


def _learned(data: TrainingData) -> Arrays:
    corpus, target = data.sample.corpus, data.survey.target_words
    trees, text, lower = corpus.trees, corpus.target.values, VocabularyBuilder()
    word = lower.add([[*map(str.lower, trees.symbols.strings)]])[trees.word]
    words, targets = lower.build().strings, target.strings
    paradigms = learn_paradigms(
        words=words,
        counts=np.bincount(word, minlength=len(words)),
        linked=word[corpus.link_source],
        partners=[targets[i] for i in text[corpus.link_target].tolist()],
        lexicon=data.source_lexicon,
    )
    keys, stem = np.unique(_stem_keys(paradigms, words)[word], return_inverse=True)
    totals = np.bincount(stem) + 1  # one more, so that a stem seen once is not sure
    rules = _stem_rules(corpus, stem, keys, totals, data.survey.source.words, target)
    runs = _expected_runs(corpus, stem, keys, totals, target)
    return to_arrays(Stems(paradigms, rules, *runs))


def _stem_rules(
    corpus: Corpus, stem: Array, keys: Array, totals: Array, source: Vocabulary, target: Vocabulary
) -> StemRules:
    """`stem` numbers the stem of each source word of the corpus. `keys` and `totals` go by stem."""
    ids = np.maximum(source.ids(keys_of(corpus.trees.symbols.strings)), 0)[corpus.trees.word]
    bundles = Bundles.of(ids, corpus.target.values, corpus.link_source, corpus.link_target)
    bundles = take_rows(bundles, np.argsort(-bundles.count, kind="stable"))
    stem_of = np.zeros(len(source), int)
    stem_of[ids] = stem
    firsts, rule = group(combine(bundles.run.keys(), stem_of[bundles.word]))
    counts, rules = np.bincount(rule, bundles.count).astype(np.int64), take_rows(bundles, firsts)
    is_mark = np.array([not is_word(word) for word in target.strings], bool)
    counts[rules.run.sums(is_mark[rules.run.values]) > 0] = 0
    own = stem_of[rules.word]
    (order, rank), shares = ranks(own, counts), counts / totals[own]
    rows = order[((rank < OFFERED) & (shares >= LEAST_SHARE))[order]]
    return StemRules(
        stems=keys[own[rows]],
        sides=rules.run.take(rows),
        shares=shares[rows].astype(np.float16),
        examples=rules.word[rows].astype(np.int32),
    )


def _expected_runs(
    corpus: Corpus, stem: Array, keys: Array, totals: Array, target: Vocabulary
) -> tuple[Array, Array]:
    """`Stems.runs` and their chances. The arguments are as in `_stem_rules`."""
    stems, words = stem[corpus.link_source], corpus.target.values[corpus.link_target]
    firsts, pair = group(combine(stems, words))
    runs = trigrams_of([*map(str.lower, target.strings)]).take(words[firsts])
    own = stems[firsts][runs.owners]
    cells, cell = sorted_group(pairs := combine(keys[own], runs.values))
    chances = np.minimum(np.bincount(cell, np.bincount(pair)[runs.owners]) / totals[own[cells]], 1)
    kept = chances >= LEAST_CHANCE
    return pairs[cells[kept]], chances[kept].astype(np.float16)

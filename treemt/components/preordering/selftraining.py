"""Targeted self-training of the parser (Katz-Brown and others, 2011, algorithm 1).

Each sentence of a word-aligned corpus is parsed, an extrinsic measure chooses among its n best
parses, and the parser is retrained on its treebank and the chosen ones. The paper's measure is the
fuzzy reordering score after fixed rules. Where there are no rules, it is the number of crossing
links that swaps of siblings could undo. With n = 1 this is plain self-training.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from treemt.components.parsing.interface import Parse, Words
from treemt.components.parsing.learned import LearnedParser
from treemt.components.parsing.training import TrainingTrees, retrained, words_of
from treemt.components.preordering.evaluation import fuzzy_scores, places_of
from treemt.components.preordering.rewriting import Rewriter
from treemt.components.preordering.siblings import Siblings
from treemt.core.runtime.parallel import ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, Ragged, offsets_of, owners, ranges
from treemt.data.syntax.binarize import prepare
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Corpus, Treebank

BATCH_PAIRS, BATCH_PARSES = 500, 8000  # the most that a worker holds at once
_TRIAL_PAIRS = 100  # on whose parses the rules are checked
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class SelfTraining:
    """The settings of self-training."""

    rules: Rewriter | None
    nbest: int
    weight: int  # a chosen parse counts as this many trees of the treebank
    max_words: int  # of the corpus; a larger one is sampled

    @staticmethod
    def of(
        rules: Rewriter | None, nbest: int | None = None, weight: int | None = None
    ) -> "SelfTraining":
        """Fills in the defaults, which with rules are the paper's."""
        if rules:
            return SelfTraining(rules, nbest or 512, weight or 10, max_words=100_000)
        return SelfTraining(None, nbest or 16, weight or 1, max_words=400_000)


class Choice(NamedTuple):
    """The parse that the extrinsic measure prefers for one sentence."""

    words: list[str]
    actions: tuple[int, ...]  # its derivation
    scores: Array  # the measure of each of the n best parses, the likeliest first


def self_train(
    parser: LearnedParser,
    treebank: TrainingTrees,
    corpus: Corpus,
    settings: SelfTraining,
    seed: int,
    jobs: int,
) -> LearnedParser:
    """Retrains the parser on `treebank` and on its own parses of `corpus` that reorder best."""
    if settings.rules:
        trial = words_of(corpus.part(0, min(len(corpus), _TRIAL_PAIRS)))
        trees = [parse.tree for parse in parser.parse(list(map(Words, trial)))]
        if reason := settings.rules.misfit(trees):
            log.warning(reason)
    choices = choose_parses(parser, corpus, settings, jobs)
    log.info(f"self-training on {len(choices):,} of {len(corpus):,} pairs")
    if settings.rules:
        first, best = np.mean([(x.scores[0], x.scores.max()) for x in choices], axis=0)
        log.info(f"fuzzy reordering score: likeliest parses {first:.3f}, chosen ones {best:.3f}")
    return retrain_with(parser, treebank, choices, settings, seed)


def choose_parses(
    parser: LearnedParser, corpus: Corpus, settings: SelfTraining, jobs: int
) -> list[Choice]:
    """The best parse of each sentence by the extrinsic measure, and on a tie the likeliest.

    Of a corpus with over `settings.max_words` words, evenly spaced batches are taken.
    """
    size = int(np.clip(BATCH_PARSES // settings.nbest, 1, BATCH_PAIRS))
    bounds = [*range(0, len(corpus), size), len(corpus)]
    step = -(-len(corpus.trees.word) // settings.max_words)
    parts = list(zip(bounds, bounds[1:], strict=False))[::step]
    batches = ordered_map(partial(_choose, parser, corpus, settings), parts, jobs)
    return [x for batch in progress(batches, "self-training", "batches", len(parts)) for x in batch]


def retrain_with(
    parser: LearnedParser,
    treebank: TrainingTrees,
    choices: Sequence[Choice],
    settings: SelfTraining,
    seed: int,
) -> LearnedParser:
    """Retrains the parser on `treebank` and on `settings.weight` copies of each chosen parse.

    As in the paper's algorithm, a sentence is left out if all its parses have a fuzzy score of 0.
    """
    kept = [x for x in choices if not settings.rules or x.scores.max() > 0]
    if left_out := len(choices) - len(kept):
        log.info(f"left out {left_out:,} pairs, all of whose parses have a fuzzy score of 0")
    if not kept:
        return parser
    actions = np.concatenate([x.actions for x in kept]).astype(np.int32)
    chosen = TrainingTrees(parser.tagged([x.words for x in kept]), actions)
    copies = np.repeat([1, settings.weight], [len(treebank.batch), len(kept)])
    return retrained(parser, TrainingTrees.join([treebank, chosen]), seed, copies)


def fuzzy_after(rules: Rewriter, trees: Sequence[Tree], corpus: Corpus, pair: Array) -> Array:
    """For each tree, the fuzzy score of its order after `rules`, against its pair `pair[i]`."""
    return fuzzy_scores(_with_trees(corpus, pair, Treebank.of(trees)), places_of(rules, trees))


def uncrossed(trees: Sequence[Tree], corpus: Corpus, pair: Array) -> Array:
    """For each tree, how many crossing links of its pair `pair[i]` its swaps can undo."""
    treebank = prepare(Treebank.of(trees), "auto")
    siblings = Siblings.of(treebank)
    gains = np.maximum(siblings.savings(_with_trees(corpus, pair, treebank)), 0)
    return np.bincount(owners(treebank.node_offsets)[siblings.left], gains, len(trees))


def _with_trees(corpus: Corpus, pair: Array, trees: Treebank) -> Corpus:
    """A corpus in which tree i has the links of the pair `pair[i]`. Its targets are not copied."""
    starts = corpus.trees.word_offsets
    bounds = np.searchsorted(corpus.link_source, starts)
    links = Ragged(offsets_of(np.diff(bounds)[pair]), ranges(bounds[pair], np.diff(bounds)[pair]))
    shift = trees.word_offsets[:-1] - starts[pair]
    return replace(
        corpus,
        trees=trees,
        link_source=corpus.link_source[links.values] + shift[links.owners],
        link_target=corpus.link_target[links.values],
    )


def _choose(
    parser: LearnedParser, corpus: Corpus, settings: SelfTraining, part: tuple[int, int]
) -> list[Choice]:
    words = words_of(corpus := corpus.part(*part))
    batch = parser.tagged(words)
    searched = parser.search(batch, list(map(Words, words)), settings.nbest)
    lists = [[actions for _, actions in found.derivations] for found in searched]
    trees = [
        Parse(parser.spell(actions, forms, tags), []).tree
        for forms, (tags, _), derivations in zip(words, parser.tags_in(batch), lists, strict=True)
        for actions in derivations
    ]
    offsets = offsets_of(list(map(len, lists)))
    measure = partial(fuzzy_after, settings.rules) if settings.rules else uncrossed
    scores = np.split(measure(trees, corpus, owners(offsets)), offsets[1:-1])
    return [
        Choice(forms, derivations[own.argmax()], own)
        for forms, derivations, own in zip(words, lists, scores, strict=True)
    ]

"""Targeted self-training of the parser (Katz-Brown and others, 2011, algorithm 1).

The paper reorders by fixed rules. Here a tree's nodes swap their children wherever that uncrosses
links, as translation rules can, and the best tree is the one that then leaves the fewest crossed.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from treemt.components.parsing.interface import Parse, Words
from treemt.components.parsing.learned import LearnedParser
from treemt.components.parsing.training import TrainingTrees, retrained, words_of
from treemt.components.preordering.siblings import Siblings
from treemt.core.runtime.parallel import ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, Ragged, offsets_of, owners, ranges
from treemt.data.syntax.binarize import prepare
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Corpus, Treebank

NBEST = 16
MAX_WORDS = 400_000  # of the parallel text
BATCH_PAIRS = 500


def self_train(
    parser: LearnedParser, treebank: TrainingTrees, corpus: Corpus, seed: int, jobs: int
) -> LearnedParser:
    """Retrains the parser on `treebank` and on its own parses of `corpus` that reorder best."""
    bounds = [*range(0, len(corpus), BATCH_PAIRS), len(corpus)]
    step = -(-len(corpus.trees.word) // MAX_WORDS)
    parts = list(zip(bounds, bounds[1:], strict=False))[::step]
    chosen = ordered_map(partial(_choose, parser, corpus), parts, jobs)
    examples = [treebank, *progress(chosen, "self-training", "batches", len(parts))]
    return retrained(parser, TrainingTrees.join(examples), seed)


def uncrossed(trees: Sequence[Tree], corpus: Corpus, pair: Array) -> Array:
    """For each tree, how many crossing links of its pair `pair[i]` its swaps can undo."""
    treebank = prepare(Treebank.of(trees), "auto")
    starts = corpus.trees.word_offsets
    bounds = np.searchsorted(corpus.link_source, starts)
    links = Ragged(offsets_of(np.diff(bounds)[pair]), ranges(bounds[pair], np.diff(bounds)[pair]))
    source = (
        corpus.link_source[links.values] + (treebank.word_offsets[:-1] - starts[pair])[links.owners]
    )
    copies = replace(
        corpus, trees=treebank, link_source=source, link_target=corpus.link_target[links.values]
    )
    siblings = Siblings.of(treebank)
    gains = np.maximum(siblings.savings(copies), 0)
    return np.bincount(owners(treebank.node_offsets)[siblings.left], gains, len(trees))


def _choose(parser: LearnedParser, corpus: Corpus, part: tuple[int, int]) -> TrainingTrees:
    """For each pair in `part`, the n-best parse that uncrosses most; the likeliest on a tie."""
    words = words_of(corpus := corpus.part(*part))
    batch = parser.tagged(words)
    lists = [found.derivations for found in parser.search(batch, list(map(Words, words)), NBEST)]
    trees = [
        Parse(parser.spell(actions, forms, tags), []).tree
        for forms, (tags, _), derivations in zip(words, parser.tags_in(batch), lists, strict=True)
        for _, actions in derivations
    ]
    offsets = offsets_of(list(map(len, lists)))
    gains = Ragged(offsets, uncrossed(trees, corpus, owners(offsets)))
    best = [derivations[int(gains[i].argmax())][1] for i, derivations in enumerate(lists)]
    return TrainingTrees(batch, np.concatenate(best).astype(np.int32))

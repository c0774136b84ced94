"""The distinct rules of a corpus, and how often each occurs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from treemt.arrays import Array, Ragged, combine, group
from treemt.config import ExtractSettings
from treemt.extraction.fragments import Fragments, fragment_nodes, right_hand_sides, rule_fragments
from treemt.extraction.stored import LabeledCorpus
from treemt.syntax.treebank import Treebank

BLOCK_NODES = 50_000


@dataclass(frozen=True)
class RuleCounts:
    """Two rules are the same if their tree fragments and their right-hand sides are."""

    occurrences: Fragments
    rule: Array  # of each occurrence
    first: Array  # each rule's first occurrence
    count: Array


def rule_blocks(
    labeled: LabeledCorpus, limits: ExtractSettings, nodes: range | None = None
) -> Iterator[tuple[Fragments, Array]]:
    """`rule_fragments` a block of nodes at a time, which keeps the work in the cache."""
    trees = labeled.corpus.trees
    nodes = range(len(trees.parent)) if nodes is None else nodes
    for start in range(nodes.start, nodes.stop, BLOCK_NODES):
        block = np.arange(start, min(start + BLOCK_NODES, nodes.stop))
        yield rule_fragments(trees, labeled.frontier, limits, block)


def count_rules(labeled: LabeledCorpus, limits: ExtractSettings) -> RuleCounts:
    corpus = labeled.corpus
    blocks, keys = [], []
    for fragments, _ in rule_blocks(labeled, limits):
        sides = right_hand_sides(corpus, labeled.frontier, fragments)
        blocks.append(fragments)
        keys.append(combine(_fragment_keys(corpus.trees, fragments), sides.keys()))
    first, rule = group(np.concatenate(keys))
    return RuleCounts(Fragments.join(blocks), rule, first, np.bincount(rule))


def _fragment_keys(trees: Treebank, fragments: Fragments) -> Array:
    nodes, is_variable = fragment_nodes(trees, fragments)
    at = nodes.values
    # A node's label, its number of children and its word fix a fragment that is in preorder.
    content = np.where(trees.is_leaf[at], -2 - trees.word[trees.spans.first[at]], trees.arity[at])
    content[is_variable] = -1
    return Ragged(nodes.offsets, combine(trees.label[at], content)).keys()

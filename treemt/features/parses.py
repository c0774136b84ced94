"""Packs the forests of several parses of each sentence into one (Mi, Huang and Liu, 2008).

Nodes with the same span and label become one, so a translation may take each of its parts from
another parse.
"""

from dataclasses import replace

import numpy as np

from treemt.components.rules.fragments import Fragments
from treemt.config import TREE_LABELING, Config
from treemt.core.storage.arrays import Array, Ragged, combine, group, offsets_of, owners
from treemt.data.syntax.heads import depths
from treemt.data.syntax.treebank import Treebank
from treemt.decoding.forest import Forest, Nodes
from treemt.features.context import ModelParts
from treemt.features.interface import FeatureFunction


class Parses(FeatureFunction):
    """The parser's score of each rule, which `packed` sets. With the weight 0, only a sentence's
    best parse is used."""

    name = "parses"
    weights = {"parse": 0.3}  # the log-probability of the parses that have a rule

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return config.extract.grammar == TREE_LABELING


def uses_parses(model: ModelParts) -> bool:
    """Whether the model translates from a sentence's other parses too."""
    return bool(model.config.weights["parse"])


def packed(forest: Forest, trees: Treebank, sentence: Array, chances: Array) -> Forest:
    """`forest` has a tree for each parse, each sentence's best first. For each there is its
    `sentence` among `trees`, and its probability. An edge keeps the features that it has in the
    best parse with its fragment, and `parse` is the log-probability of all such parses."""
    old, parses, edges = forest.nodes, forest.trees, forest.edges
    shift = (trees.word_offsets[sentence] - parses.word_offsets[:-1])[old.sentence]
    first, last, head = (x + shift.astype(np.int32) for x in (old.first, old.last, old.head))
    # In a chain of only children, a node's height tells it from the others.
    only_child = np.where(parses.arity == 1, np.arange(len(old)) + 1, -1)
    is_root = parses.parent < 0
    height = np.where(is_root, len(old), depths(only_child))
    label = np.where(is_root | parses.is_leaf, 0, old.names.keys[old.label])
    firsts, number = group(combine(first, last, height, label))
    owner = sentence[old.sentence[firsts]]
    order = np.lexsort((-height[firsts], -(last - first)[firsts], owner))
    firsts, number = firsts[order], np.argsort(order).astype(np.int32)[number]
    is_best = (np.diff(sentence, prepend=-1) > 0)[owners(parses.word_offsets)]
    nodes = Nodes(
        offsets_of(np.bincount(owner)),
        *(first[firsts], last[firsts], head[firsts], number[old.leaves[is_best]]),
        *(old.label[firsts], old.names),
    )
    below = Ragged(edges.fragments.variables.offsets, number[edges.fragments.variables.values])
    fragments = Fragments(number[edges.fragments.node], below)
    # The table's rules go by their fragment, since a beam may leave a rule out of only some parses.
    place, parse = combine(fragments.node, below.keys()), old.sentence[edges.fragments.node]
    own = combine(place, edges.sides.keys(), edges.rule)
    starts, kind = group(np.where(edges.rule >= 0, place, own))
    once = group(combine(kind, parse))[0]
    rows = np.flatnonzero(parse == parse[starts][kind])
    rows = rows[group(own[rows])[0]]
    chance = np.bincount(kind[once], chances[parse[once]])[kind[rows]]
    kept = replace(edges, fragments=fragments).take(rows)
    kept.features["parse"] = np.log(np.clip(chance, 1e-30, 1)).astype(np.float32)
    kept = replace(kept, origin=np.arange(len(rows), dtype=np.int32))
    origins = parses, edges.fragments.take(rows)
    scores = {name: some.take(firsts) for name, some in forest.node_scores.items()}
    forest = replace(forest, trees=trees, nodes=nodes, origins=origins, node_scores=scores)
    return forest.with_edges(kept)

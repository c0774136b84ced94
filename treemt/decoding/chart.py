"""The forest of a synchronous grammar's translations of some sentences.

Parsing scores a rule by its own features and words. That prunes the forest, and then the search
of tree labeling takes over. For a phrase table the forest holds just the phrases.

A rule covers up to `span` words, and glue joins the parts in order. Parsing keeps the `pop_limit`
best edges of a span, or all of them for exact cube pruning, and then those of the translations
within `beam` + WIDER of the best. The search can prove a translation optimal only among these.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.grammars.stored import Grammar
from treemt.config import EXACT, PHRASE, Config
from treemt.core.storage.array_file import release_large_files
from treemt.core.storage.arrays import Array, Ragged, check_range, offsets_of, ranges
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.treebank import Treebank
from treemt.decoding._cyk import Parser
from treemt.decoding.decoder import SearchModel, weighted_models
from treemt.decoding.forest import COPIED, GLUE, Edges, Forest, Nodes, WordNumbers
from treemt.decoding.problem import Problem

GLUE_LABEL = "GLUE"
WIDER = 2  # than the search's beam, since parsing lacks some features
LONGEST_PHRASE = 60
ALL_EDGES = 2**31 - 1


class Estimates(NamedTuple):
    """The scores by which parsing prunes, before the forest has its features."""

    stored: list[float]  # the weight of each feature that the grammar stores
    rule: float  # of any rule
    word: float  # of each word that it writes
    glue: float  # of a glue rule
    copy: float  # of copying an unknown word


def parser_of(
    grammar: Grammar,
    words: Vocabulary,
    models: Mapping[str, SearchModel],
    estimates: Estimates,
    config: Config,
    usable: Array | None = None,
) -> Parser:
    """A CYK+ parser for the grammar. `usable` masks the target words that rules may write."""
    grammar.check()
    weights, settings, nothing = config.weights, config.decode, np.zeros(1, np.int64)
    ids = {name: model.target.ids([]) for name, model in models.items()}
    if any(len(some) != len(words) + 1 for some in ids.values()):
        raise ValueError("a language model does not fit the target words")
    scorers = weighted_models(models, ids, weights)
    problem = Problem(nothing, nothing, np.zeros(0, np.uint32), np.zeros(0), scorers, len(words))
    usable = np.ones(len(words), bool) if usable is None else usable
    span = LONGEST_PHRASE if config.extract.grammar == PHRASE else settings.span
    # In context, any of a span's edges may make one of its best items.
    is_exact = settings.cube_pruning == EXACT and config.extract.grammar != PHRASE
    limits = usable.view(np.uint8), span, ALL_EDGES if is_exact else settings.pop_limit
    return Parser(grammar, problem, np.array(estimates.stored, float), estimates[1:], *limits)


def parse_forest(
    trees: Treebank,
    grammar: Grammar,
    parser: Parser,
    words: Vocabulary,
    config: Config,
    admits: Callable[[Nodes, Edges], Array] | None = None,
) -> Forest:
    """The forest of the trees' words, without features. Their structure plays no part."""
    keys, glues = trees.symbols.keys[trees.word], config.extract.grammar != PHRASE
    bounds, beam = trees.word_offsets, config.decode.beam + WIDER
    parsed = []
    for start, stop in pairwise(bounds.tolist()):
        parsed.append(parser.parse(keys[start:stop], beam, glues))
        release_large_files()
    offsets = offsets_of([len(arrays[0]) for arrays in parsed])
    shifts = bounds, bounds, None, offsets, offsets, None, None, offsets
    first, last, label, leaves, node, rule, arity, below = (
        np.concatenate([x if by is None else x + int(by[i]) for i, x in enumerate(column)])
        for column, by in zip(zip(*parsed, strict=True), shifts, strict=True)
    )
    check_range(label, -1, len(grammar.label_names))
    used, label = np.unique(label, return_inverse=True)
    names = Vocabulary.of([grammar.label_names[i] if i >= 0 else GLUE_LABEL for i in used])
    nodes = Nodes(offsets, first, last, last - 1, leaves, label, names)
    fragments = Fragments(node, Ragged(offsets_of(arity), below))
    stored = np.flatnonzero(rule >= 0)
    sides = grammar.sides.take(rule[stored])
    release_large_files()
    edges = Edges.of(fragments.take(stored), sides, rule[stored].astype(np.int64))
    edges = edges.take(np.flatnonzero(admits(nodes, edges))) if admits else edges
    glued = fragments.take(np.flatnonzero(rule == GLUE))
    sizes = glued.variables.lengths
    in_order = Ragged(glued.variables.offsets, ranges(0 * sizes, sizes).astype("u4") | VARIABLE)
    glue = Edges.of(glued, in_order, np.full(len(glued), GLUE))
    bare, numbers = np.setdiff1d(leaves, edges.fragments.node), WordNumbers(words)
    bare = np.union1d(bare, node[rule == COPIED])
    written = np.array(numbers([trees.symbols[i] for i in trees.word[first[bare]]]), np.uint32)
    copies = Edges.without_variables(bare, Ragged(np.arange(len(bare) + 1), written), COPIED)
    return Forest(trees, nodes, edges, list(numbers.extra)).with_edges(edges, glue, copies)

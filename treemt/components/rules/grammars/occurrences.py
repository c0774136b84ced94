"""The rules that a shard of an extraction holds, for a model of a synchronous grammar."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import Fragments, rule_fragments
from treemt.components.rules.frontier import Frontier, frontier_set
from treemt.components.rules.grammars.phrases import HieroRules, phrase_pairs
from treemt.components.rules.grammars.programs import LIMITS
from treemt.components.rules.grammars.samt import with_samt_labels
from treemt.components.rules.grammars.schema import UNLABELED, SpanPairs, scopes
from treemt.components.rules.grammars.stored import MOST_VARIABLES, patterns_of
from treemt.config import PHRASE, SAMT, STRING_TO_TREE, ExtractSettings
from treemt.core.storage.arrays import Array, Ragged, combine, find, offsets_of, owners
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.syntax.treebank import Corpus, Treebank

BLOCK_PAIRS, SCOPE = 5_000, 3


@dataclass(frozen=True)
class Found:
    """A block of rule occurrences."""

    pairs: SpanPairs
    rules: Fragments
    is_basic: Array  # it cannot be made of others, so it stays though it is rare
    is_labeled: bool

    @cached_property
    def patterns(self) -> Ragged:
        return patterns_of(self.pairs.source.symbols(self.rules), self.pairs.source.words.keys)

    @cached_property
    def sides(self) -> Ragged:
        return self.pairs.target.symbols(self.rules)

    @cached_property
    def labels(self) -> Ragged:
        """The keys of each rule's labels: its own, then its variables'."""
        below, names = self.rules.variables, label_names(self.pairs)
        nodes = np.insert(below.values, below.offsets[:-1], self.rules.node)
        keys = names.keys[self.pairs.label[nodes]]
        keys = keys if self.is_labeled else np.repeat(keys_of([UNLABELED]), len(keys))
        return Ragged(below.offsets + np.arange(len(below.offsets)), keys)

    @cached_property
    def keys(self) -> Array:
        """Three rows of keys: the rule's, its source side's and its target side's.

        Competing rules share the second.
        """
        source = combine(self.patterns.keys(), np.full(len(self.rules), self.is_labeled))
        target = combine(self.sides.keys(), self.labels.keys())
        return np.array([combine(source, target), source, target])

    def take(self, rows: Array) -> "Found":
        return replace(self, rules=self.rules.take(rows), is_basic=self.is_basic[rows])


def label_names(pairs: SpanPairs) -> Vocabulary:
    return Vocabulary.of([a if a != UNLABELED else b for a, b in pairs.names])


def rules_in(shard: LabeledCorpus, settings: ExtractSettings) -> Iterator[Found]:
    """Yields a shard's rule occurrences, in blocks.

    SAMT has each of its rules without labels too (Zollmann and others, 2008).
    """
    corpus, kind = shard.corpus, settings.grammar
    if kind == STRING_TO_TREE:
        assert shard.syntax
        yield _tree_rules(corpus, shard.syntax, settings)
        return
    length = settings.max_length or int(str(LIMITS[kind]["max_length"]))
    pairs = phrase_pairs(corpus, length, tight=kind != PHRASE and settings.tight)
    if kind == SAMT and shard.syntax:
        labeled = with_samt_labels(
            pairs.swapped() if settings.target_trees else pairs, shard.syntax
        )
        pairs = replace(pairs, label=labeled.label, names=labeled.names)
    limits = (length, 0) if kind == PHRASE else (settings.max_symbols, settings.max_variables)
    cutter = HieroRules(pairs, limits[0], min(limits[1], MOST_VARIABLES))
    for start in range(0, len(pairs.label), BLOCK_PAIRS):
        rules = cutter(np.arange(start, min(start + BLOCK_PAIRS, len(pairs.label))))
        for is_labeled in (False, True) if kind == SAMT else (False,):
            yield Found(cutter.pairs, rules, rules.variables.lengths == 0, is_labeled)


def _tree_rules(corpus: Corpus, trees: Treebank, settings: ExtractSettings) -> Found:
    """GHKM rules of the target's trees. Of the nodes that translate the same source words only the
    highest counts, so no source side is just a variable (Chung, Fang and Gildea, 2011)."""
    frontier = frontier_set(corpus.swapped(trees))
    nodes = np.flatnonzero(frontier.members)
    spans = frontier.start[nodes].astype(np.int64) << 32 | frontier.end[nodes]
    is_top = np.zeros(len(trees.parent), bool)
    is_top[nodes[np.unique(spans, return_index=True)[1]]] = True
    frontier = Frontier(*(np.where(is_top, x, -1) for x in (frontier.start, frontier.end)))
    ends = [frontier.start, frontier.end, trees.spans.first, trees.spans.last]
    used, label = np.unique(trees.label, return_inverse=True)
    pairs = SpanPairs.of(corpus, ends, label, [trees.symbols[i] for i in used.tolist()])
    rules, sizes = rule_fragments(trees, frontier, settings)
    rules = pairs.in_source_order(rules)
    is_basic = (sizes == 1) | (rules.variables.lengths == 0)
    fits = scopes(pairs.source.symbols(rules)) <= SCOPE
    fits &= rules.variables.lengths <= MOST_VARIABLES
    return Found(pairs, rules, is_basic, True).take(np.flatnonzero(fits))


def productions(trees: Treebank) -> Array:
    """Two rows of keys: each node's label with its children's or its word, and its label alone."""
    label, below = trees.symbols.keys[trees.label], np.flatnonzero(trees.parent >= 0)
    children = below[np.argsort(trees.parent[below], kind="stable")]
    rest = Ragged(offsets_of(trees.arity), label[children]).keys()
    rest[trees.leaves] = trees.symbols.keys[trees.word]
    return np.array([combine(label, rest), combine(label, label, label)])


def orientations(corpus: Corpus, pairs: SpanPairs) -> Array:
    """Each phrase pair's lexicalised reordering, as booleans [ORIENTATIONS, pair].

    It has one towards the target words before it, and one towards those after. The links at its
    corners tell, and a sentence's ends count as linked.
    """
    source, target = pairs.source, pairs.target
    links = np.sort(corpus.link_source.astype(np.uint64) << 32 | corpus.link_target.astype("u8"))
    sentence = owners(corpus.trees.word_offsets)[source.start]
    first, stop = corpus.trees.word_offsets[[sentence, sentence + 1]]
    begin, end = corpus.target.offsets[[sentence, sentence + 1]]

    def linked(i: Array, j: Array) -> Array:
        inside = (first <= i) & (i < stop) & (begin <= j) & (j < end)
        corner = ((i < first) & (j < begin)) | ((i == stop) & (j == end))
        return corner | (inside & (find(links, i.astype(np.int64) << 32 | j) >= 0))

    found = []
    for j, ahead, behind in (
        (target.start - 1, source.start - 1, source.end),
        (target.end, source.end, source.start - 1),
    ):
        a, b = linked(ahead, j), linked(behind, j)
        found += [a & ~b, b & ~a, a == b]
    return np.array(found)

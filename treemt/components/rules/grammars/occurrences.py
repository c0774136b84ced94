"""The rules that a shard of an extraction holds, for a model of a synchronous grammar."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import Fragments
from treemt.components.rules.grammars.evaluator import Evaluator
from treemt.components.rules.grammars.programs import KINDS, Program, parse_program
from treemt.components.rules.grammars.schema import UNLABELED, SpanPairs
from treemt.components.rules.grammars.stored import MOST_VARIABLES, patterns_of
from treemt.config import PHRASE, SAMT, STRING_TO_TREE, ExtractSettings
from treemt.core.storage.arrays import Array, Ragged, combine, find, offsets_of, owners
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.syntax.treebank import Corpus, Treebank

SCOPE = 3  # a chart then takes cubic time without binarization (Hopkins and Langmead, 2010)


@dataclass(frozen=True)
class Found:
    """A block of rule occurrences."""

    pairs: SpanPairs
    names: Vocabulary  # of the pairs' labels
    rules: Fragments
    is_basic: Array  # it cannot be made of others, so it stays though it is rare
    is_labeled: bool
    undecodable: int  # further occurrences, which are left out

    @cached_property
    def patterns(self) -> Ragged:
        return patterns_of(self.pairs.source.symbols(self.rules), self.pairs.source.words.keys)

    @cached_property
    def sides(self) -> Ragged:
        return self.pairs.target.symbols(self.rules)

    @cached_property
    def labels(self) -> Ragged:
        """The keys of each rule's labels: its own, then its variables'."""
        below = self.rules.variables
        nodes = np.insert(below.values, below.offsets[:-1], self.rules.node)
        keys = self.names.keys[self.pairs.label[nodes]]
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


def program_of(settings: ExtractSettings) -> Program:
    """The program that the settings spell out, or else that of their kind of grammar."""
    if settings.program:
        return parse_program(settings.program)
    if settings.grammar == STRING_TO_TREE:
        # With `highest`, no source side is just a variable (Chung, Fang and Gildea, 2011).
        return replace(
            KINDS["ghkm"].with_target_trees(),
            max_rules=1 if settings.minimal else settings.max_rules,
            max_symbols=settings.max_symbols,
            max_variables=settings.max_variables,
            max_scope=SCOPE,
            highest=True,
        )
    program = KINDS[settings.grammar]
    program = replace(program, max_length=settings.max_length or program.max_length)
    if settings.grammar == PHRASE:
        return program
    return replace(
        program.with_target_trees() if settings.target_trees else program,
        max_symbols=settings.max_symbols,
        max_variables=min(settings.max_variables, MOST_VARIABLES),
        tight=settings.tight,
    )


def evaluator_of(shard: LabeledCorpus, settings: ExtractSettings) -> Evaluator:
    parses = (None, shard.syntax) if settings.target_trees else (shard.syntax, shard.target_syntax)
    return Evaluator(program_of(settings), shard.corpus, *parses)


def rules_in(evaluator: Evaluator, grammar: str) -> Iterator[Found]:
    """Yields the rule occurrences that the decoders can use, in blocks.

    SAMT has each of its rules without labels too (Zollmann and others, 2008).
    """
    pairs, program = evaluator.pairs, evaluator.program
    names = Vocabulary.of([_label_name(program, *sides) for sides in pairs.names])
    for block in evaluator.blocks():
        rules, is_basic = block.fragments, block.is_basic
        below, words = rules.variables, pairs.source.end - pairs.source.start
        is_bare = (below.lengths == 1) & (rules.totals(words) == 0)
        kept = np.flatnonzero(~is_bare & (below.lengths <= MOST_VARIABLES))
        if left_out := len(rules) - len(kept):
            rules, is_basic = rules.take(kept), is_basic[kept]
        if grammar == SAMT:
            yield Found(pairs, names, rules, is_basic, is_labeled=False, undecodable=0)
        yield Found(pairs, names, rules, is_basic, program.is_labeled, undecodable=left_out)


def _label_name(program: Program, source: str, target: str) -> str:
    """The decoders know one label for a span pair, so those of two sides are joined."""
    if program.primary_labels and program.secondary_labels and {source, target} != {UNLABELED}:
        return f"{source}:{target}"
    return source if source != UNLABELED else target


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

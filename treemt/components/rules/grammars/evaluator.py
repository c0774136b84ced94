"""Runs an extraction program over a shard (Hopkins, Langmead and Vo, 2011, figure 8).

Every protocol of the paper judges the spans of a request one by one, and asks at most that one
parse have them all. So the labeled span pairs that a program admits are listed first, each with its
parses. A primary subrequest then becomes a rule for every choice of pairs that fit together.
So a rule counts once at a place, however many parses have it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from treemt.components.rules.fragments import Fragments, rule_fragments
from treemt.components.rules.frontier import Frontier, frontier_set
from treemt.components.rules.grammars import _requests
from treemt.components.rules.grammars.phrases import frontier_spans, is_tight, projections
from treemt.components.rules.grammars.programs import NODES, Program, ProgramError
from treemt.components.rules.grammars.schema import SpanPairs, scopes, span_keys
from treemt.components.rules.grammars.spanmaps import Labels, labels_of, node_labels
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import Array, Ragged, offsets_of, owners, sorted_set
from treemt.data.corpus.parses import Parses
from treemt.data.syntax.treebank import Corpus

BLOCK_PAIRS = 5_000
MOST_STEPS = 30_000_000  # for a block, where the program's own limits set no bound
NO_LIMIT = 2**31 - 1
# The rows of an array of span pairs. Those from PARSES on are the parses of each spanmap consulted.
FIRST, LAST, START, END, SPAN, PARSES = range(6)


@dataclass(frozen=True)
class Rules:
    """A block of rule occurrences."""

    fragments: Fragments  # over `Evaluator.pairs`, with the variables in source order
    is_basic: Array  # it has no variables, or is a minimal rule over nodes


class Evaluator:
    """The rules that a program extracts from a corpus, given the parses of either side."""

    def __init__(
        self, program: Program, corpus: Corpus, source: Parses | None, target: Parses | None
    ) -> None:
        program.check_trees(source is not None, target is not None)
        self.program = program
        primary, secondary = (target, source) if program.target_primary else (source, target)
        if program.target_primary:
            aligned = corpus.swapped(target.best if target else None)
        else:
            aligned = replace(corpus, trees=source.best) if source else corpus
        self._primary = (_Nodes if program.primary_spans == NODES else _Spans)(program, aligned)
        pairs = _projected(program, aligned, *self._primary.candidates())
        spanmap = "" if program.primary_spans == NODES else program.primary_spans
        pairs = _within_spanmap(pairs, labels_of(spanmap, primary, *pairs[[FIRST, LAST]]))
        found = labels_of(program.secondary_spans, secondary, *pairs[[START, END]])
        pairs = _within_spanmap(pairs, found)
        pairs, label, names = _labeled(program, pairs, primary, secondary)
        self.span = self._primary.keep(pairs)  # of each pair: its node, with MapPP(nodes)
        self._pair_offsets = offsets_of(np.bincount(self.span))
        self._table = np.ascontiguousarray(np.vstack([pairs[[START, END]], pairs[PARSES:]]).T)
        rows = [FIRST, LAST, START, END]
        if program.target_primary:
            rows, names = [START, END, FIRST, LAST], [(b, a) for a, b in names]
        self.pairs = SpanPairs.of(corpus, list(np.ascontiguousarray(pairs[rows])), label, names)

    def blocks(self) -> Iterator[Rules]:
        """Yields the rules in at least one block. Those of one span pair stay together."""
        for start in range(0, max(len(self.span), 1), BLOCK_PAIRS):
            try:
                rules = self._rules(np.arange(start, min(start + BLOCK_PAIRS, len(self.span))))
            except OverflowError:
                raise ProgramError(
                    "the program makes too many rules of these sentences."
                    " Restrict it, as with max_length=10 max_symbols=5."
                ) from None
            yield rules

    def _rules(self, roots: Array) -> Rules:
        program, spans = self.program, self.span[roots]
        subrequests, is_basic = self._primary.subrequests(sorted_set(spans))
        first, last = (np.searchsorted(subrequests.node, spans, x) for x in ("left", "right"))
        holes, unary = subrequests.variables, program.primary_spans == NODES
        node, row, variables = _requests.requests(
            self._table, self._pair_offsets, holes, roots, first, last, unary, _steps(program)
        )
        rules = Fragments(node, Ragged(offsets_of(holes.lengths[row]), variables))
        if program.target_primary:
            rules = self.pairs.in_source_order(rules)
        if program.max_scope is not None:
            kept = np.flatnonzero(scopes(self.pairs.source.symbols(rules)) <= program.max_scope)
            rules, row = rules.take(kept), row[kept]
        return Rules(rules, is_basic[row])


class _Spans:
    """The primary subrequests of the paper: spans of the frontier, with smaller ones cut out."""

    def __init__(self, program: Program, corpus: Corpus) -> None:
        self.program, self.corpus = program, corpus

    def candidates(self) -> tuple[Array, Array]:
        """The spans with their minimal projections, and whether each is a whole sentence."""
        spans = frontier_spans(self.corpus, _limit(self.program.max_length))
        spans = spans[:, np.argsort(spans[FIRST], kind="stable")]
        is_bound = np.zeros(len(self.corpus.trees.word) + 1, bool)
        is_bound[self.corpus.trees.word_offsets] = True
        numbers = np.arange(spans.shape[1], dtype=np.int32)
        return np.vstack([spans, numbers]), is_bound[spans[FIRST]] & is_bound[spans[LAST]]

    def keep(self, pairs: Array) -> Array:
        """Drops the spans that are in none of the `pairs`, and returns the span of each pair."""
        _, firsts, span = np.unique(pairs[SPAN], return_index=True, return_inverse=True)
        first, last, words = *pairs[[FIRST, LAST]][:, firsts], len(self.corpus.trees.word)
        links = offsets_of(np.bincount(self.corpus.link_source, minlength=words))
        self._table = np.stack([first, last, links[last] - links[first]], axis=1).astype(np.int32)
        self._starting = offsets_of(np.bincount(first, minlength=words))
        return span

    def subrequests(self, roots: Array) -> tuple[Fragments, Array]:
        """The subrequests of the ascending `roots`, and whether each makes basic rules."""
        program = self.program
        node, lengths, holes = _requests.subrequests(
            self._table,
            self._starting,
            roots,
            _limit(program.max_symbols),
            _limit(program.max_variables),
            program.apart,
            program.linked,
            _steps(program),
        )
        return Fragments(node, Ragged(offsets_of(lengths), holes)), lengths == 0


class _Nodes:
    """As `_Spans`, for the fragments of one tree. Each node of a unary chain is a span of its own.

    A minimal rule is never too large, as in tree labeling, whose rules these are.
    """

    def __init__(self, program: Program, corpus: Corpus) -> None:
        self.program, self.corpus, self.frontier = program, corpus, frontier_set(corpus)

    def candidates(self) -> tuple[Array, Array]:
        trees, nodes = self.corpus.trees, np.flatnonzero(self.frontier.members)
        start, end = self.frontier.start[nodes], self.frontier.end[nodes]
        if self.program.highest:
            kept = np.sort(np.unique(span_keys(start, end), return_index=True)[1])
            nodes, start, end = nodes[kept], start[kept], end[kept]
        # The frontier has given each root its whole sentence, which is not minimal.
        linked = sorted_set(self.corpus.link_target)
        start = linked[np.searchsorted(linked, start)]
        end = linked[np.searchsorted(linked, end) - 1] + 1
        spans = [trees.spans.first[nodes], trees.spans.last[nodes], start, end, nodes]
        return np.array(spans, np.int32), trees.parent[nodes] < 0

    def keep(self, pairs: Array) -> Array:
        is_kept = np.zeros(len(self.frontier.start), bool)
        is_kept[pairs[SPAN]] = True
        ends = self.frontier.start, self.frontier.end
        self.frontier = Frontier(*(np.where(is_kept, end, -1) for end in ends))
        return pairs[SPAN].astype(np.int64)

    def subrequests(self, roots: Array) -> tuple[Fragments, Array]:
        limits = ExtractSettings(
            max_rules=_limit(self.program.max_rules),
            max_symbols=_limit(self.program.max_symbols),
            max_variables=_limit(self.program.max_variables),
        )
        found, sizes = rule_fragments(self.corpus.trees, self.frontier, limits, roots)
        return found, (sizes == 1) | (found.variables.lengths == 0)


def _projected(program: Program, corpus: Corpus, spans: Array, is_root: Array) -> Array:
    """The span pairs that the restrictions allow, from the spans' minimal projections."""
    if program.narrowest:
        sentence = owners(corpus.trees.word_offsets)[spans[FIRST, is_root]]
        spans[START : END + 1, is_root] = corpus.target.offsets[[sentence, sentence + 1]]
    longest = _limit(program.max_length)
    spans = spans[:, np.maximum(spans[LAST] - spans[FIRST], spans[END] - spans[START]) <= longest]
    if program.tight:
        return spans[:, is_tight(corpus, spans)]
    return spans if program.narrowest else projections(corpus, spans, longest)


def _within_spanmap(pairs: Array, labels: Labels) -> Array:
    """The pairs that have any of the `labels`, with one more row: the parses in which they do."""
    parses = labels.parses_with_span(pairs.shape[1])
    return np.vstack([pairs, parses])[:, parses != 0]


def _labeled(
    program: Program, pairs: Array, primary: Parses | None, secondary: Parses | None
) -> tuple[Array, Array, list[tuple[str, str]]]:
    """Each pair once for each of its labels, with two more rows of parses; its label; and the
    labels' names, on the primary and on the secondary side."""
    if program.primary_labels == NODES:
        assert primary
        label, names = node_labels(primary.best)
        first = Labels.one_each(label[pairs[SPAN]], names)
    else:
        first = labels_of(program.primary_labels, primary, *pairs[[FIRST, LAST]])
    pairs = np.vstack([pairs[:, first.span], first.parses])
    second = labels_of(program.secondary_labels, secondary, *pairs[[START, END]])
    pairs = np.vstack([pairs[:, second.span], second.parses])
    width = len(second.names)
    label = first.label[second.span].astype(np.int64) * width + second.label
    used = np.arange(len(first.names) * width)
    if program.primary_labels and program.secondary_labels and len(label):
        used, label = np.unique(label, return_inverse=True)  # few of the pairs of names occur
    return pairs, label, [(first.names[n // width], second.names[n % width]) for n in used.tolist()]


def _limit(most: int | None) -> int:
    return NO_LIMIT if most is None else most


def _steps(program: Program) -> int:
    is_bounded = program.max_variables is not None and (program.max_length or program.max_rules)
    return 2**62 if is_bounded else MOST_STEPS

"""What reading a corpus has found: its problems by kind, and its statistics."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import Array, combine, group
from treemt.data.corpus.pairs import EmptyPair, PairRecord, parse_pair
from treemt.data.formats.conllu import parser_named
from treemt.data.formats.limits import MAX_WORDS
from treemt.data.formats.lines import split_tokens
from treemt.data.formats.links import parse_pharaoh
from treemt.data.formats.trees import parse_tree
from treemt.data.syntax.tree import Pair
from treemt.data.syntax.treebank import Corpus

EXAMPLES = 3  # examples kept of each kind of problem
# The columns of `Survey.lengths`. A reach is the number of words up to the last linked one.
SOURCE, TARGET, SOURCE_REACH, TARGET_REACH = range(4)
_LINK = re.compile(r"([0-9]{1,4})[-pP?sS]([0-9]{1,4})")


@dataclass
class Survey:
    problems: Counter[str] = field(default_factory=Counter)  # by kind
    examples: dict[str, list[InputError]] = field(default_factory=dict)
    totals: Counter[str] = field(default_factory=Counter)  # of the usable pairs
    blocks: list[Array] = field(default_factory=list)
    parser: tuple[str, bool] | None = None  # see `parser_named`

    @property
    def lengths(self) -> Array:
        """A row for every pair, usable or not; 0 where a length is unknown."""
        return np.concatenate([np.zeros((0, 4), np.int16), *self.blocks])

    @property
    def errors(self) -> list[InputError]:
        """The first problem of each kind other than an empty pair, in the order found."""
        return [some[0] for some in self.examples.values() if not isinstance(some[0], EmptyPair)]

    def note(self, problem: InputError) -> None:
        self.add(Survey(Counter([problem.kind]), {problem.kind: [problem]}))

    def add(self, later: "Survey") -> None:
        self.problems.update(later.problems)
        self.totals.update(later.totals)
        self.blocks += later.blocks
        self.parser = self.parser or later.parser
        for kind, some in later.examples.items():
            self.examples[kind] = (self.examples.get(kind, []) + some)[:EXAMPLES]


def read_shard(records: Sequence[PairRecord]) -> tuple[dict[int, Pair], Corpus | None, Survey]:
    """Parses a shard. Returns its usable pairs by row, the same as a `Corpus`, and a survey.

    The corpus is None if no pair is usable.
    """
    lengths = np.zeros((len(records), 4), np.int16)
    survey = Survey(blocks=[lengths], parser=parser_named(records[0].tree.text))
    pairs = {}
    for row, record in enumerate(records):
        try:
            pairs[row] = parse_pair(record)
        except InputError as problem:
            survey.note(problem.with_traceback(None))
            lengths[row] = np.minimum(_salvage(record), 2 * MAX_WORDS)
    if not pairs:
        return pairs, None, survey
    corpus = Corpus.of(list(pairs.values()))
    lengths[list(pairs)] = _measure(corpus, survey.totals)
    return pairs, corpus, survey


def _salvage(record: PairRecord) -> list[int]:
    """The lengths of a bad pair, as far as they can be told."""
    layout, lengths = record.layout, [0, 0, 0, 0]
    with suppress(InputError):
        lengths[SOURCE] = len(parse_tree(record.tree._replace(annotations=None)).words)
    if not layout.is_bitext:
        lengths[TARGET] = len(split_tokens(record.target[1]))
    if layout.parse_links is parse_pharaoh and (links := _LINK.findall(record.links[1])):
        reaches = (np.array(links, int).max(axis=0) + 1 - layout.options.index_base).tolist()
        lengths[SOURCE_REACH:] = reaches[::-1] if layout.options.reverse_links else reaches
    return lengths


def _measure(corpus: Corpus, totals: Counter[str]) -> Array:
    """Returns the pairs' rows of lengths, and adds to `totals`."""
    source, target = corpus.trees.word, corpus.target.values
    source_offsets, target_offsets = corpus.trees.word_offsets, corpus.target.offsets
    sources, targets = np.diff(source_offsets), np.diff(target_offsets)
    pair = corpus.target.owners[corpus.link_target]
    i, j = corpus.link_source - source_offsets[pair], corpus.link_target - target_offsets[pair]
    starts = np.flatnonzero(np.diff(pair, prepend=-1))
    reaches = [np.maximum.reduceat(positions, starts) + 1 for positions in (i, j)]
    totals.update(
        pairs=len(corpus),
        links=len(pair),
        source_words=len(source),
        target_words=len(target),
        linked_source_words=int(np.count_nonzero(np.bincount(corpus.link_source))),
        linked_target_words=int(np.count_nonzero(np.bincount(corpus.link_target))),
    )
    # Where links fit either way round, the right way joins fewer different pairs of words.
    either = ((reaches[0] <= targets) & (reaches[1] <= sources))[pair] & (i != j)
    pair, i, j = pair[either], i[either], j[either]
    for name, (a, b) in {"word_pairs": (i, j), "word_pairs_if_reversed": (j, i)}.items():
        keys = combine(source[source_offsets[pair] + a], target[target_offsets[pair] + b])
        totals[name] += len(group(keys)[0])
    return np.stack([sources, targets, *reaches], axis=1)

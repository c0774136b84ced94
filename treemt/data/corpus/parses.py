"""An aligned corpus with more parses than one of each source sentence: forests, or the target's."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

import numpy as np

from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Array, check_range, offsets_of, stored_as
from treemt.core.storage.streams import display_name
from treemt.data.corpus.pairs import CorpusFiles, PairRecord
from treemt.data.corpus.reading import SHARD_PAIRS, map_records
from treemt.data.formats.escapes import comparable
from treemt.data.formats.labels import labeled
from treemt.data.formats.limits import MOST_PARSES
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.parallel import check_standard_input
from treemt.data.formats.trees import (
    TreeRecord,
    describe_difference,
    parse_tree,
    read_tree_records,
)
from treemt.data.syntax.binarize import binarize
from treemt.data.syntax.tree import Pair, Tree
from treemt.data.syntax.treebank import Corpus, Treebank

Row = tuple[Pair, Tree | None]  # with the parse of its target


@dataclass(frozen=True)
class OtherParses:
    """The parses of some sentences after the best of each."""

    trees: Treebank
    counts: Array  # of each sentence


@dataclass(frozen=True)
class Parses:
    """The parses of one side of a corpus. The words of `best` are numbered as that side's."""

    best: Treebank = stored_as("")  # noqa: RUF009 (it makes a field)
    others: OtherParses | None = None

    def binarized(self, binarization: str, keep_unary: bool = False) -> "Parses":
        others = self.others
        if others:
            others = replace(others, trees=binarize(others.trees, binarization, keep_unary))
        return Parses(binarize(self.best, binarization, keep_unary), others)

    def part(self, start: int, stop: int) -> "Parses":
        """The parses of the sentences start .. stop - 1."""
        best = self.best.part(start, stop)
        if not self.others or not self.others.counts[start:stop].any():
            return Parses(best)
        trees = self.others.trees.part(*offsets_of(self.others.counts)[[start, stop]])
        return Parses(best, OtherParses(trees, self.others.counts[start:stop]))

    def check(self) -> None:
        """Raises ValueError unless the columns fit together. For columns read from a file."""
        self.best.check()
        if self.others:
            self.others.trees.check()
            check_range(self.others.counts, 0, MOST_PARSES)
            lengths = np.repeat(np.diff(self.best.word_offsets), self.others.counts)
            if len(self.others.counts) != len(self.best) or not np.array_equal(
                lengths, np.diff(self.others.trees.word_offsets)
            ):
                raise ValueError("the other parses are of other sentences")

    @staticmethod
    def of(trees: Sequence[Tree]) -> "Parses":
        return Parses(Treebank.of(trees), _other_parses(trees))

    @staticmethod
    def join(parts: Sequence["Parses"]) -> "Parses":
        best = Treebank.join([part.best for part in parts])
        if not (trees := [part.others.trees for part in parts if part.others]):
            return Parses(best)
        counts = [p.others.counts if p.others else np.zeros(len(p.best), np.int32) for p in parts]
        return Parses(best, OtherParses(Treebank.join(trees), np.concatenate(counts)))


@dataclass(frozen=True)
class ParsedCorpus:
    """A corpus, with its source's other parses and its target's parses where they were read."""

    corpus: Corpus = stored_as("")  # noqa: RUF009 (it makes a field)
    other_parses: OtherParses | None = None
    target_parses: Parses | None = None

    @property
    def source_parses(self) -> Parses:
        return Parses(self.corpus.trees, self.other_parses)

    def part(self, start: int, stop: int) -> "ParsedCorpus":
        """The pairs start .. stop - 1."""
        others = self.source_parses.part(start, stop).others
        target = self.target_parses.part(start, stop) if self.target_parses else None
        return ParsedCorpus(self.corpus.part(start, stop), others, target)

    @staticmethod
    def of(rows: Sequence[Row]) -> "ParsedCorpus":
        pairs, targets = [pair for pair, _ in rows], [tree for _, tree in rows if tree]
        others = _other_parses([pair.tree for pair in pairs])
        return ParsedCorpus(Corpus.of(pairs), others, Parses.of(targets) if targets else None)


def read_parsed(
    files: CorpusFiles, target_trees: str | None, options: ReadOptions, compute: Compute
) -> Iterator[tuple[str, ParsedCorpus]]:
    """Yields the usable pairs of each shard and domain, with the name of that domain.

    The file `target_trees` has parses of the sentences of `files.target`.
    """
    check_standard_input([files.trees, files.target, files.align, files.annotations, target_trees])
    pairs = chain.from_iterable(map_records(list, files, options, compute))
    rows: Iterable[Row | None]
    if target_trees:
        rows = _with_target_trees(pairs, target_trees, options)
    else:
        rows = ((pair, None) if isinstance(pair, Pair) else None for pair in pairs)
    for shard in chunks(labeled(rows, files.domains, options.encoding), SHARD_PAIRS):
        domains = defaultdict(list)
        for row, name in shard:
            if row:
                domains[name].append(row)
        yield from ((name, ParsedCorpus.of(some)) for name, some in domains.items())


def _with_target_trees(
    pairs: Iterable[Pair | PairRecord], path: str, options: ReadOptions
) -> Iterator[Row | None]:
    """A row for each pair, or None if it is unusable or its target has no parse."""
    skipped, first_skipped, usable = 0, 0, 0
    records = read_tree_records(path, None, options)
    for number, (pair, record) in enumerate(zip_longest(pairs, records), 1):
        if pair is None or (record is None and isinstance(pair, Pair)):
            lacks = "translation for this tree" if pair is None else f"tree for pair {number:,}"
            message = f"there is no {lacks}. Give one tree for each line of --target."
            raise InputError(display_name(path), record.line if record else None, message)
        if not isinstance(pair, Pair):
            yield None
        elif tree := _target_tree(record, pair.target, options.skip_invalid):
            usable += 1
            yield pair, tree
        else:
            skipped, first_skipped = skipped + 1, first_skipped or record.line
            yield None
    if not usable:
        message = "no translation has a usable tree. Give the parses of the lines of --target."
        raise InputError(display_name(path), None, message)
    if skipped:
        logging.getLogger("treemt").warning(
            f"skipped {skipped:,} of the pairs: no usable target tree,"
            f" first at {display_name(path)}:{first_skipped}"
        )


def _target_tree(record: TreeRecord, words: list[str], skip_invalid: bool) -> Tree | None:
    """The parse of `words` in a record. None if the parse failed, or is bad and may be skipped."""
    try:
        tree = parse_tree(record)
        if tree.words and comparable("\n".join(tree.words)) != comparable("\n".join(words)):
            message = (
                f"the words differ from the translation's {describe_difference(tree.words, words)}."
                " Parse the same tokens."
            )
            raise InputError(record.path, record.line, message)
    except InputError as error:
        if skip_invalid:
            return None
        message = f"{error.message} --skip-invalid skips such pairs."
        raise InputError(error.path, error.line, message, error.kind) from None
    return tree if tree.words else None


def _other_parses(trees: Sequence[Tree]) -> OtherParses | None:
    others = [other for tree in trees for _, other in tree.other_parses]
    counts = np.array([len(tree.other_parses) for tree in trees], np.int32)
    return OtherParses(Treebank.of(others), counts) if others else None

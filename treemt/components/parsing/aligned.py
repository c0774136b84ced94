"""Sentences with their translations and links, for the parser's alignment features."""

from collections.abc import Sequence
from contextlib import suppress

from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import InputError
from treemt.data.corpus.pairs import CorpusFiles, PairRecord
from treemt.data.corpus.reading import map_records
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.trees import parse_tree
from treemt.data.syntax.tree import Pair, Tree
from treemt.data.syntax.treebank import Corpus


def read_pairs(files: CorpusFiles, options: ReadOptions) -> list[Pair]:
    """A pair for every line. One that is unusable keeps its tree if it can, with no links."""
    return [pair for some in map_records(_pairs, files, options, Compute()) for pair in some]


def corpus_of(pairs: Sequence[Pair]) -> Corpus | None:
    """The pairs whose trees have words, as a corpus, or None if there are none."""
    some = [pair for pair in pairs if pair.tree.words]
    return Corpus.of(some) if some else None


def _pairs(records: list[Pair | PairRecord]) -> list[Pair]:
    return [x if isinstance(x, Pair) else Pair(_tree(x), [""], []) for x in records]


def _tree(record: PairRecord) -> Tree:
    with suppress(InputError):  # the corpus's reader reports it
        return parse_tree(record.tree)
    return Tree([], [], [])

"""A parallel corpus: source trees, their translations and their word alignments.

As in trees.py, `read_pair_batches` only cuts the files into records; `parse_pair` does the rest.
"""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from treemt.core.runtime.errors import InputError
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.streams import display_name
from treemt.data.corpus.corpus_file import corpus_format, not_one_side, require_one_side
from treemt.data.formats import bitext
from treemt.data.formats.escapes import MOSES_ESCAPE
from treemt.data.formats.labels import labeled
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import Entry, ReadOptions, parse_sentence, read_batches, unreadable
from treemt.data.formats.link_file import LinkFile, LinkParser
from treemt.data.formats.parallel import Row, check_standard_input
from treemt.data.formats.sentences import is_treebank, tree_words
from treemt.data.formats.trees import TreeFile, TreeRecord, parse_tree, read_annotation_entries
from treemt.data.syntax.tree import Pair

logger = logging.getLogger(__name__)

_SAMPLE_ROWS = 50  # rows read to decide whether the target file is a bitext


class EmptyPair(InputError):
    """A pair with nothing to learn from. It is always skipped, and counted under its kind."""


@dataclass(frozen=True, slots=True)
class CorpusFiles:
    """The paths of an aligned corpus's files."""

    trees: str
    target: str
    align: str
    annotations: str | None = None
    is_text: bool = field(default=False, kw_only=True)  # `trees` has only tokenised sentences
    domains: str | None = field(default=None, kw_only=True)  # see data/formats/labels.py


@dataclass(frozen=True, slots=True)
class Layout:
    """What all records of a corpus share."""

    trees: TreeRecord  # with no text
    annotations_path: str
    target_path: str
    align_path: str
    is_bitext: bool
    parse_links: LinkParser
    options: ReadOptions


class PairRecord(NamedTuple):
    """The unparsed text of one pair. Its entries are a line number and a text."""

    tree: TreeRecord
    target: Entry
    links: Entry  # line 0 if a file of numbered pairs lacks this one
    layout: Layout


class PairBatch(NamedTuple):
    """A batch of unparsed pairs as plain rows, which pickle several times faster than records."""

    rows: list[Row]
    layout: Layout
    names: tuple[str, ...] = ()  # the domain of each row

    def records(self) -> list[PairRecord]:
        layout, found = self.layout, []
        name, _, _, is_conllu, unescape, _, is_text = layout.trees
        for row in self.rows:
            more = TreeRecord(layout.annotations_path, *row[2], True) if len(row) > 3 else None
            tree = TreeRecord(name, *row[0], is_conllu, unescape, more, is_text)
            found.append(PairRecord(tree, row[1], row[-1], layout))
        return found


def read_pair_batches(files: CorpusFiles, options: ReadOptions, size: int) -> Iterator[PairBatch]:
    """Yields every pair, in batches of `size`.

    Raises InputError for faults of whole files, such as unequal lengths.
    """
    check_standard_input([files.trees, files.target, files.align, files.annotations])
    trees = TreeFile(files.trees, options.encoding, keep_trailing=True, is_text=files.is_text)
    if files.is_text:
        require_one_side(files.trees, options.encoding)
    format = corpus_format(files.target, options.encoding)
    if format not in (None, "TSV", "||| bitext"):
        raise not_one_side(files.target, format or "")
    with ExitStack() as resources:
        parse_links, rows = _read_rows(files, trees, options, resources)
        sample = list(islice(rows, _SAMPLE_ROWS))
        is_bitext, rows = _as_bitext(sample, rows, trees)
        if format and not is_bitext:
            raise not_one_side(files.target, format)
        blank = TreeRecord(
            trees.name, 0, "", trees.is_conllu, options.unescape, None, files.is_text
        )
        annotations, target, align = map(
            display_name, (files.annotations or "", files.target, files.align)
        )
        layout = Layout(blank, annotations, target, align, is_bitext, parse_links, options)
        escapes = _Escapes(is_bitext)
        for named in chunks(labeled(rows, files.domains, options.encoding), size):
            some, names = [row for row, _ in named], tuple(name for _, name in named)
            marked = [row for row in some if "&" in row[0][1] or "&" in row[1][1]]
            for record in PairBatch(marked, layout).records():
                escapes.note(record.tree, record.target)
            yield PairBatch(some, layout, names)
    if not options.unescape:
        escapes.warn(trees.name, layout.target_path)


def parse_pair(record: PairRecord) -> Pair:
    """Parses one record. Raises InputError for a bad pair, and EmptyPair for a useless one."""
    source, (target_line, target_text), (links_line, links_text), layout = record
    tree = parse_tree(source)
    if not tree.words:
        raise EmptyPair(source.path, source.line, "the parse has no words.", "failed parse")
    try:
        if layout.is_bitext and "\0" not in target_text:
            target_text = bitext.target_side(target_text, tree.words)
        target = parse_sentence(target_text, layout.options.unescape)
    except Malformed as problem:
        raise problem.at(layout.target_path, target_line) from None
    if not target:
        raise EmptyPair(layout.target_path, target_line, "a side has no words.", "empty side")
    try:
        if "\0" in links_text:
            raise unreadable(links_text)
        found = links_text and layout.parse_links(links_text, tree.words, target, layout.options)
    except Malformed as problem:
        raise problem.at(layout.align_path, links_line) from None
    if not found:
        message = f"pair {target_line} has no links."
        raise EmptyPair(layout.align_path, links_line or None, message, "no links")
    return Pair(tree, target, found)


def _read_rows(
    files: CorpusFiles, trees: TreeFile, options: ReadOptions, resources: ExitStack
) -> tuple[LinkParser, Iterator[Row]]:
    """Rows of tree, target, annotations if any, and links; and the parser for those links."""
    paths = [files.trees, files.target]
    streams = [trees.entries, _read_entries(files.target, options)]
    if files.annotations is not None:
        paths.append(files.annotations)
        streams.append(read_annotation_entries(files.annotations, options.encoding))
    links = LinkFile(files.align, options.encoding, resources)
    return links.parse, links.beside(paths, streams, options.index_base == 0)


def _as_bitext(
    sample: list[Row], rest: Iterator[Row], trees: TreeFile
) -> tuple[bool, Iterator[Row]]:
    """Whether the target file is a bitext, and all rows, a bitext's as `source ||| target`."""
    lines, rows = [row[1][1] for row in sample], chain(sample, rest)
    if bitext.is_bitext(lines, _source_words(sample, trees)):
        return True, rows
    divided = any("\t" in line or bitext.SEPARATOR in line for line in lines)
    separator = divided and bitext.other_separator(lines, list(_source_words(sample, trees)))
    if not separator:
        return False, rows
    return True, (
        (tree, (line, bitext.respace(text, separator)), *more) for tree, (line, text), *more in rows
    )


def _read_entries(path: str, options: ReadOptions) -> Iterator[Entry]:
    if is_treebank(path, options.encoding):
        return tree_words(path, options.encoding)
    return enumerate(chain.from_iterable(read_batches(path, options.encoding)), 1)


def _source_words(rows: list[Row], trees: TreeFile) -> Iterator[list[str]]:
    for row in rows:
        with suppress(InputError):  # reported when its pair is parsed
            yield parse_tree(
                TreeRecord(trees.name, *row[0], trees.is_conllu, is_text=trees.is_text)
            ).words


class _Escapes:
    """Finds each side's first line with a Moses escape, to warn if only one side has any."""

    def __init__(self, is_bitext: bool) -> None:
        self._is_bitext = is_bitext
        self._source = self._target = 0

    def note(self, tree: TreeRecord, target: Entry) -> None:
        # The words count, not the text: XML has escapes of its own, and CoNLL-U has comments.
        if not self._source and MOSES_ESCAPE.search(tree.text):
            with suppress(InputError):
                words = parse_tree(tree._replace(annotations=None)).words
                self._source = tree.line if any(map(MOSES_ESCAPE.search, words)) else 0
        line, text = target
        if self._is_bitext:
            text = text.partition(bitext.SEPARATOR)[2]
        if not self._target and MOSES_ESCAPE.search(text):
            self._target = line

    def warn(self, source_path: str, target_path: str) -> None:
        if bool(self._source) != bool(self._target):
            logger.warning(
                "%s:%d: this side has Moses escapes such as &apos;, and the other has none. "
                "To undo them, use --unescape.",
                source_path if self._source else target_path,
                self._source or self._target,
            )

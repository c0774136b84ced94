"""Source trees in any format.

`read_tree_records` only cuts a file into records, cheaply and in order. `parse_tree` does the
rest, in any process, and a bad record costs nothing but itself.
"""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats import conllu, forests
from treemt.data.formats.brackets import parse_brackets
from treemt.data.formats.escapes import comparable, undo_moses_escapes
from treemt.data.formats.limits import (
    MAX_DEPTH,
    MAX_WORDS,
    Malformed,
    check_shape,
    check_words,
    quote,
)
from treemt.data.formats.lines import (
    DEFAULT_OPTIONS,
    Entry,
    ReadOptions,
    read_batches,
    split_lines,
    unreadable,
)
from treemt.data.formats.moses_xml import parse_marked_tokens, parse_moses_xml
from treemt.data.formats.parallel import check_standard_input, zip_entries
from treemt.data.formats.tree_lines import split_trees
from treemt.data.syntax.dependencies import shallow_tree
from treemt.data.syntax.tree import Tree

_CONLLU_ROW = re.compile(r"[ \t]*[0-9][-.0-9]*( *\t.*[\t\0]| +(\S+ +){5}[0-9_]+( +\S+){3}$)")
_CONLLU_START = re.compile(r"[ \t]*#|" + _CONLLU_ROW.pattern)
_TREE_START = re.compile(
    r"\s*(<tree\b|# (sent_id|text|newdoc|treemt|global)\b"
    r"|\(\s*[^\s()]*\s*([()]\s*$|\(|$)|\([A-Z]+ \S+\)\s*$)"
)
_SURELY_WITHIN_LIMITS = min(MAX_WORDS, MAX_DEPTH)  # nodes


class TreeRecord(NamedTuple):
    """The unparsed text of one tree, and where it begins."""

    path: str
    line: int
    text: str
    is_conllu: bool = False
    unescape: bool = False
    annotations: "TreeRecord | None" = None
    is_text: bool = False  # only words, which become a flat tree


class TreeFile:
    """The entries of a file of trees. `is_conllu` is known once the first has been read."""

    def __init__(
        self,
        path: str,
        encoding: str | None,
        keep_trailing: bool,
        is_text: bool = False,
        batches: Iterator[list[str]] | None = None,
        may_be_text: bool = False,
    ) -> None:
        self.name = display_name(path)
        self.is_conllu, self.is_text, self.may_be_text = False, is_text, may_be_text
        batches = batches or read_batches(path, encoding)
        self.entries: Iterator[Entry] = (
            enumerate(chain.from_iterable(batches), 1)
            if is_text
            else chain.from_iterable(self._parts(batches, keep_trailing))
        )

    def _parts(
        self, batches: Iterator[list[str]], keep_trailing: bool
    ) -> Iterator[Iterator[Entry]]:
        first, blanks = 1, 0  # empty lines tell nothing about the format
        for batch in batches:
            if any(batch):
                self.is_conllu = looks_like_conllu(batch)
                rest = chain([[""] * blanks + batch], batches)
                if self.may_be_text and not looks_like_trees(batch):
                    self.is_conllu, self.is_text = False, True
                    yield enumerate(chain.from_iterable(rest), first)
                elif reader := _several(next(filter(None, batch))):
                    yield reader.split(enumerate(chain.from_iterable(rest), first))
                elif self.is_conllu:
                    yield conllu.split_sentences(rest, first)
                else:
                    yield split_trees(rest, first, keep_trailing)
                return
            blanks += len(batch)
            if not batch:
                yield ((line, "") for line in range(first, first + blanks))
                first, blanks = first + blanks, 0
        if keep_trailing:
            yield ((line, "") for line in range(first, first + blanks))


def read_tree_records(
    path: str,
    annotations_path: str | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    batches: Iterator[list[str]] | None = None,
    may_be_text: bool = False,
) -> Iterator[TreeRecord]:
    """A record for each sentence, yielded as soon as its end has been read.

    `batches` are the file's lines, if reading them has begun. With `may_be_text`, a file that
    does not look like trees is read as tokens.
    """
    check_standard_input([path, annotations_path])
    keep_trailing = annotations_path is not None
    trees = TreeFile(path, options.encoding, keep_trailing, False, batches, may_be_text)
    unescape = options.unescape
    if annotations_path is None:
        for line, text in trees.entries:
            yield TreeRecord(trees.name, line, text, trees.is_conllu, unescape, None, trees.is_text)
        return
    name = display_name(annotations_path)
    streams = [trees.entries, read_annotation_entries(annotations_path, options.encoding)]
    for (line, text), entry in zip_entries([path, annotations_path], streams):
        annotations = TreeRecord(name, *entry, True)
        yield TreeRecord(trees.name, line, text, trees.is_conllu, unescape, annotations)


def looks_like_trees(lines: list[str]) -> bool:
    """Whether a file's first lines are trees rather than plain text.

    Text may start with a bracket, a tag or a # too, and the first tree may be broken.
    """
    if not (lines := [line for line in lines if line.strip()]):
        return False
    rows = [
        bool(_CONLLU_ROW.match(line)) and line.count("\t") not in range(1, 7)
        for line in lines
        if not line.lstrip().startswith("#")
    ]
    is_conllu = 2 * sum(rows) > len(rows)  # prepared text has tabs too, and may start with a number
    starts = [bool(_TREE_START.match(line)) for line in lines[:20]]
    is_forest = len(lines) > 2 and forests.EGRET_START.match(lines[0]) and " => " in lines[2]
    if is_forest or forests.LISTED.match(lines[0]):
        return True
    return is_conllu or starts[0] or 2 * sum(starts) >= len(starts)


def warn_of_trees(path: str, lines: list[str]) -> None:
    """Warns if the first `lines` of a file that is being read as text look like trees."""
    if looks_like_trees(lines):
        logging.getLogger("treemt").warning(
            f"{display_name(path)} seems to hold trees, but is read as text, labels and all."
            " Give its sentences, or name it as --trees where a command has that."
        )


def read_annotation_entries(path: str, encoding: str | None) -> Iterator[Entry]:
    file = TreeFile(path, encoding, keep_trailing=False)
    for line, text in file.entries:
        if file.is_conllu:
            yield line, text
        elif text:
            problem = Malformed(
                f"expected CoNLL-U, but found {quote(text)}. --annotations takes dependency "
                "parses, with a word a line in ten columns.",
                "malformed CoNLL-U",
            )
            raise (unreadable(text) if "\0" in text else problem).at(file.name, line)


def parse_tree(record: TreeRecord) -> Tree:
    """Parses a record in any format. A failed parse gives the empty tree. Raises InputError."""
    path, line, text, is_conllu, unescape, annotations, is_text = record
    try:
        if "\0" in text:
            raise unreadable(text)
        if is_text:
            tree = parse_marked_tokens(text)
        elif is_conllu:
            tree = shallow_tree(*conllu.parse_sentence(text))
        elif (reader := _several(text.partition("\n")[0])) is not None:
            tree = reader.parse(text)
            for _, other in tree.other_parses:
                check_shape(other.parents)
        elif text.lstrip(" \t")[:1] == "<":
            tree = parse_moses_xml(text)
        else:
            tree = parse_brackets(text)
        if len(tree.parents) > _SURELY_WITHIN_LIMITS:
            check_words(len(tree.words))
            check_shape(tree.parents)
    except Malformed as problem:
        raise problem.at(path, line) from None
    if unescape and "&" in text:
        tree = replace(tree, words=[undo_moses_escapes(word) for word in tree.words])
    return _annotate(tree, record, annotations) if annotations and tree.words else tree


def tree_or_fault(record: TreeRecord, skip_invalid: bool) -> Tree | InputError:
    """As `parse_tree`, but with `skip_invalid` the error is returned rather than raised."""
    try:
        return parse_tree(record)
    except InputError as error:
        if skip_invalid:
            return error
        message = f"{error.message} --skip-invalid skips such trees."
        raise InputError(error.path, error.line, message, error.kind) from None


def tree_from_string(text: str, annotations: str | None = None, may_be_text: bool = False) -> Tree:
    """One tree in any of the formats, or if allowed its tokens alone. Raises InputError."""
    is_text = may_be_text and not looks_like_trees(split_lines(text))

    def record(text: str) -> TreeRecord:
        lines = split_lines(text)
        return TreeRecord("<string>", 1, "\n".join(lines).strip("\n"), looks_like_conllu(lines))

    return parse_tree(
        record(text)._replace(
            annotations=record(annotations) if annotations else None, is_text=is_text
        )
    )


def describe_difference(words: list[str], others: list[str]) -> str:
    """Both sentences, shortened around the first word at which they differ."""
    pairs = zip(map(comparable, words), map(comparable, others), strict=False)
    shorter = min(len(words), len(others))
    place = next((place for place, (a, b) in enumerate(pairs) if a != b), shorter)
    start = max(0, place - 40)
    tree, other = (
        quote(("... " if start else "") + " ".join(sentence[start:]), 600)
        for sentence in (words, others)
    )
    return f"from word {place + 1} on: the tree has {tree}, and this has {other}"


def _several(line: str) -> forests.Reader | None:
    """The reader for forests or n-best lists, if `line` starts one; otherwise None."""
    if line[:1] == "(":
        return None
    return next((reader for reader in forests.READERS if reader.start.match(line)), None)


def _annotate(tree: Tree, record: TreeRecord, source: TreeRecord) -> Tree:
    try:
        if "\0" in source.text:
            raise unreadable(source.text)
        words, _, annotations = conllu.parse_sentence(source.text)
        if words != tree.words and not _same_words(words, tree.words):
            raise Malformed(
                f"the words differ from those of {record.path}:{record.line} "
                f"{describe_difference(tree.words, words)}. Parse the same tokens for both files.",
                "annotations differ",
            )
    except Malformed as problem:
        raise problem.at(source.path, source.line) from None
    return replace(tree, annotations=annotations)


def _same_words(words: list[str], others: list[str]) -> bool:
    return comparable("\n".join(words)) == comparable("\n".join(others))


def looks_like_conllu(lines: list[str]) -> bool:
    """Whether the lines are CoNLL-U, going by the first that tells, since some may be bad."""
    for line in lines:
        if line.lstrip(" \t").startswith(("(", "<")):
            return False
        if _CONLLU_ROW.match(line):
            return True
    return any(map(_CONLLU_START.match, lines))

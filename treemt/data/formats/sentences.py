"""One side of a corpus as tokenised sentences, whether its file has text or trees."""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from treemt.core.runtime.errors import InputError
from treemt.data.formats.lines import (
    Entry,
    ReadOptions,
    read_batches,
    read_lines,
    read_numbered_sentences,
)
from treemt.data.formats.trees import looks_like_trees, parse_tree, read_tree_records

SAMPLE_TREES = 20


def is_treebank(path: str, encoding: str | None) -> bool:
    """Whether a file surely holds trees. A pipe, which can be read only once, counts as text."""
    if path == "-" or not os.path.isfile(path):
        return False
    trees = total = 0
    with suppress(InputError):
        if looks_like_trees([*islice(chain.from_iterable(read_batches(path, encoding)), 200)]):
            for record in islice(
                read_tree_records(path, None, ReadOptions(encoding)), SAMPLE_TREES
            ):
                total += 1
                with suppress(InputError):
                    trees += len(parse_tree(record).labels) > 1
    return 2 * trees > total


def tree_words(path: str, encoding: str | None) -> Iterator[Entry]:
    """The line at which each tree starts, and its words with spaces between them."""
    for record in read_tree_records(path, None, ReadOptions(encoding)):
        yield record.line, " ".join(parse_tree(record).words)


def read_sentence_lines(path: str, encoding: str | None) -> Iterator[Entry]:
    """The numbered lines of a text, or the words of a treebank as such lines."""
    if is_treebank(path, encoding):
        return tree_words(path, encoding)
    return enumerate(read_lines(path, encoding), 1)


def read_numbered_words(path: str, options: ReadOptions) -> Iterator[tuple[int, list[str]]]:
    """The line of each sentence, and its words."""
    return read_numbered_sentences(path, options, read_sentence_lines(path, options.encoding))

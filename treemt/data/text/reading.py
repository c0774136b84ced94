"""One side of a corpus as a file of lines."""

from collections.abc import Iterator
from itertools import chain, islice

from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.lines import ReadOptions, read_lines
from treemt.data.formats.trees import warn_of_trees
from treemt.data.text.training import looks_tokenized

SAMPLE_LINES = 1000


def read_plain(
    path: str, options: ReadOptions, tokenized: bool | None
) -> tuple[Iterator[str], bool]:
    """A file's lines, and whether they are tokenised, which is detected if not given."""
    lines = read_lines(path, options.encoding)
    lines = map(undo_moses_escapes, lines) if options.unescape else lines
    sample = list(islice(lines, SAMPLE_LINES))
    warn_of_trees(path, sample)
    return chain(sample, lines), looks_tokenized(sample) if tokenized is None else tokenized

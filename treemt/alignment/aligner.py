"""Word links from eflomal, in both directions."""

import logging
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from treemt.formats.links import Link
from treemt.runtime.errors import TreemtError
from treemt.runtime.extras import require
from treemt.storage.vocabulary import VocabularyBuilder


def align(
    pairs: Iterable[tuple[list[str], list[str]]], jobs: int
) -> Iterator[tuple[set[Link], set[Link]]]:
    """Each pair's links from source to target, and from target to source; both source first.

    eflomal samples from the system's randomness, so two runs differ a little. It leaves
    sentences of over 1,023 words without links.
    """
    eflomal = require("eflomal", "align")
    # Words go as numbers, since eflomal would split them at unusual spaces.
    vocabularies, sides = (VocabularyBuilder(), VocabularyBuilder()), (list[str](), list[str]())
    for pair in pairs:
        for words, vocabulary, lines in zip(pair, vocabularies, sides, strict=True):
            ids = vocabulary.add([[word.lower() for word in words]]) if all(pair) else ()
            lines.append(" ".join(map(str, ids)))
    if not any(sides[0]):
        raise TreemtError("There is no pair with words on both sides to align. Check the files.")
    logging.getLogger("treemt").info(f"aligning {len(sides[0]):,} pairs, which may take minutes")
    os.environ["OMP_NUM_THREADS"] = str(jobs)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        paths = [str(Path(folder, name)) for name in ("forward", "reverse")]
        try:
            eflomal.Aligner().align(*sides, *paths)
        except subprocess.CalledProcessError as error:
            raise TreemtError(
                f"eflomal failed (status {error.returncode}). Did memory run out?"
            ) from None
        for forward, reverse in zip(*(stack.enter_context(open(p)) for p in paths), strict=True):
            yield _links(forward), _links(reverse)


def _links(line: str) -> set[Link]:
    return {(int(i), int(j)) for i, _, j in (link.partition("-") for link in line.split())}

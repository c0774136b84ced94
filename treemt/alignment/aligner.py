"""Word links from eflomal, in both directions."""

import logging
import math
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

Sides = tuple[list[str], list[str]]  # the lines that eflomal reads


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
        except (subprocess.CalledProcessError, OSError) as error:
            raise _failure(error, sides) from None
        # eflomal does not check its writes, so on a full disk it may succeed with lines missing.
        if any(_whole_lines(path) != len(sides[0]) for path in paths):
            raise _no_room(sides)
        for forward, reverse in zip(*(stack.enter_context(open(p)) for p in paths), strict=True):
            yield _links(forward), _links(reverse)


def _failure(error: subprocess.CalledProcessError | OSError, sides: Sides) -> Exception:
    """To eflomal a truncated input is a bad one, and it has removed the file. So try the disk."""
    try:
        with tempfile.TemporaryFile() as probe:
            for _ in range(0, _room_needed(sides), len(block := os.urandom(1 << 16))):
                probe.write(block)
    except OSError:
        return _no_room(sides)
    if isinstance(error, OSError):
        return error
    return TreemtError(f"eflomal failed (status {error.returncode}). Did memory run out?")


def _no_room(sides: Sides) -> TreemtError:
    return TreemtError(
        f"{tempfile.gettempdir()}: there is no room for eflomal's temporary files, which need about"
        f" {math.ceil(_room_needed(sides) / 1e6):,} MB. Free some, or set TMPDIR to another folder."
    )


def _room_needed(sides: Sides) -> int:
    """In bytes: the text, and a link such as `12-14 ` for each word."""
    return sum(len(line) + 4 + 6 * (line.count(" ") + 1) for lines in sides for line in lines)


def _whole_lines(path: str) -> int:
    if not os.path.exists(path):
        return 0
    with open(path, "rb") as file:
        return sum(line.endswith(b"\n") for line in file)


def _links(line: str) -> set[Link]:
    return {(int(i), int(j)) for i, _, j in (link.partition("-") for link in line.split())}

"""Holds dev and test sets out of a parallel corpus."""

import logging
import random
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from itertools import count
from pathlib import Path
from typing import BinaryIO

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.output import output_file
from treemt.data.corpus.rows import Row, read_corpora, same_file, write_row
from treemt.data.corpus.sameness import sentence_key
from treemt.data.corpus.topics import topics_of
from treemt.data.formats.lines import OVERSIZED, unreadable
from treemt.data.formats.units import Languages

MAX_HELD_OUT, SHARE = 1000, 0.1  # pairs in each set, unless a number is given
log = logging.getLogger("treemt")


def split_corpus(
    corpora: Sequence[Mapping[str, str]],
    sizes: Mapping[str, int | None],
    out: Path,
    seed: int,
    encoding: str | None,
    languages: Languages,
    by_topic: bool = False,
) -> Counter[str]:
    """Writes `out`/PART.ROLE for each role of the files, and returns the pairs in each part.

    `sizes` has the size of each held-out part, or None for the default. A training pair that shares
    a sentence with a held-out one is left out. `by_topic` keeps similar pairs in one part.
    """
    with ExitStack() as stack:
        given = read_corpora(corpora, languages, encoding)
        inputs = [path for files in corpora for path in files.values()]
        every_row = [*given.rows]
        rows = [row for row in every_row if not row.left_out]
        for row in rows:
            if any(text.endswith(OVERSIZED) for text in row.records):
                raise unreadable(OVERSIZED).at(row.file or given.name, row.line)
        if left_out := Counter(row.left_out for row in every_row if row.left_out):
            log.info("left out: " + ", ".join(f"{n:,} {kind}" for kind, n in left_out.items()))
        parts = _assign(rows, sizes, seed, given.name, by_topic)
        counts = Counter({part: parts.count(part) for part in ("train", *sizes) if part in parts})
        outputs = {
            part: {
                x: stack.enter_context(_output(out / f"{part}.{x}", inputs)) for x in given.roles
            }
            for part in counts
        }
        numbers = {part: count(1) for part in counts}
        for part, row in zip(parts, rows, strict=True):
            if part:
                write_row(outputs[part], row, next(numbers[part]))
    if twins := parts.count(""):
        log.warning(f"{twins:,} of the training pairs have a held-out sentence, and are left out.")
    return counts


def _output(path: Path, inputs: Sequence[str]) -> AbstractContextManager[BinaryIO]:
    if any(same_file(str(path), given) for given in inputs):
        raise TreemtError(f"{path} is an input, so it will not be replaced. Choose another output.")
    return output_file(path)


def _assign(
    rows: list[Row], sizes: Mapping[str, int | None], seed: int, name: str, by_topic: bool
) -> list[str]:
    """The part of each row; "" for one that shares a sentence with a held-out pair.

    Pairs that share none with any other are held out first, so that as a rule nothing is lost.
    """
    keys = [{sentence_key(row.source or ""), sentence_key(row.target)} for row in rows]
    sources, times = Counter(row.source for row in rows), Counter(x for k in keys for x in k)
    free = [i for i, row in enumerate(rows) if sources[row.source] == 1 and "" not in keys[i]]
    random.Random(seed).shuffle(free)
    if by_topic:
        topics = topics_of([f"{rows[i].source or ''} {rows[i].target}" for i in free]).tolist()
        free = [i for _, i in sorted(zip(topics, free, strict=True))]
    free.sort(key=lambda i: any(times[key] > 1 for key in keys[i]))
    usual = max(min(MAX_HELD_OUT, int(SHARE * len(free))), 1)
    wanted = [part for part, size in sizes.items() for _ in range(usual if size is None else size)]
    chosen = dict(zip(free, wanted, strict=False))
    held_out = {key for i in chosen for key in keys[i]}
    parts = [
        chosen.get(i, "train" if held_out.isdisjoint(keys[i]) else "") for i in range(len(rows))
    ]
    if len(wanted) > len(free) or "train" not in parts:
        message = (
            f"{len(free)} distinct pairs are too few to hold out {len(wanted)}. Give more text."
        )
        if len(distinct := {*map(tuple, keys)}) < len(rows) / 2:
            message = (
                f"its {len(rows):,} pairs repeat only {len(distinct):,} different ones, which are"
                " too few to hold any out. Check the files, or give dev and test sets."
            )
        raise InputError(name, None, message)
    return parts

"""Holds dev and test sets out of a parallel corpus."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

from treemt.formats.lines import Entry, read_lines, unreadable
from treemt.formats.parallel import check_standard_input, zip_entries
from treemt.formats.trees import TreeFile
from treemt.runtime.errors import InputError
from treemt.storage.output import output_file
from treemt.storage.streams import display_name

MAX_HELD_OUT, SHARE = 1000, 0.1  # pairs in each set, unless a number is given


def split_corpus(
    files: Mapping[str, str],
    sizes: Mapping[str, int | None],
    out: Path,
    seed: int,
    encoding: str | None,
) -> Counter[str]:
    """Writes PART.ROLE for each role of `files`, whose first two are the corpus's two sides.

    Only a source sentence that occurs once is held out, so that none is also trained on.
    """
    paths = list(files.values())
    check_standard_input(paths)
    streams = [_entries(role, path, encoding) for role, path in files.items()]
    rows = [[text for _, text in row] for row in zip_entries(paths, streams)]
    times = Counter(row[0] for row in rows)
    free = [i for i, row in enumerate(rows) if times[row[0]] == 1 and row[0] and row[1]]
    random.Random(seed).shuffle(free)
    usual = max(min(MAX_HELD_OUT, int(SHARE * len(free))), 1)
    wanted = [part for part, size in sizes.items() for _ in range(usual if size is None else size)]
    if len(wanted) > len(free) or len(wanted) >= len(rows):
        message = (
            f"{len(free)} distinct pairs are too few to hold out {len(wanted)}. Give more text."
        )
        raise InputError(display_name(paths[0]), None, message)
    parts = dict(zip(free, wanted, strict=False))
    with ExitStack() as stack:
        outputs = {
            part: [stack.enter_context(output_file(out / f"{part}.{role}")) for role in files]
            for part in ("train", *dict.fromkeys(wanted))
        }
        for i, row in enumerate(rows):
            for file, text in zip(outputs[parts.get(i, "train")], row, strict=True):
                file.write(text.encode() + b"\n")
    return Counter(train=len(rows) - len(wanted)) + Counter(wanted)


def _entries(role: str, path: str, encoding: str | None) -> Iterator[Entry]:
    if role not in ("trees", "annotations"):
        yield from enumerate(read_lines(path, encoding), 1)
        return
    file = TreeFile(path, encoding, keep_trailing=True)
    for line, text in file.entries:
        if "\0" in text:
            raise unreadable(text).at(file.name, line)
        yield line, text + "\n" if file.is_conllu else text.replace("\n", " ")

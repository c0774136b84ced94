"""Joins several named corpora into one, with a file that gives each pair's domain."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from treemt.data.corpus.clean import text_folder
from treemt.data.corpus.rows import read_rows
from treemt.data.corpus.sameness import sentence_key
from treemt.data.formats.lines import read_lines, unreadable
from treemt.data.formats.units import Languages

ROLES = ("source", "target", "domains")


def join_corpora(
    parts: Sequence[tuple[str, str, str]], held_out: Sequence[str], encoding: str | None, out: Path
) -> None:
    """Writes the joined corpus to `out`. Each part is a name, a source file and a target file.

    Pairs whose source sentence is in one of the `held_out` files are left out.
    """
    held = {sentence_key(line) for path in held_out for line in read_lines(path, encoding)}
    inputs = [*held_out, *(path for _, *paths in parts for path in paths)]
    with text_folder(out, inputs) as folder, ExitStack() as stack:
        files = [stack.enter_context((folder / role).open("wb")) for role in ROLES]
        for name, source, target in parts:
            given = read_rows({"source": source, "target": target}, Languages(), encoding)
            for row in given.rows:
                if "\0" in (both := "".join(row.records)):
                    raise unreadable(both).at(given.name, row.line)
                if not (held and sentence_key(row.records[0]) in held):
                    for file, text in zip(files, [*row.records, name], strict=True):
                        file.write(text.encode() + b"\n")

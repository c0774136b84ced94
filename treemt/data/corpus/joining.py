"""Puts corpora end to end: named texts, or preparations."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from treemt.core.runtime.errors import InputError
from treemt.core.storage.folder import describe_file, write_manifest
from treemt.core.storage.output import output_folder
from treemt.core.storage.streams import read_chunks
from treemt.data.corpus import preparation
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


def join_preparations(paths: Sequence[str], trees: Sequence[str], out: Path) -> None:
    """Writes a preparation with the pairs of all `paths`. If each has its file among `trees`, it
    also gets those as one, which `trees_in` names."""
    folders = [*map(preparation.open_preparation, paths)]
    tokenizer, *others = map(preparation.stored_tokenizer, paths)
    for path, folder, other in zip(paths[1:], folders[1:], others, strict=True):
        if other != tokenizer:
            raise InputError(path, None, f"it was cut otherwise. Prepare it --like {paths[0]}.")
        if (preparation.DOMAINS in folder.files) != (preparation.DOMAINS in folders[0].files):
            message = f"only one of it and {paths[0]} has domains. Give --domains to both."
            raise InputError(path, None, message)
    names = preparation.SOURCE, preparation.TARGET, preparation.WRITTEN, preparation.DOMAINS
    parts = {x: [str(one.path / x) for one in folders] for x in names if x in folders[0].files}
    parts |= {trees_in(out, Path(trees[0])).name: [*trees]} if trees else {}
    with output_folder(out, preparation.KIND) as new:
        for name, files in parts.items():
            with (new / name).open("wb") as joined:
                joined.writelines(chunk for file in files for chunk in read_chunks(file))
        (new / preparation.TOKENIZER).write_bytes(tokenizer)
        described = map(describe_file, sorted(new.iterdir()))
        write_manifest(new, preparation.KIND, preparation.VERSION, {}, described)


def trees_in(joined: Path, first_trees: Path) -> Path:
    """The file of trees in a joined preparation. Its suffix may tell its format."""
    return joined / f"trees{first_trees.suffix}"

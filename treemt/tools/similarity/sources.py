"""Whatever holds trees, as the parts of an index: a file, a model, or a stored index."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.storage.folder import Folder, damaged_as_error
from treemt.core.storage.manifest import MANIFEST, read_manifest
from treemt.core.storage.pack import exists, is_pack
from treemt.data.formats.empties import has_empties, spoken
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.trees import TreeRecord, read_tree_records, tree_or_fault
from treemt.data.syntax.tree import Tree
from treemt.model.stored import KIND as MODEL
from treemt.model.stored import open_model, read_examples, read_system
from treemt.tools.similarity.index import Index
from treemt.tools.similarity.stored import PART_TREES, read_index


def kind_at(path: str) -> str:
    """The kind of treemt folder at a path, or "" if there is none."""
    with damaged_as_error(path):
        return str(read_manifest(Path(path))["kind"]) if exists(Path(path, MANIFEST)) else ""


def index_parts(path: str, options: ReadOptions, jobs: int) -> tuple[Iterator[Index], str]:
    """The parts of an index of the trees at `path`, and the binarization that they have had. Trees
    count from 1, failed parses too."""
    if not (Path(path).is_dir() or is_pack(Path(path))):
        records = chunks(enumerate(read_tree_records(path, None, options), 1), PART_TREES)
        work = partial(_of_records, options.skip_invalid)
        return filter(None, ordered_map(work, records, jobs)), "none"
    if kind_at(path) != MODEL:
        return read_index(path)
    return _of_model(folder := open_model(path)), read_system(folder).config.extract.binarize


def _of_model(folder: Folder) -> Iterator[Index]:
    with damaged_as_error(folder.path):
        if not ((examples := read_examples(folder)) and examples.shapes):
            raise TreemtError(
                f"{folder.path} holds no trees: it is from treemt 0.1.0, does no tree labeling,"
                " or was packed without text. Give the file of its training trees."
            )
        for some in chunks(enumerate(examples.trees(), 1), PART_TREES):
            yield Index.of([tree for _, tree in some], (number for number, _ in some))


def _of_records(skips: bool, records: Sequence[tuple[int, TreeRecord]]) -> Index | None:
    trees: dict[int, Tree] = {}
    for number, record in records:
        if isinstance(tree := tree_or_fault(record, skips), InputError):
            logging.getLogger("treemt").warning(f"skipped {tree}")
        elif tree.words:
            trees[number] = tree
    if has_empties(trees.values()):
        trees = {n: tree for n, whole in trees.items() if (tree := spoken(whole).tree).words}
    return Index.of(list(trees.values()), trees) if trees else None

"""A learned parser as files: in a folder of its own, or among those of a model.

`parser.arrays` has `known`, the sorted keys of the known words, and the fields of a `Chooser` under
each of `tagger.` and `parser.`. The manifest has the scheme, the root's label, the tags and actions
that those networks choose among, and the names of their features.
"""

from pathlib import Path
from typing import Any

from treemt.components.parsing.derivations import Action
from treemt.components.parsing.features import Features
from treemt.components.parsing.learned import BRACKETS, SCHEMES, LearnedParser, Tagger
from treemt.core.learning.chooser import Chooser
from treemt.core.storage.arrays import Array, from_arrays, to_arrays
from treemt.core.storage.folder import (
    Folder,
    damaged_as_error,
    open_folder,
    write_arrays,
    write_manifest,
)

KIND, VERSION = "parser", 1
FILE, KEY = "parser.arrays", "parser"


def parser_contents(parser: LearnedParser) -> tuple[dict[str, Any], dict[str, Array]]:
    """What goes under KEY in a manifest, and what goes in FILE."""
    meta = {
        "scheme": parser.scheme,
        "root": parser.root,
        "tags": parser.tagger.tags,
        "actions": parser.actions,
        "tagger_features": parser.tagger.features.names,
        "features": parser.features.names,
    }
    networks = to_arrays(parser.tagger.chooser, "tagger.") | to_arrays(parser.chooser, "parser.")
    return meta, {"known": parser.known, **networks}


def write_parser(folder: Path, parser: LearnedParser) -> None:
    meta, arrays = parser_contents(parser)
    write_manifest(folder, KIND, VERSION, {KEY: meta}, [write_arrays(folder / FILE, arrays)])


def open_learned(path: str | Path) -> LearnedParser:
    return read_parser(open_folder(path, KIND, VERSION))


def read_parser(folder: Folder) -> LearnedParser:
    with damaged_as_error(folder.path):
        meta, arrays = folder.meta[KEY], folder.arrays(FILE)
        tagger = Tagger(
            [(str(fine), str(coarse)) for fine, coarse in meta["tags"]],
            Features.of(list(map(str, meta["tagger_features"]))),
            from_arrays(Chooser, arrays, "tagger."),
        )
        parser = LearnedParser(
            meta["scheme"],
            str(meta["root"]),
            arrays["known"],
            tagger,
            [Action(side, tuple(map(str, labels))) for side, labels in meta["actions"]],
            Features.of(list(map(str, meta["features"]))),
            from_arrays(Chooser, arrays, "parser."),
        )
        tagger.chooser.check(len(tagger.tags))
        parser.chooser.check(2 + len(parser.actions))
        reduces = [bool(action.side) for action in parser.actions]
        unlabeled = parser.scheme != BRACKETS and any(
            a.side and not a.labels for a in parser.actions
        )
        if parser.scheme not in SCHEMES or not tagger.tags or parser.known.ndim != 1 or unlabeled:
            raise ValueError("the parser's parts do not fit together")
        if reduces != sorted(reduces) or len(set(reduces)) < 2:
            raise ValueError("the parser lacks a kind of action")
        return parser

"""The treebank that annotation builds. Each change replaces the file atomically."""

import unicodedata
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from treemt.components.parsing.interface import Parse, Words
from treemt.core.runtime.errors import InputError
from treemt.core.storage.output import output_file
from treemt.data.formats.brackets import escape_word, format_tree
from treemt.data.formats.conllu import Sentence, format_sentence
from treemt.data.formats.escapes import comparable
from treemt.data.formats.lines import DEFAULT_OPTIONS, read_lines
from treemt.data.formats.trees import parse_tree, read_tree_records, tree_from_string
from treemt.data.syntax.dependencies import lift_crossing_arcs
from treemt.data.syntax.editing import Node, nodes_of, tree_of
from treemt.data.syntax.tree import Tree
from treemt.tools.similarity.index import OVERLAP, Index, Match, merged
from treemt.tools.similarity.nodes import Nodes


def key_of(words: Sequence[str]) -> str:
    """A key for a sentence that ignores its tokenisation and how its brackets are escaped."""
    return unicodedata.normalize(
        "NFKC", "".join("".join(comparable(escape_word(x)) for x in words).split())
    )


def labeled_tree(tree: Tree) -> Tree:
    """The tree to compare. A dependency tree gets a phrase per word, labelled by its relation."""
    if not (analysis := tree.annotations):
        return tree
    tags = [node for node in nodes_of(tree) if node.word is not None]
    phrases, governors = (
        [*map(Node, analysis.relations), Node("ROOT")],
        lift_crossing_arcs(analysis.governors),
    )
    for at, governor in enumerate(governors):
        phrases[at].children.append(tags[at])
        phrases[governor].children.append(phrases[at])
    return tree_of(phrases[-1])


def _index_of(trees: Sequence[Tree]) -> list[Index]:
    return [Index.of([*map(labeled_tree, trees)], range(len(trees)))] if trees else []


class TreebankFile:
    """A file of finished trees, with an index for finding similar ones."""

    def __init__(self, path: str, is_conllu: bool, others: Sequence[Tree] = ()) -> None:
        """Opens or creates the file. `others` are further trees for `similar` to search."""
        self.path, self.is_conllu, trees = path, is_conllu, list[Tree]()
        if not Path(path).exists():
            self._write("")
        for record in read_tree_records(path, None, DEFAULT_OPTIONS):
            if (tree := parse_tree(record)).words:
                trees.append(tree)
                if record.is_conllu != is_conllu:
                    kind = "CoNLL-U" if is_conllu else "brackets"
                    message = f"this is not {kind}, which the parser gives. Name another --out."
                    raise InputError(record.path, record.line, message)
        self.done = {key_of(tree.words) for tree in trees}
        self._old, self._new = _index_of([*trees, *others]), list[Index]()
        self._added: dict[str, tuple[str, Tree]] = {}

    def add(self, words: Words, text: str, parse: Parse) -> None:
        """Appends a finished tree, which is on disk when this returns."""
        if isinstance(parse.found, Sentence):
            spaces = words.spaces and [*words.spaces[:-1], True]
            record = format_sentence(
                parse.found, text, "", False, upos=parse.upos, space_after=spaces
            )
            record = record.partition("\n")[2]  # drops the comment that names a parser
        else:
            record = format_tree(parse.found) + "\n"
        tree, key = tree_from_string(record), key_of(words.forms)
        self._write(self._without(key) + record)
        self._added[key] = record, tree
        self.done.add(key)
        self._index()

    def withdraw(self, words: Words) -> None:
        """Removes a sentence's tree, if it was added since the file was opened."""
        if (key := key_of(words.forms)) in self._added:
            self._write(self._without(key))
            del self._added[key]
            self.done.remove(key)
            self._index()

    def similar(self, query: Nodes, count: int) -> list[Match]:
        parts = chain(self._new, self._old)
        return merged(chain.from_iterable(x.best(query, OVERLAP, count) for x in parts), count)

    def _without(self, key: str) -> str:
        """The file's text without the tree added under `key`, reread in case it was edited."""
        text = "\n".join(read_lines(self.path) if Path(self.path).exists() else ()).rstrip()
        if text:
            text += "\n\n" if self.is_conllu else "\n"
        before, _, after = (
            text.rpartition(self._added[key][0]) if key in self._added else (text, "", "")
        )
        return before + after

    def _write(self, text: str) -> None:
        with output_file(self.path) as file:
            file.write(text.encode())

    def _index(self) -> None:
        self._new = _index_of([tree for _, tree in self._added.values()])

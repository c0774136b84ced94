"""The treebank that annotation builds. Each change replaces the file atomically."""

import unicodedata
from collections.abc import Sequence
from itertools import chain, pairwise
from pathlib import Path

from treemt.components.parsing.interface import Parse, Words
from treemt.core.runtime.errors import InputError
from treemt.core.storage.output import output_file
from treemt.data.formats.brackets import escape_word, format_tree
from treemt.data.formats.conllu import Sentence
from treemt.data.formats.escapes import comparable
from treemt.data.formats.lines import DEFAULT_OPTIONS, read_lines
from treemt.data.formats.trees import parse_tree, read_tree_records
from treemt.data.syntax.dependencies import lift_crossing_arcs
from treemt.data.syntax.editing import Node, nodes_of, tree_of
from treemt.data.syntax.tree import Tree
from treemt.tools.annotation.arcs import conllu_record, revised_record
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
    """A file of finished trees, with an index for finding similar ones. It is read again before
    each change, since it may have been edited."""

    def __init__(self, path: str, is_conllu: bool, others: Sequence[Tree] = ()) -> None:
        """Opens or creates the file. `others` are further trees for `similar` to search."""
        self.path, self.is_conllu = path, is_conllu
        self.done: dict[str, Tree] = {}  # by key
        self._parsed: dict[str, Tree] = {}  # by a record's text
        if not Path(path).exists():
            self._write("")
        self._read()
        self._others, self._index = _index_of(others), _index_of([*self.done.values()])

    def add(self, words: Words, text: str, parse: Parse) -> None:
        """Stores a finished tree, in the place of any that the sentence has. It is on disk when
        this returns."""
        if isinstance(parse.found, Sentence):
            self._replace(words, conllu_record(parse, words, text))
        else:
            self._replace(words, format_tree(parse.found) + "\n")

    def withdraw(self, words: Words) -> None:
        self._replace(words, "")

    def has(self, key: str) -> bool:
        self._read()
        return key in self.done

    def similar(self, query: Nodes, count: int) -> list[Match]:
        parts = chain(self._index, self._others)
        return merged(chain.from_iterable(x.best(query, OVERLAP, count) for x in parts), count)

    def _replace(self, words: Words, record: str) -> None:
        key, parts = key_of(words.forms), self._read()
        own = [n for n, (other, _) in enumerate(parts) if other == key]
        if own and record and self.is_conllu:
            record = revised_record(parts[own[-1]][1], record)
        texts = [text for other, text in parts if other != key]
        texts.insert(own[0] if own else len(texts), record)
        self._write("".join(texts))
        self._read()
        self._index = _index_of([*self.done.values()])

    def _read(self) -> list[tuple[str, str]]:
        """The file's text in parts, each with the key of its tree, if it has one."""
        exists = Path(self.path).exists()
        keys, starts, self.done = [""], [0], {}
        for record in read_tree_records(self.path, None, DEFAULT_OPTIONS) if exists else ():
            if record.text not in self._parsed:
                self._parsed[record.text] = parse_tree(record)
            if (tree := self._parsed[record.text]).words:
                if record.is_conllu != self.is_conllu:
                    kind = "CoNLL-U" if self.is_conllu else "brackets"
                    message = f"this is not {kind}, which the parser gives. Name another --out."
                    raise InputError(record.path, record.line, message)
                keys.append(key_of(tree.words))
                starts.append(record.line - 1)
                self.done[keys[-1]] = tree
        lines, end = [*read_lines(self.path)] if exists else [], "\n\n" if self.is_conllu else "\n"
        texts = ("\n".join(lines[a:b]).rstrip() for a, b in pairwise([*starts, len(lines)]))
        return [(key, text + end) for key, text in zip(keys, texts, strict=True) if text]

    def _write(self, text: str) -> None:
        with output_file(self.path) as file:
            file.write(text.encode())

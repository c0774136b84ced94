"""What the API takes in place of files, and how that reaches the readers of files."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.data.formats.brackets import escape_word
from treemt.data.formats.constraints import with_spans
from treemt.data.formats.glossary import Glossary, parse_glossary
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import parse_sentence, split_lines
from treemt.data.formats.links import format_links
from treemt.data.formats.trees import looks_like_conllu, tree_from_string
from treemt.data.syntax.tree import flat_tree
from treemt.model.config_file import Settings
from treemt.translation.tree_input import SourceTree

if TYPE_CHECKING:
    import nltk

File: TypeAlias = str | os.PathLike[str]
# A string holds brackets, CoNLL-U or Moses XML. Tokens will do for a model that needs no trees.
TreeLike: TypeAlias = "str | nltk.Tree | nltk.DependencyGraph | Sequence[str]"
Words: TypeAlias = str | Sequence[str]
Links: TypeAlias = str | Iterable[tuple[int, int]]
Terms: TypeAlias = File | Mapping[str, str] | None
ConfigLike: TypeAlias = File | Mapping[str, Any] | None
Constraints: TypeAlias = Mapping[tuple[int, int], str | None] | None
_NO_TREE = "Give brackets, CoNLL-U, an nltk.Tree or an nltk.DependencyGraph"


def settings_of(config: ConfigLike) -> Settings:
    return config if isinstance(config, Mapping) else name_of(config)


def source_of(
    tree: TreeLike, annotations: str | None, constraints: Constraints, may_be_text: bool
) -> SourceTree:
    """Raises TreemtError unless it is a tree with words, or tokens that `may_be_text`."""
    if may_be_text and _is_tokens(tree):
        found = flat_tree(words_of(tree))
    else:
        found = tree_from_string(tree_text(tree), annotations, may_be_text)
    if not found.words:
        raise InputError("<string>", 1, "the tree has no words. Parse the sentence again.")
    if not isinstance(constraints or {}, Mapping):
        raise TreemtError('Give constraints by span, as in {(0, 2): "der Hund"}.')
    spans = [
        (*(int(n) if isinstance(n, Integral) else n for n in k), x) if isinstance(k, tuple) else k
        for k, x in (constraints or {}).items()
    ]
    try:
        return SourceTree("<string>", with_spans(found, spans))
    except Malformed as problem:
        raise problem.at("<constraints>", 1) from None


def words_of(sentence: Words) -> list[str]:
    try:
        return parse_sentence(split_lines(_record("words", sentence))[0])
    except Malformed as problem:
        raise problem.at("<string>", 1) from None


def _is_tokens(given: object) -> bool:
    is_list = isinstance(given, list | tuple) and not hasattr(given, "label")
    return is_list and all(isinstance(word, str) for word in cast(Sequence[object], given))


def name_of(file: File | None) -> str | None:
    return None if file is None else os.fspath(file)


def glossary_of(terms: Mapping[str, str]) -> Glossary:
    if not (
        isinstance(terms, Mapping) and all(isinstance(x, str) for x in (*terms, *terms.values()))
    ):
        raise TreemtError("A glossary is a file, or a dict from source phrases to target phrases.")
    lines = split_lines("\n".join("\t".join(map(_cell, term)) for term in terms.items()))
    return parse_glossary(lines, "<glossary>")


def _cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def tree_text(tree: Any) -> str:
    if isinstance(tree, str):
        return tree
    if hasattr(tree, "to_conll"):
        return _conllu(tree)
    if not hasattr(tree, "label"):
        raise TreemtError(
            f"A {type(tree).__name__} is no tree. {_NO_TREE}; for text, use translate_text."
        )
    pieces, todo = [], [tree]
    while todo:
        match node := todo.pop():
            case None | str():
                pieces.append(")" if node is None else " " + escape_word(node))
            case _ if hasattr(node, "label"):
                pieces.append(f" ({node.label()}")
                todo += [None, *reversed(node)]
            case (str(word), str(tag)):  # of a chunk tree
                pieces.append(f" ({escape_word(tag)} {escape_word(word)})")
            case _:
                raise TreemtError(
                    f"The tree has the leaf {node!r:.40}. A leaf is a word, or a word with its tag."
                )
    return "".join(pieces)[1:]


def _conllu(graph: "nltk.DependencyGraph") -> str:
    columns = "address", "word", "lemma", "ctag", "tag", "feats", "head", "rel"
    rows = ([node.get(x) for x in columns] for at, node in sorted(graph.nodes.items()) if at)
    return "".join(
        "\t".join("_" if x in (None, "") else str(x) for x in row) + "\t_\t_\n" for row in rows
    )


def _record(role: str, item: Any) -> str:
    if role == "align" and not isinstance(item, str):
        return format_links(map(tuple, item))
    if role in ("trees", "annotations"):
        text = tree_text(item).strip("\n")
        if looks_like_conllu(text.split("\n")):
            return text + "\n"
    elif isinstance(item, str):
        text = item
    elif isinstance(item, Iterable) and _is_tokens(words := [*item]):
        text = " ".join(word.replace(" ", "\xa0") for word in words)
    else:
        raise TreemtError(f"{item!r:.40} is no sentence. Give a string, or a list of words.")
    return text.replace("\n", " ")


@contextmanager
def as_files(**inputs: File | Iterable[object] | None) -> Iterator[dict[str, str]]:
    """Yields a path for each input. Data in memory is written to a temporary file, so that it goes
    through the same readers and checks."""
    with tempfile.TemporaryDirectory() as folder:
        files = {}
        for role, given in inputs.items():
            if isinstance(given, str | os.PathLike):
                files[role] = os.fspath(given)
            elif given is not None:
                files[role] = os.path.join(folder, f"[{role}]")
                with open(
                    files[role], "w", encoding="utf-8", errors="surrogatepass", newline="\n"
                ) as file:
                    file.writelines(_record(role, item) + "\n" for item in given)
        try:
            yield files
        except InputError as error:
            path, message = (
                text.replace(folder + os.sep, "") for text in (error.path, error.message)
            )
            raise InputError(path, error.line, message, error.kind) from None

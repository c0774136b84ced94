"""The words of a record that gives no tree, where there is no doubt about them."""

import re
from contextlib import suppress
from dataclasses import replace

from treemt.core.runtime.errors import InputError
from treemt.data.formats import conllu
from treemt.data.formats.escapes import real_words, undo_moses_escapes
from treemt.data.formats.limits import MAX_WORDS, Malformed
from treemt.data.formats.lines import split_tokens
from treemt.data.formats.trees import TreeRecord, parse_tree
from treemt.data.syntax.fallback import fallback_tree
from treemt.data.syntax.tree import Tree

_PIECE = re.compile(r"\([^() \t\n]*|\)|[^() \t\n]+")  # an opening with its label, a `)`, a word
_SPACED_LABEL = re.compile(r"\([ \t\n]+[^() \t\n]")
_FINAL_MARK = re.compile(r"(?<=\w)(?=[.,;:!?](?!\S))")


def salvaged_tree(record: TreeRecord) -> Tree | None:
    """A fallback tree over the words of the record's annotations, or else over its own."""
    if record.annotations and _has_words(record._replace(annotations=None)):
        return None  # the fault is in the annotations, and the files may have slipped
    for source in filter(None, [record.annotations, record]):
        with suppress(Malformed):
            tree = _tree_over(source)
            if 0 < len(tree.words) <= MAX_WORDS and "\0" not in source.text:
                words = map(undo_moses_escapes, tree.words) if record.unescape else tree.words
                return replace(tree, words=list(words))
    return None


def _has_words(record: TreeRecord) -> bool:
    try:
        return bool(parse_tree(record).words)
    except InputError:
        return False


def _tree_over(record: TreeRecord) -> Tree:
    if not record.is_conllu:
        return fallback_tree(_bracketed_words(record.text))
    try:
        words, tags, annotations = conllu.parse_sentence(record.text)
    except Malformed:
        return fallback_tree(*conllu.tagged_words(record.text))
    if words:
        return replace(fallback_tree(words, tags), annotations=annotations)
    return fallback_tree(split_tokens(_FINAL_MARK.sub(" ", conllu.unparsed_text(record.text))))


def _bracketed_words(text: str) -> list[str]:
    """The words of one balanced tree, even if they lack part-of-speech nodes.

    A truncated tree gives none, since some may be missing.
    """
    if "\\" in text or _SPACED_LABEL.search(text):  # words cannot be told from brackets or labels
        return []
    words, depth, label = [], 0, ""
    for place, piece in enumerate(_PIECE.findall(text)):
        if piece == ")":
            depth, label = depth - 1, ""
        elif depth <= 0 and (place or piece[0] != "("):
            return []
        elif piece[0] == "(":
            depth, label = depth + 1, piece[1:]
        elif label != "-NONE-":
            words.append(piece)
    return real_words(words) if depth == 0 else []

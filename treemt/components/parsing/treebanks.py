"""Reads a treebank, as the parser's training examples or as its gold standard."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from treemt.components.parsing.derivations import Action, of_brackets, of_dependencies
from treemt.components.parsing.learned import BRACKETS, DEPENDENCIES
from treemt.components.parsing.recutting import cut_like
from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats import conllu
from treemt.data.formats.empties import Spoken, has_empties, spoken
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.trees import read_tree_records, tree_or_fault
from treemt.data.syntax.heads import head_words
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Treebank

MAX_TAGS = 250  # with more kinds of XPOS, the tagger learns UPOS


@dataclass(frozen=True)
class Examples:
    """A treebank as the tags and actions that the parser is trained to predict."""

    scheme: str
    root: str
    words: list[list[str]]
    tags: list[tuple[str, str]]  # of all the words: fine and coarse
    actions: list[Action]  # of all the sentences


def read_treebank(
    path: str, options: ReadOptions, like: str | None = None
) -> tuple[list[Tree], list[str]]:
    gold, upos = read_spoken(path, options, like)
    return [one.tree for one in gold], upos


def read_spoken(
    path: str, options: ReadOptions, like: str | None
) -> tuple[list[Spoken], list[str]]:
    """The trees that have words, and the UPOS of all their words if they are CoNLL-U."""
    trees, upos, skipped = [], [], []
    for record in read_tree_records(path, None, options):
        if isinstance(tree := tree_or_fault(record, options.skip_invalid), InputError):
            skipped.append(tree)
        elif tree.words:
            trees.append(tree)
            upos += conllu.universal_tags(record.text) if record.is_conllu else []
    if skipped:
        logging.getLogger("treemt").warning(f"skipped {len(skipped):,} trees, first {skipped[0]}")
    gold = [x for x in map(spoken if has_empties(trees) else Spoken, trees) if x.tree.words]
    if not gold:
        raise InputError(display_name(path), None, "there is no tree. Give brackets or CoNLL-U.")
    return cut_like(like, gold) if like else gold, upos


def examples_of(trees: Sequence[Tree], upos: Sequence[str]) -> Examples:
    treebank, words = Treebank.of(trees), [tree.words for tree in trees]
    fine = [treebank.symbols.strings[i] for i in treebank.label[treebank.leaves].tolist()]
    if analyses := [tree.annotations for tree in trees if tree.annotations]:
        tags = list(zip(fine, upos, strict=True))
        if len(set(tags)) > MAX_TAGS and len(set(upos)) > 1:
            tags = list(zip(upos, upos, strict=True))
        roots = Counter(a.relations[a.governors.index(-1)] for a in analyses)
        actions = chain.from_iterable(of_dependencies(a.governors, a.relations) for a in analyses)
        return Examples(DEPENDENCIES, roots.most_common(1)[0][0], words, tags, list(actions))
    tops = {tree.labels[0] for tree in trees}
    root, heads = tops.pop() if len(tops) == 1 else "", head_words(treebank).tolist()
    actions = chain.from_iterable(
        of_brackets(tree, heads[start : start + len(tree.labels)], bool(root))
        for tree, start in zip(trees, treebank.node_offsets.tolist(), strict=False)
    )
    return Examples(BRACKETS, root, words, [(tag, tag[:2]) for tag in fine], list(actions))

"""Resegments a treebank's words like a corpus's, so that a parser trained on it fits the corpus."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, groupby, pairwise

from treemt.data.corpus.preparation import stored_tokenizer
from treemt.data.formats.empties import Spoken
from treemt.data.syntax.editing import Node, nodes_of, preorder, tree_of
from treemt.data.text.forms import fold, is_unspaced
from treemt.data.text.segmenters import segmenter
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.words import Cut


def cut_like(prepared: str, gold: Sequence[Spoken]) -> list[Spoken]:
    """The trees with their words split by the segmenter of the preparation folder `prepared`.

    Only constituency trees in a script without spaces change. A word's pieces all take its tag, and
    words that the corpus would join stay apart.
    """
    side = TokenizerModel.from_bytes(stored_tokenizer(prepared)).source
    if not side.segmenter:
        return list(gold)
    cut = segmenter(side.segmenter, side.pieces)
    return [one if one.tree.annotations else _recut(one, cut) for one in gold]


def _recut(one: Spoken, cut: Cut) -> Spoken:
    nodes, pieces = nodes_of(one.tree), list[list[str]]()
    for is_run, group in groupby(map(fold, one.tree.words), is_unspaced):
        words = list(group)
        text, ends = "".join(words), list(accumulate(map(len, words), initial=0))
        cuts = {*ends, *accumulate(map(len, cut(text) if is_run else ()))}
        for start, stop in pairwise(ends):
            inner = [at for at in range(start, stop + 1) if at in cuts]
            pieces.append([text[a:b] for a, b in pairwise(inner)])
    for node in nodes:
        node.children = [
            piece
            for child in node.children
            for piece in (
                [child]
                if child.word is None
                else [
                    Node(child.label, child.function, w) for w in pieces[child.at] or [child.word]
                ]
            )
        ]
    number = {node: n for n, node in enumerate(preorder(nodes[0])[0])}
    zeros = {(number[nodes[n]], function): word for (n, function), word in one.zeros.items()}
    return replace(one, tree=tree_of(nodes[0]), zeros=zeros)

"""Preordering as a filter: a batch of raw records at a time, and a line for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from treemt.components.preordering.evaluation import Orders
from treemt.components.preordering.model import Preorderer
from treemt.components.preordering.rewriting import Rewriter
from treemt.components.preordering.siblings import MAX_CHILDREN
from treemt.core.storage.arrays import Array, offsets_of
from treemt.core.storage.folder import damaged_as_error
from treemt.data.corpus.pairs import PairRecord
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.links import format_links
from treemt.data.formats.trees import TreeRecord
from treemt.data.syntax.editing import INSERTED, nodes_of, tree_of
from treemt.data.syntax.tree import Pair, Tree
from treemt.translation.tree_input import SourceTree, misfit, read_source

BATCH_TREES = 500
TOO_WIDE = f"a node with over {MAX_CHILDREN} children keeps their order."


@dataclass(frozen=True)
class Reordered:
    """One sentence in its new order. If its `source` has a problem, it is empty."""

    source: SourceTree  # without the tree
    text: str = ""
    places: Sequence[int] = ()  # where each of its words went
    links: str = ""  # its word alignment in the new order, if it had one
    notices: tuple[str, ...] = ()


def reorder_trees(
    path: str, model: Orders, form: str, records: Sequence[TreeRecord]
) -> list[Reordered]:
    return _reorder(path, model, form, [read_source(record, fall_back=False) for record in records])


def reorder_pairs(
    path: str, model: Orders, form: str, pairs: Sequence[Pair | PairRecord]
) -> list[Reordered]:
    """Reorders the source of each pair, and its word alignment. A bad pair gets no links and no
    problem: the corpus's reader reports it."""
    sources = [
        SourceTree("", p.tree) if isinstance(p, Pair) else read_source(p.tree, fall_back=False)
        for p in pairs
    ]
    results = []
    for pair, found in zip(pairs, _reorder(path, model, form, sources), strict=True):
        flat = pair.links if isinstance(pair, Pair) else []
        links = format_links(zip((found.places[i] for i in flat[::2]), flat[1::2], strict=True))
        results.append(replace(found, source=SourceTree("", None), links=links))
    return results


def _reorder(path: str, model: Orders, form: str, sources: Sequence[SourceTree]) -> list[Reordered]:
    trees = [source.tree for source in sources if source.tree]
    with damaged_as_error(path):
        notices = _notices(model, trees) if isinstance(model, Preorderer) and trees else ()
        moved = (
            model.rewrite(trees) if isinstance(model, Rewriter) else _permuted(model, trees, form)
        )
    if isinstance(model, Rewriter) and (reason := model.misfit(trees)):
        notices = (reason,)
    new = iter(moved)
    results = []
    for source in sources:
        if not source.tree:
            results.append(Reordered(source))
            continue
        tree = next(new)
        places = [at for n, at in sorted(zip(tree.origins, count())) if n != INSERTED]
        text = (
            format_tree(tree)
            if form == "trees"
            else " ".join(tree.words if form == "words" else map(str, tree.origins))
        )
        results.append(Reordered(replace(source, tree=None), text, places, notices=notices))
    return results


def _permuted(model: Preorderer, trees: Sequence[Tree], form: str) -> list[Tree]:
    """The trees in their new order. They keep their nodes only if those are to be printed."""
    if not trees:
        return []
    results, bounds = [], offsets_of([len(tree.words) for tree in trees])
    for tree, places in zip(trees, np.split(model.places(trees), bounds[1:-1]), strict=True):
        if form == "trees":
            results.append(_with_places(tree, places))
        else:
            order = tuple(places.argsort().tolist())
            results.append(Tree([], [], [tree.words[n] for n in order], origins=order))
    return results


def _with_places(tree: Tree, places: Array) -> Tree:
    nodes = nodes_of(tree)
    place = {node: places[node.at] for node in nodes if node.word is not None}
    for node in reversed(nodes):
        if node.children:
            node.children.sort(key=place.__getitem__)
            place[node] = place[node.children[0]]
    return tree_of(nodes[0])


def _notices(model: Preorderer, trees: Sequence[Tree]) -> tuple[str, ...]:
    wide = (tree.parents[1:] for tree in trees if len(tree.words) > MAX_CHILDREN)
    is_too_wide = any(np.bincount(parents).max() > MAX_CHILDREN for parents in wide)
    longest = max(trees, key=lambda tree: len(tree.words))
    return tuple(filter(None, [misfit(model.source, longest), TOO_WIDE if is_too_wide else ""]))

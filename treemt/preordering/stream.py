"""Preordering as a filter: a batch of raw records at a time, and a line for each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treemt.corpus.pairs import PairRecord
from treemt.formats.links import format_links
from treemt.formats.trees import TreeRecord
from treemt.model.stream import Line, notice, read_source
from treemt.preordering.model import Preorderer
from treemt.preordering.siblings import MAX_CHILDREN
from treemt.storage.folder import damaged_as_error
from treemt.syntax.tree import Pair, Tree

BATCH_TREES = 500
TOO_WIDE = f"a node with over {MAX_CHILDREN} children keeps their order."


def reorder_trees(
    path: str, model: Preorderer, form: str, records: Sequence[TreeRecord]
) -> list[tuple[Line, list[int]]]:
    """Each line, and where each of its words went."""
    return _reorder(path, model, form, [read_source(record, fall_back=False) for record in records])


def reorder_pairs(
    path: str, model: Preorderer, form: str, pairs: Sequence[Pair | PairRecord]
) -> list[tuple[Line, str]]:
    """Each line, and its links. Bad pairs have none; the corpus's reader reports them."""
    sources = [
        ("", p.tree) if isinstance(p, Pair) else read_source(p.tree, fall_back=False) for p in pairs
    ]
    results = []
    for pair, (line, places) in zip(pairs, _reorder(path, model, form, sources), strict=True):
        flat = pair.links if isinstance(pair, Pair) else []
        links = format_links(zip((places[i] for i in flat[::2]), flat[1::2], strict=True))
        results.append((replace(line, problem="", is_error=False), links))
    return results


def _reorder(
    path: str, model: Preorderer, form: str, sources: Sequence[tuple[str, Tree] | Line]
) -> list[tuple[Line, list[int]]]:
    trees = [source[1] for source in sources if isinstance(source, tuple)]
    with damaged_as_error(path):
        places = model.places(trees) if trees else np.zeros(0, int)
        longest = max(trees, key=lambda tree: len(tree.words), default=None)
        notices = [notice(model.source, longest)] if longest else []
    wide = (tree.parents[1:] for tree in trees if len(tree.words) > MAX_CHILDREN)
    notices += [TOO_WIDE] if any(np.bincount(x).max() > MAX_CHILDREN for x in wide) else []
    start, results, said = 0, [], tuple(filter(None, notices))
    for source in sources:
        if isinstance(source, Line):
            results.append((source, list[int]()))
            continue
        words = source[1].words
        new = places[start : start + len(words)] - start
        order, start = np.argsort(new).tolist(), start + len(words)
        text = " ".join(map(words.__getitem__ if form == "words" else str, order))
        results.append((Line(None, text=text, notices=said), new.tolist()))
    return results

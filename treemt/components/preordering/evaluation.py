"""How near an order of the source words is to the target's (Talbot and others, 2011).

The fuzzy reordering score is 1 - (chunks - 1) / (words - 1), where a chunk is a run of words that
the reference order has too. The paper matches a repeated word with its first unmatched copy. Here
the permutation is known, so a word is identified by its position.

Each wrong link breaks a chunk, so with automatic links an order that has fewer crossing links can
have a lower fuzzy score. The oracle is the order with the fewest crossing links that the trees
allow, which need not be the best by the fuzzy score or by Kendall's tau.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from treemt.components.preordering import _orders
from treemt.components.preordering.model import Preorderer
from treemt.components.preordering.rewriting import Rewriter
from treemt.components.preordering.siblings import Siblings
from treemt.core.storage.arrays import Array, offsets_of, owners
from treemt.core.storage.folder import damaged_as_error
from treemt.data.syntax.editing import INSERTED
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Corpus

Orders = Preorderer | Rewriter

Sums = dict[str, float]
TITLES = {"unchanged": "unchanged", "model": "model", "oracle": "best the tree allows"}


def implied_order(corpus: Corpus, places: Array) -> Array:
    """The source words' indices, in the order of the first target word aligned to each.

    An unaligned word stands before the next aligned one, or at the end. Ties are no errors, so they
    are broken as in `places`.
    """
    bounds = corpus.trees.word_offsets
    sentence, words = owners(bounds), np.arange(bounds[-1])
    linked, firsts = np.unique(corpus.link_source, return_index=True)
    following = np.searchsorted(linked, words)
    anchor = np.append(linked, len(words))[following]
    at_end = anchor >= bounds[sentence + 1]
    target = np.where(at_end, 2**31 - 1, np.append(corpus.link_target[firsts], 0)[following])
    return np.lexsort([np.where(at_end, 0, np.append(places, 0)[anchor]), target, sentence])


def fuzzy_scores(corpus: Corpus, places: Array) -> Array:
    """Each sentence's fuzzy reordering score, from 0 to 1, given each word's new position."""
    bounds = corpus.trees.word_offsets
    jumps = np.diff(places[implied_order(corpus, places)], prepend=0) != 1
    jumps[bounds[:-1]] = False
    gaps = np.maximum(np.diff(bounds) - 1, 1)
    return np.asarray(1 - np.add.reduceat(jumps, bounds[:-1], dtype=int) / gaps)


def measure(corpus: Corpus, places: Array) -> Sums:
    """Crossing links, fuzzy reordering score and Kendall's tau, summed over the sentences.

    `places` has each word's new position.
    """
    bounds = corpus.trees.word_offsets
    links = np.lexsort([corpus.link_target, places[corpus.link_source]])
    link_bounds = np.searchsorted(corpus.link_source, bounds)
    crossings = _orders.inversions(link_bounds, corpus.link_target[links].astype(np.int64))
    reference, gaps = places[implied_order(corpus, places)], np.diff(bounds) - 1
    discordant = _orders.inversions(bounds, reference) / np.maximum(gaps * (gaps + 1) / 2, 1)
    return {
        "sentences": len(corpus),
        "crossing_links": int(crossings.sum()),
        "fuzzy": float(fuzzy_scores(corpus, places).sum()),
        "tau": float((1 - 2 * discordant).sum()),
    }


def measure_shard(path: str, model: Orders | None, corpus: Corpus) -> dict[str, Sums]:
    """`measure` for the unchanged order, the model's if there is one, and the oracle's."""
    trees, siblings = corpus.trees, Siblings.of(corpus.trees)
    orders = {"unchanged": np.arange(len(trees.word))}
    if model:
        with damaged_as_error(path):
            orders["model"] = places_of(model, [trees.tree(i) for i in range(len(trees))])
    orders["oracle"] = siblings.places(trees, siblings.best_swaps(siblings.savings(corpus)))
    return {name: measure(corpus, places) for name, places in orders.items()}


def summary(shards: Iterable[dict[str, Sums]]) -> dict[str, dict[str, float]]:
    totals: dict[str, Counter[str]] = {}
    for shard in shards:
        for name, sums in shard.items():
            totals.setdefault(name, Counter()).update(sums)
    before = max(totals["unchanged"]["crossing_links"], 1)
    return {
        name: {
            "crossing_links": sums["crossing_links"],
            "crossing_percent": 100 * sums["crossing_links"] / before,
            "fuzzy_reordering_score": sums["fuzzy"] / sums["sentences"],
            "kendalls_tau": sums["tau"] / sums["sentences"],
        }
        for name, sums in totals.items()
    }


def as_table(found: dict[str, dict[str, float]]) -> str:
    form = "{:20} {:14,} {:8.1f}% {:11.3f} {:13.3f}"
    rows = (form.format(TITLES[name], *figures.values()) for name, figures in found.items())
    return "\n".join([f"{'order':20} crossing links remaining fuzzy score Kendall's tau", *rows])


def places_of(model: Orders, trees: Sequence[Tree]) -> Array:
    """Where each word goes, without new ones. Words are numbered through all the trees."""
    if isinstance(model, Preorderer):
        return model.places(trees)
    starts = offsets_of([len(tree.words) for tree in trees]).tolist()
    new = zip(starts, model.rewrite(trees), strict=False)
    return np.argsort([start + n for start, tree in new for n in tree.origins if n != INSERTED])

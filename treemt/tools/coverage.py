"""How much of a corpus small rules explain (Galley, Hopkins, Knight and Marcu, 2004, section 3)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from treemt.components.rules.extract import label
from treemt.components.rules.fragments import expansions, rule_fragments
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import Array, owners
from treemt.data.syntax.treebank import Corpus


@dataclass(frozen=True)
class Coverage:
    """Item k - 1 of a list is the percentage that rules of at most k expansions explain."""

    trees: list[float]
    nodes: list[float]
    tree_count: int
    node_count: int  # frontier nodes above the parts of speech


def rule_sizes(binarization: str, corpus: Corpus) -> tuple[Array, Array]:
    """Histograms of each tree's largest minimal rule, and of all minimal rules."""
    labeled = label(corpus, binarization)
    trees = labeled.corpus.trees
    rules, _ = rule_fragments(trees, labeled.frontier, ExtractSettings(minimal=True))
    sizes, largest = expansions(trees, rules), np.zeros(len(trees), np.int64)
    np.maximum.at(largest, owners(trees.node_offsets)[rules.node], sizes)
    length = max(int(sizes.max()), 1) + 1
    return np.bincount(largest, minlength=length), np.bincount(sizes[sizes > 0], minlength=length)


def coverage(shards: Iterable[tuple[Array, Array]]) -> Coverage:
    histograms = [np.array(shard) for shard in shards]
    counts = np.zeros((2, max(histogram.shape[1] for histogram in histograms)), np.int64)
    for histogram in histograms:
        counts[:, : histogram.shape[1]] += histogram
    totals = counts.sum(axis=1)
    trees, nodes = (100 * counts.cumsum(axis=1)[:, 1:] / np.maximum(totals, 1)[:, None]).tolist()
    return Coverage(trees, nodes, *totals.tolist())


def as_table(found: Coverage) -> str:
    lines = [f"{'expansions':>10} {'trees':>8} {'nodes':>8}"]
    for k, (trees, nodes) in enumerate(zip(found.trees, found.nodes, strict=True), 1):
        lines.append(f"{k:10} {trees:7.1f}% {nodes:7.1f}%")
    return "\n".join([*lines, f"{'out of':>10} {found.tree_count:8,} {found.node_count:8,}"])


def plot(found: Coverage, figure: Any) -> None:
    """Draws coverage against rule size on a matplotlib figure, as the paper's figures 9 and 10."""
    figure.set_size_inches(8, 3)
    curves = {"Trees covered, %": found.trees, "Frontier nodes covered, %": found.nodes}
    for panel, (title, values) in zip(figure.subplots(1, 2), curves.items(), strict=True):
        panel.semilogx(range(1, len(values) + 1), values, "o-", markersize=4)
        ticks = [k for k in (1, 2, 3, 4, 5, 7, 10, 15, 20, 50, 100, 1000) if k <= len(values)]
        panel.set_xticks(ticks, list(map(str, ticks)))
        panel.minorticks_off()
        panel.set(title=title, xlabel="most expansions in a rule")
        panel.grid(alpha=0.3)

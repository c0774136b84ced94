from itertools import combinations
from math import log

import numpy as np
import pytest
from helpers import annotation_flags

from treemt.components.rules.fragments import VARIABLE
from treemt.core.learning.inference import Glosses
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.trees import parse_tree, read_tree_records
from treemt.data.syntax.heads import head_words
from treemt.features.glosses import FLOOR, SILENCE, USUAL_COST, gloss_table
from treemt.model.stored import open_model, read_system
from treemt.translation.forests import search_space


class Dice:
    """A network that answers at random, and remembers what it said."""

    def __init__(self):
        self.random, self.said = np.random.default_rng(0), []

    def words(self, words):
        return words

    def glosses(self, words, given, asked, likely):
        for n, size in enumerate(given.lengths - 1):
            tables = self.random.random((2, size, len(asked[n])), np.float32) ** 8
            swap, nearness = self.random.random((2, size, size), np.float32)
            found = Glosses(*tables, tables[0, 0] / 9, 4 * swap - 2, np.triu(nearness, 1))
            self.said.append((found, {words[word]: i for i, word in enumerate(asked[n])}))
            yield found


def plainly(found, own, variables, heads, side):
    """`variables` are ranges of words. On the `side`, a word is its column."""
    written = [symbol for symbol in side if not isinstance(symbol, range)]
    place = {i: side.index(words) for words in variables for i in words}
    for i in own:
        if written and found.gloss[i, written].max() > 10 * FLOOR:
            place[i] = side.index(written[found.gloss[i, written].argmax()])
    order = 0
    for i, j in combinations(sorted(place), 2):
        p = 1 / (1 + np.exp(-float(found.swap[i, j])))
        mean = p * log(p) + (1 - p) * log(1 - p)
        if place[i] != place[j]:
            order += found.nearness[i, j] * (log(p if place[i] > place[j] else 1 - p) - mean)
    linked = [found.gloss[own, word].sum() + FLOOR for word in written]
    pairs = list(zip(linked, written, strict=True))
    return [
        sum(log(found.gloss[i, written].sum() + SILENCE * found.gloss[i, 0] + FLOOR) for i in own),
        sum(log(p + found.frequency[word]) + USUAL_COST for p, word in pairs),
        sum(log(p + found.companion[own + heads, word].sum()) + USUAL_COST for p, word in pairs),
        order,
    ]


def test_each_edges_features_are_the_plain_sums(sample, sample_model):
    files = sample / "dev.en.tree", annotation_flags(sample, "dev")[1]
    parses = [*map(parse_tree, read_tree_records(*map(str, files), ReadOptions()))][:3]
    system, network = read_system(open_model(sample_model)), Dice()
    forest = (space := search_space(system, parses)).decoder.forest
    table = gloss_table(forest, space.batch, network)
    trees, edges, heads = forest.trees, forest.edges, head_words(forest.trees)
    assert table.any(axis=1).all()
    for edge, node in enumerate(edges.fragments.node):
        tree = trees.node_offsets.searchsorted(node, "right") - 1
        (found, columns), shift = network.said[tree], trees.word_offsets[tree]
        below = edges.fragments.variables[edge]
        first, last = trees.spans.first - shift, trees.spans.last - shift
        variables = [range(first[n], last[n]) for n in below]
        own = [i for i in range(first[node], last[node]) if not any(i in v for v in variables)]
        side = [
            variables[s - VARIABLE]
            if s >= VARIABLE
            else columns[forest.spell(np.array([s]), system.target_words)[0]]
            for s in edges.sides[edge]
        ]
        expected = plainly(found, own, variables, [*(heads[below] - shift)], side)
        assert table[:, edge] == pytest.approx(expected, abs=1e-3)

"""Rules in Travatar's notation: `VP ( VB ( "eat" ) x0:NP ) ||| x0 "taberu"`."""

from collections.abc import Mapping

import numpy as np

from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import VARIABLE, Fragments, fragment_nodes
from treemt.components.rules.grammars.schema import SpanPairs
from treemt.components.rules.grammars.spelling import NOTHING, Pieces
from treemt.core.storage.arrays import Array, Ragged, combine, offsets_of
from treemt.data.formats.brackets import escape_word


class TravatarNotation:
    """Writes rules in Travatar's notation. A rule is a tree fragment and a right-hand side."""

    def __init__(self, labeled: LabeledCorpus, brackets: Mapping[str, str]) -> None:
        """`brackets` maps each bracket to its spelling in the trees that Travatar will read."""
        spelling = {ord(bracket): text for bracket, text in brackets.items()}
        self.trees = trees = labeled.corpus.trees
        self.pairs = SpanPairs.of_nodes(labeled)
        ended = np.bincount(trees.spans.end, minlength=len(trees.parent) + 1)[:-1].cumsum()
        self.depth = np.arange(len(ended)) - ended  # the nodes begun before it, and not yet ended
        symbols, widest = trees.symbols.strings, int(np.diff(trees.word_offsets).max())
        kinds = {
            "label": [f"{label} " for label in symbols],
            "open": ["( "],
            "word": [f'( "{escape_word(word.translate(spelling))}" ) ' for word in symbols],
            "close": [") " * n for n in range(int(self.depth.max()) + 1)],
            "source variable": [f"x{n}:" for n in range(widest)],
            "target word": [f'"{word}" ' for word in labeled.corpus.target_words.strings],
            "target variable": [f"x{n} " for n in range(widest)],
        }
        self.pieces = Pieces(kinds)

    def keys(self, rules: Fragments) -> Array:
        return combine(*self.side_keys(rules))

    def side_keys(self, rules: Fragments) -> tuple[Array, ...]:
        trees = self.trees
        nodes, is_variable = fragment_nodes(trees, rules)
        at = nodes.values
        # A node's label, its number of children and its word fix a fragment that is in preorder.
        word = trees.word[trees.spans.first[at]]
        content = np.where(is_variable, -1, np.where(trees.is_leaf[at], -2 - word, trees.arity[at]))
        source = Ragged(nodes.offsets, combine(trees.label[at], content))
        return source.keys(), self.pairs.target.symbols(rules).keys()

    def sources(self, rules: Fragments) -> list[bytes]:
        trees, start = self.trees, self.pieces.start
        nodes, is_variable = fragment_nodes(trees, rules)
        at, depth = nodes.values, self.depth[nodes.values]
        variables = offsets_of(is_variable)
        number = variables[:-1] - variables[nodes.offsets[nodes.owners]]
        next_depth = np.roll(depth, -1)
        next_depth[nodes.offsets[1:] - 1] = self.depth[rules.node]
        word = start["word"] + trees.word[trees.spans.first[at]]
        return self.pieces.spell(
            nodes.offsets,
            np.where(is_variable, start["source variable"] + number, NOTHING),
            start["label"] + trees.label[at],
            np.where(is_variable, NOTHING, np.where(trees.is_leaf[at], word, start["open"])),
            start["close"] + np.maximum(depth - next_depth, 0),
        )

    def targets(self, rules: Fragments) -> list[bytes]:
        sides, start = self.pairs.target.symbols(rules), self.pieces.start
        kind = np.where(sides.values & VARIABLE, start["target variable"], start["target word"])
        return self.pieces.spell(sides.offsets, kind + (sides.values & ~VARIABLE))

    def rules(self, rules: Fragments) -> list[bytes]:
        return list(map(b" ||| ".join, zip(self.sources(rules), self.targets(rules), strict=True)))

    def links(self, rules: Fragments) -> list[bytes]:
        return self.pieces.spell_links(*self.pairs.links(rules, True, False))

    @staticmethod
    def lines(texts: list[list[bytes]], counts: Array, lexical: Array, words: Array) -> list[bytes]:
        """As `MosesNotation.lines`, with the names of Travatar's own features."""
        features = np.round([*np.log(counts[0] / counts[1:]), *lexical, words], 6) + 0.0
        columns = *texts[:2], *features.tolist(), *counts.tolist(), texts[2]
        form = b"%s ||| %s ||| egfp=%g fgep=%g egfl=%g fgel=%g w=%d p=1 ||| %d %d %d ||| %s\n"
        return [form % row for row in zip(*columns, strict=True)]

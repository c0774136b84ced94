"""Rules in Travatar's notation: `VP ( VB ( "eat" ) x0:NP ) ||| x0 "taberu"`."""

import numpy as np

from treemt.arrays import Array, offsets_of
from treemt.extraction.fragments import VARIABLE, Fragments, fragment_nodes, right_hand_sides
from treemt.extraction.stored import LabeledCorpus
from treemt.formats.brackets import escape_word
from treemt.syntax.vocabulary import Vocabulary


class TravatarNotation:
    """Spells many rules at once, by gathering pieces of text that are prepared once."""

    def __init__(self, labeled: LabeledCorpus) -> None:
        self.labeled = labeled
        trees = labeled.corpus.trees
        ended = np.bincount(trees.spans.end, minlength=len(trees.parent) + 1)[:-1].cumsum()
        self.depth = np.arange(len(ended)) - ended  # the nodes begun before it, and not yet ended
        symbols, widest = trees.symbols.strings, int(np.diff(trees.word_offsets).max())
        pieces = {
            "nothing": [""],
            "label": [f"{label} " for label in symbols],
            "open": ["( "],
            "word": [f'( "{escape_word(word)}" ) ' for word in symbols],
            "close": [") " * n for n in range(int(self.depth.max()) + 1)],
            "source variable": [f"x{n}:" for n in range(widest)],
            "target word": [f'"{word}" ' for word in labeled.corpus.target_words.strings],
            "target variable": [f"x{n} " for n in range(widest)],
        }
        starts = offsets_of([len(strings) for strings in pieces.values()]).tolist()
        self.start = dict(zip(pieces, starts, strict=False))
        self.text = Vocabulary.of([piece for strings in pieces.values() for piece in strings]).text

    def rules(self, fragments: Fragments) -> list[bytes]:
        return list(
            map(b" ||| ".join, zip(self.sources(fragments), self.targets(fragments), strict=True))
        )

    def sources(self, fragments: Fragments) -> list[bytes]:
        trees, start = self.labeled.corpus.trees, self.start
        nodes, is_variable = fragment_nodes(trees, fragments)
        at, depth = nodes.values, self.depth[nodes.values]
        variables = offsets_of(is_variable)
        number = variables[:-1] - variables[nodes.offsets[nodes.owners]]
        next_depth = np.roll(depth, -1)
        next_depth[nodes.offsets[1:] - 1] = self.depth[fragments.node]
        word = start["word"] + trees.word[trees.spans.first[at]]
        pieces = [
            np.where(is_variable, start["source variable"] + number, 0),
            start["label"] + trees.label[at],
            np.where(is_variable, 0, np.where(trees.is_leaf[at], word, start["open"])),
            start["close"] + np.maximum(depth - next_depth, 0),
        ]
        return self._spell(nodes.offsets * len(pieces), np.stack(pieces, axis=1).ravel())

    def targets(self, fragments: Fragments) -> list[bytes]:
        sides = right_hand_sides(self.labeled.corpus, self.labeled.frontier, fragments)
        start = self.start
        kind = np.where(sides.values & VARIABLE, start["target variable"], start["target word"])
        return self._spell(sides.offsets, kind + (sides.values & ~VARIABLE))

    def _spell(self, offsets: Array, pieces: Array) -> list[bytes]:
        text = self.text.take(pieces)
        data, bounds = text.values.tobytes(), text.offsets[offsets].tolist()
        return [data[a : b - 1] for a, b in zip(bounds, bounds[1:], strict=False)]

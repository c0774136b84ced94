"""Rules in Moses' notation: `the [NN][X] [NP] ||| le [NN][X] [X] ||| 0-0 1-1`."""

import numpy as np

from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.grammars.schema import SpanPairs
from treemt.components.rules.grammars.spelling import NOTHING, Pieces
from treemt.core.storage.arrays import Array, Ragged, combine
from treemt.data.formats.escapes import with_moses_escapes

SIDES = ("source", "target")
_LABEL_ESCAPES = str.maketrans(
    {"&": "&amp;", "|": "&#124;", "<": "&lt;", ">": "&gt;", "[": "&#91;", "]": "&#93;"}
)


def _label(label: str) -> str:
    """A label with Moses' escapes, except for quotes: no tokeniser sees it, so `NP'` stays."""
    return label.translate(_LABEL_ESCAPES)


class MosesNotation:
    """Writes rules in Moses' notation.

    A variable has both its labels, source first, and each side ends with the head's, except in a
    phrase table. Inner nodes are not written, so rules that differ only in those are one.
    """

    def __init__(self, pairs: SpanPairs, with_heads: bool = True) -> None:
        self.pairs = pairs
        names = [(_label(source), _label(target)) for source, target in pairs.names]
        kinds = {"variable": [f"[{source}][{target}] " for source, target in names]}
        self._head = {}  # equal for equal text
        for n, side in enumerate(SIDES):
            kinds[side] = [
                f"{with_moses_escapes(word)} " for word in getattr(pairs, side).words.strings
            ]
            heads, self._head[side] = np.unique([name[n] for name in names], return_inverse=True)
            kinds[f"{side} head"] = [f"[{head}] " * with_heads for head in heads]
        self.pieces = Pieces(kinds)

    def keys(self, rules: Fragments) -> Array:
        source, target = self.side_keys(rules)
        return combine(source, target, self.pairs.target.symbols(rules).keys())

    def side_keys(self, rules: Fragments) -> tuple[Array, ...]:
        parts = (self._pieces(rules, side) for side in SIDES)
        return tuple(combine(items.keys(), heads) for items, heads in parts)

    def sources(self, rules: Fragments) -> list[bytes]:
        return self._spell(rules, "source")

    def targets(self, rules: Fragments) -> list[bytes]:
        return self._spell(rules, "target")

    def rules(self, rules: Fragments) -> list[bytes]:
        """Each rule as `source ||| target ||| links`.

        Only variables are linked, since the links of words differ between a rule's occurrences.
        """
        links = self.pieces.spell_links(*self.pairs.links(rules, False, True))
        fields = zip(self.sources(rules), self.targets(rules), links, strict=True)
        return list(map(b" ||| ".join, fields))

    def links(self, rules: Fragments) -> list[bytes]:
        return self.pieces.spell_links(*self.pairs.links(rules, True, True))

    @staticmethod
    def lines(texts: list[list[bytes]], counts: Array, lexical: Array, words: Array) -> list[bytes]:
        """The lines of a scored table. `texts` are the rules' sources, targets and links.

        `counts` has rows for the rule, its source side and its target side. `lexical` has the log
        weights of the target side and of the source side.
        """
        count, source, target = counts
        scores = np.array([count / target, np.exp(lexical[1]), count / source, np.exp(lexical[0])])
        scores = np.maximum(scores, 1e-37)  # Moses reads single precision, and takes the log
        columns = *texts[:2], *scores.tolist(), texts[2]
        form = b"%s ||| %s ||| %g %g %g %g ||| %s ||| %.8g %.8g %.8g ||| |||\n"
        return [form % row for row in zip(*columns, *counts[::-1].tolist(), strict=True)]

    def _pieces(self, rules: Fragments, side: str) -> tuple[Ragged, Array]:
        symbols, start = getattr(self.pairs, side).symbols(rules), self.pieces.start
        items = symbols.values.astype(np.int64) + start[side]
        at = np.flatnonzero(symbols.values >= VARIABLE)
        number = rules.variables.offsets[symbols.owners[at]] + (symbols.values[at] - VARIABLE)
        items[at] = start["variable"] + self.pairs.label[rules.variables.values[number]]
        heads = start[f"{side} head"] + self._head[side][self.pairs.label[rules.node]]
        return Ragged(symbols.offsets, items), heads

    def _spell(self, rules: Fragments, side: str) -> list[bytes]:
        items, heads = self._pieces(rules, side)
        after = np.full(len(items.values), NOTHING)
        after[items.offsets[1:] - 1] = heads
        return self.pieces.spell(items.offsets, items.values, after)

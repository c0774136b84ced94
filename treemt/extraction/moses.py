"""Rules in Moses' notation: `the [NN][X] [NP] ||| le [NN][X] [X] ||| 0-0 1-1`."""

import numpy as np

from treemt.arrays import Ragged, offsets_of
from treemt.extraction.fragments import VARIABLE, Fragments, fragment_nodes, right_hand_sides
from treemt.extraction.stored import LabeledCorpus

_ESCAPES = str.maketrans(
    {"&": "&amp;", "|": "&#124;", "<": "&lt;", ">": "&gt;", "[": "&#91;", "]": "&#93;"}
)


def escape(word: str) -> str:
    """Only what Moses would misread: brackets, bars, markup, and the escapes' own ampersand."""
    return word.translate(_ESCAPES)


class MosesNotation:
    """A variable has its source label first, and each side ends with its head's label. The links
    pair the variables; those of words differ between a rule's occurrences and are left out."""

    def __init__(self, labeled: LabeledCorpus) -> None:
        self.labeled = labeled
        self.symbols = [escape(symbol) for symbol in labeled.corpus.trees.symbols.strings]
        self.words = [escape(word) for word in labeled.corpus.target_words.strings]

    def rules(self, fragments: Fragments) -> list[bytes]:
        trees, symbols = self.labeled.corpus.trees, self.symbols
        nodes, is_variable = fragment_nodes(trees, fragments)
        shown = is_variable | trees.is_leaf[nodes.values]
        at = nodes.values
        items = np.where(is_variable, trees.label[at] | VARIABLE, trees.word[trees.spans.first[at]])
        sources = Ragged(offsets_of(shown)[nodes.offsets], items[shown])
        targets = right_hand_sides(self.labeled.corpus, self.labeled.frontier, fragments)
        rules, flag = [], int(VARIABLE)
        for row, head in enumerate(trees.label[fragments.node].tolist()):
            source, target = sources[row].tolist(), targets[row].tolist()
            left = [symbols[s] if s < flag else f"[{symbols[s - flag]}][X]" for s in source]
            variables = [i for i, symbol in enumerate(source) if symbol >= flag]
            right = [self.words[s] if s < flag else left[variables[s - flag]] for s in target]
            links = sorted((variables[s - flag], j) for j, s in enumerate(target) if s >= flag)
            fields = [*left, f"[{symbols[head]}]"], [*right, "[X]"], [f"{i}-{j}" for i, j in links]
            rules.append(" ||| ".join(map(" ".join, fields)).encode())
        return rules

"""What a model knows of its training trees, so that new trees can be made to look like them.

A model's `source.arrays` has the fields of `SourceProfile`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from treemt.core.storage.arrays import Array, find, group
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.syntax.binarize import binarize, prepare
from treemt.data.syntax.constrain import with_constituents
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Treebank

LOWER_CASED_SHARE = 0.001  # of the words may have capitals in a corpus that counts as lower-cased


@dataclass(frozen=True)
class SourceProfile:
    words: Vocabulary  # commonest first
    folded_keys: Array  # of the words in lower case, sorted
    folded_word: Array  # the commonest word with that key
    label_keys: Array  # sorted
    traits: Array  # is the text lower-cased? are the trees annotated? do phrases have own labels?

    @staticmethod
    def of(trees: Treebank) -> "SourceProfile":
        labels, annotated = trees.symbols.keys[np.unique(trees.label)], trees.annotated.mean()
        return SourceProfile.counted(trees.symbols, np.bincount(trees.word), labels, annotated)

    @staticmethod
    def counted(
        symbols: Vocabulary, counts: Array, labels: Array, annotated: float, tagged: float = 1
    ) -> "SourceProfile":
        """A profile from word counts, the labels' keys, the share of annotated trees, and the share
        of phrases that have a word's tag for a label."""
        ids = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        words = Vocabulary(symbols.text.take(ids), symbols.keys[ids])
        folded = keys_of(word.lower() for word in words.strings)
        firsts = group(folded)[0]
        firsts = firsts[np.argsort(folded[firsts])]
        lower_cased = counts[ids][folded != words.keys].sum() <= LOWER_CASED_SHARE * counts.sum()
        traits = np.array([lower_cased, annotated > 0.5, tagged < 0.5])
        return SourceProfile(words, folded[firsts], firsts, np.unique(labels), traits)

    @property
    def lower_cased(self) -> bool:
        return bool(self.traits[0])

    @property
    def annotated(self) -> bool:
        return bool(self.traits[1])

    @property
    def has_phrase_labels(self) -> bool:
        """Whether its trees are known to be phrase structure. An older model does not know."""
        return bool(self.traits[2:].any())

    def knows_word(self, word: str) -> bool:
        """Whether the word occurred in training, in any letter case."""
        return bool(find(self.folded_keys, keys_of([word.lower()]))[0] >= 0)

    def knows_exactly(self, word: str) -> bool:
        return bool(self.words.ids(keys_of([word]))[0] >= 0)

    def respell(self, words: Sequence[str]) -> list[str]:
        """Each word as the model knows it, if it does in any letter case."""
        known = (self.words.ids(keys_of(words)) >= 0).tolist()
        folded = find(self.folded_keys, keys_of(word.lower() for word in words)).tolist()
        return [
            word if is_known
            else self.words[self.folded_word[at]] if at >= 0
            else word.lower() if self.lower_cased
            else word
            for word, is_known, at in zip(words, known, folded, strict=True)
        ]  # fmt: skip

    def prepare(self, parses: Sequence[Tree], binarization: str) -> Treebank:
        """New parses as a treebank, cased, annotated and binarised as the training trees were."""
        if not self.annotated:
            parses = [replace(tree, annotations=None) for tree in parses]
        trees = Treebank.of(parses)
        strings = trees.symbols.strings
        lemmas = [string.lower() for string in strings] if self.lower_cased else strings
        word, lemma = trees.word, trees.lemma
        trees, ids = trees.with_symbols(self.respell(strings) + lemmas)
        trees = prepare(
            replace(trees, word=ids[word], lemma=ids[len(strings) + lemma]), binarization
        )
        spans = [tree.markup.spans if tree.markup else [] for tree in parses]
        if not any(spans):
            return trees
        # After binarization, which would take the spans apart again.
        trees = replace(trees, annotated=np.ones(len(trees), bool))
        changed = Treebank.of([with_constituents(trees.tree(i), s) for i, s in enumerate(spans)])
        annotated = np.array([tree.annotations is not None for tree in parses])
        return binarize(
            replace(changed, annotated=annotated), "none" if binarization == "none" else "head"
        )

    def knows_labels(self, tree: Tree) -> bool:
        """Whether the tree looks like the work of the parser that the model was trained with."""
        is_known = find(self.label_keys, keys_of(tree.labels)) >= 0
        return bool(is_known.mean() >= 0.6 or (~is_known).sum() < 3)  # a tiny tree tells nothing

"""Sparse features: one for each pair of a common source word and a common target word that a rule
links (Watanabe and others, 2007; Hopkins and May, 2011, section 5.3).

A pair with UNALIGNED is an inserted or a deleted word. PRO learns the weights, and the search sees
their sum as the one feature `word_pairs`.

Tuning writes word-pairs.json into the model's folder, outside the manifest. It has `version`, the
words of `source` and of `target`, and `pairs`: a list of [source word, target word, weight].
"""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from treemt.components.rules.lexicon import MIN_STRENGTH
from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import Array, Ragged, offsets_of, ranges
from treemt.core.storage.folder import Folder
from treemt.core.storage.output import WORD_PAIRS_FILE, output_file
from treemt.core.storage.pack import exists
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.stored_json import stored_json
from treemt.decoding.forest import Forest
from treemt.features.context import Batch
from treemt.features.interface import FeatureFunction, Files, Weight

WORD_PAIRS = "word_pairs"
FILE, VERSION = WORD_PAIRS_FILE, 1
COMMONEST = 80
RESERVED = ("no word", "other word")  # each side's first two; no token has a space
UNALIGNED, OTHER = range(len(RESERVED))


@dataclass(frozen=True)
class WordPairs(FeatureFunction):
    name = WORD_PAIRS
    weights = {WORD_PAIRS: Weight(0.0, is_tuned=False)}

    source: Sequence[str] = RESERVED  # in lower case
    target: Sequence[str] = RESERVED
    # Pair (i, j) is at i * len(target) + j.
    pair_weights: Array = field(default_factory=lambda: np.zeros(len(RESERVED) ** 2))

    @classmethod
    def of_commonest(cls, source: Iterable[str], target: Iterable[str]) -> Self:
        """The features of the commonest words of two texts, each with a weight of 0."""
        rows, columns = (
            [*RESERVED, *(word for word, _ in Counter(words).most_common(COMMONEST))]
            for words in (map(str.lower, source), target)
        )
        return cls(rows, columns, np.zeros(len(rows) * len(columns)))

    def save(self) -> Files:
        """Training adds no file: tuning does, with `write`."""
        return {}

    def write(self, folder: Path) -> None:
        """Stores the words, and the pairs that have a weight, the weightiest first."""
        order = np.argsort(-np.abs(self.pair_weights), kind="stable")
        names = [(source, target) for source in self.source for target in self.target]
        pairs = [[*names[n], self.pair_weights[n]] for n in order if self.pair_weights[n]]
        content = {"version": VERSION, "source": self.source, "target": self.target, "pairs": pairs}
        with output_file(folder / FILE) as file:
            file.write(json.dumps(content, indent=1, ensure_ascii=False).encode() + b"\n")

    @classmethod
    def load(cls, folder: Folder) -> Self:
        if not exists(path := folder.path / FILE):
            return cls()
        with stored_json(path, "Delete it, and run `tune` again.") as content:
            if content["version"] != VERSION:
                raise InputError(str(path), None, "its version is unknown. Upgrade treemt.")
            source, target = content["source"], content["target"]
            if any(tuple(words[: len(RESERVED)]) != RESERVED for words in (source, target)):
                raise ValueError(f"a list of words does not start with {RESERVED}")
            keys_of(source + target)  # which fails unless all are text
            table = np.zeros((len(source), len(target)))
            for first, second, weight in content["pairs"]:
                table[source.index(first), target.index(second)] = float(weight)
            if not (np.abs(table) <= 1e6).all():
                raise ValueError("a weight is no number within ±1e6")
        return cls(source, target, table.ravel())

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        if not self.pair_weights.any():
            return {}
        pairs = self.of_edges(forest, batch)
        return {WORD_PAIRS: pairs.sums(self.pair_weights[pairs.values])}

    def of_edges(self, forest: Forest, batch: Batch) -> Ragged:
        """For each edge, the places in `pair_weights` of the pairs that it has."""
        own, written = forest.nodes.own_words(forest.edges.fragments), forest.edges.words
        rows = {word: n for n, word in enumerate(self.source)}
        source = np.array([rows.get(word.lower(), OTHER) for word in batch.words])[own.values]
        known = batch.model.target_words
        columns = np.full(len(known) + len(forest.extra_words), OTHER)
        ids = known.ids(keys_of(self.target))
        columns[ids[ids >= 0]] = np.flatnonzero(ids >= 0)
        target, width = columns[written.values], len(self.target)

        i, j = _links(own, written, forest, batch)
        deleted = np.bincount(i, minlength=len(source)) == 0
        inserted = np.bincount(j, minlength=len(target)) == 0
        edge = np.concatenate([own.owners[i], own.owners[deleted], written.owners[inserted]])
        places = np.concatenate(
            [
                source[i] * width + target[j],
                source[deleted] * width + UNALIGNED,
                UNALIGNED * width + target[inserted],
            ]
        )
        offsets = offsets_of(np.bincount(edge, minlength=len(own)))
        return Ragged(offsets, places[np.argsort(edge, kind="stable")].astype(np.int32))


def _links(own: Ragged, written: Ragged, forest: Forest, batch: Batch) -> tuple[Array, Array]:
    """Pairs of places in `own.values` and `written.values`. A rule's alignment is not stored, so
    each word is linked to its strongest partner in the rule, unless the lexicon finds that weak."""
    sizes = written.lengths[own.owners]
    i, j = np.repeat(np.arange(len(sizes)), sizes), ranges(written.offsets[own.owners], sizes)
    keys = forest.trees.symbols.keys[forest.trees.word[own.values]]
    strength = batch.model.lexicon.strength(keys[i], written.values[j])
    is_strongest = np.zeros(len(i), bool)
    for word, count in (i, len(own.values)), (j, len(written.values)):
        highest = np.zeros(count, strength.dtype)
        np.maximum.at(highest, word, strength)
        is_strongest |= strength == highest[word]
    is_word_for_word = ((own.lengths == 1) & (written.lengths == 1))[own.owners[i]]
    linked = (is_strongest & (strength >= MIN_STRENGTH)) | is_word_for_word
    return i[linked], j[linked]

"""Confusion networks (Freitag and others, 2014), as a forest for the usual cube pruning.

Each output is the skeleton of one network. The others are put into its order, by the runs of words
that they share with it, and are added one by one, the most similar first, by the cheapest edits
(Rosti and others, 2008). A slot is a node, whose edges write the slots before it and then a word
or nothing. A sentence's root chooses the network.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Indel

from treemt.components.lm.model import END, UNKNOWN, LanguageModel
from treemt.components.rules.fragments import VARIABLE
from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Array, Ragged, combine, group, offsets_of, owners
from treemt.data.text.scan import Kind, Token
from treemt.decoding.anytime import explore
from treemt.decoding.problem import Problem, spell_all
from treemt.tools.combination._alignment import align
from treemt.tools.combination.votes import ORDER, Votes, sums_of
from treemt.tools.evaluation.words import keys_in
from treemt.training.tuning.judge import Candidates

STEM = 4  # words count as alike if they start with so many equal letters
SKELETON = 0.05  # the skeleton feature's value: small, so that tuning does not overfit it
SEARCH = DecodeSettings(pop_limit=40, beam=math.inf)
Outputs = Sequence[Sequence[Token]]  # of one sentence, a system each
# The features, in order: each system's votes in slots; the COUNTS, given here with their initial
# weights; each system as the skeleton; each system's n-grams; any system's n-grams of each order;
# the language model; and words repeated more than in the outputs, which only n-best rescoring sees.
COUNTS = {"words": 0.3, "marks": 0.0, "unknown": 0.0, "log_share": 0.3}


def first_weights(trust: Array, has_lm: bool) -> Array:
    """The weights that tuning starts from. `trust` is each system's share of the vote."""
    slots = [2 * trust, [*COUNTS.values()], trust - trust.mean()]
    return np.concatenate([*slots, trust, [0.2] * (ORDER - 1), [0.1 * has_lm, -1.0]])


class Networks:
    """The confusion networks of a batch of sentences."""

    def __init__(self, sentences: Sequence[Outputs], lm: LanguageModel | None) -> None:
        self.lm, self.words, width = lm, list[str](), len(sentences[0])
        rows, usual = list[list[int]](), list[Token]()
        for outputs in sentences:
            numbers, first = dict[str, int](), len(self.words)
            for keys in map(keys_in, outputs):
                rows.append([first + numbers.setdefault(key, len(numbers)) for key in keys])
            self.words += numbers
            usual += _usual_forms(outputs, numbers)
        text = Ragged.of(rows)
        stems = np.unique([word[:STEM] for word in self.words] + [""], return_inverse=True)[1]
        tables, roots = list[Array](), list[int]()
        for first in range(0, len(rows), width):
            roots.append(len(tables))
            tables.append(np.arange(width)[None])
            for order in _orders(rows[first : first + width]):
                table = align(text.offsets[first:], text.values, stems.astype(np.int32), order)
                tables.append(table[::-1] if len(table) else np.full((1, width), -1))
        self.votes, self.lm_ids = Votes(text, width, len(self.words)), _ids(lm, usual)
        self._build(tables, np.array(roots), usual)
        _, word, count = _counted(text)
        self.usual_count = np.bincount(word, count) / np.bincount(word)

    def _build(self, tables: list[Array], roots: Array, usual: list[Token]) -> None:
        """A row of a table becomes a node, with an edge for each value in it."""
        starts, table = offsets_of([*map(len, tables)]), np.concatenate(tables)
        self.roots, width = np.append(starts[roots], len(table)), table.shape[1]
        is_new = np.ones(table.shape, bool)
        is_new[:, 1:] = np.diff(ordered := np.sort(table, axis=1)) != 0
        node, value = np.nonzero(is_new)[0], ordered[is_new]
        votes, at_root = table[node] == value[:, None], np.isin(node, self.roots)
        child = np.where(np.isin(node + 1, starts), -1, node + 1)
        child[at_root] = starts[np.repeat(roots, width) + 1 + value[at_root]]
        word = np.where(at_root, -1, value)
        is_used = np.column_stack([child, word]) >= 0
        symbols = np.column_stack([child + int(VARIABLE), word])[is_used].astype(np.uint32)
        self.symbols = Ragged(offsets_of(is_used.sum(axis=1)), symbols)
        self.edge_offsets = offsets_of(is_new.sum(axis=1))
        is_mark = np.array([token.kind is Kind.MARK for token in usual] + [False])
        counts = word >= 0, is_mark[word], self.lm_ids[word] == UNKNOWN, np.log(votes.mean(axis=1))
        columns = [votes & ~at_root[:, None], *counts, SKELETON * (votes & at_root[:, None])]
        self.features = np.column_stack(columns).astype(np.float16)

    def candidates(self, weights: Array, nbest: int) -> Candidates:
        """The `nbest` best combined translations of each sentence, with their features."""
        own, ngrams = np.split(weights[:-2], [self.features.shape[1]])
        models = [(self.votes.model(ngrams).kernel, self.votes.ids, 1.0)]
        models += [(self.lm.kernel, self.lm_ids, weights[-2])] if self.lm else []
        symbols = self.symbols.offsets, self.symbols.values
        scores = self.features.astype(float) @ own
        problem = Problem(self.edge_offsets, *symbols, scores, models, len(self.words))
        found = [
            explore(problem, root, size, SEARCH, nbest).derivations
            for root, size in zip(self.roots.tolist(), np.diff(self.roots).tolist(), strict=False)
        ]
        edges = Ragged.of([edges for some in found for _, edges in some])
        text, fluency = (
            Ragged(*spell_all(*symbols, edges.offsets, edges.values)),
            np.zeros(len(edges)),
        )
        if self.lm:
            each = self.lm.word_scores(Ragged(text.offsets, self.lm_ids[text.values]))
            fluency = each.sums(each.values)
        columns = [sums_of(self.features, edges), self.votes.sums(text)]
        row, word, count = _counted(text)
        repeats = np.bincount(row, np.maximum(count - self.usual_count[word], 0), len(text))
        features = np.column_stack([*columns, fluency, repeats])
        offsets = offsets_of([*map(len, found)])
        order = np.lexsort((-(features * weights).sum(axis=1), owners(offsets)))
        return Candidates(offsets, features[order], text.take(order), self.words)


def _counted(texts: Ragged) -> tuple[Array, Array, Array]:
    """Each row's distinct words: the row, the word, and its count."""
    firsts, groups = group(combine(texts.owners, texts.values))
    return texts.owners[firsts], texts.values[firsts], np.bincount(groups)


def _orders(outputs: list[list[int]]) -> Array:
    """A row of output indices for each skeleton: itself, then the others, most similar first."""
    distances = np.array([[Indel.normalized_distance(a, b) for b in outputs] for a in outputs])
    return np.argsort(distances - np.eye(len(outputs)), kind="stable").astype(np.int32)


def _usual_forms(outputs: Outputs, keys: dict[str, int]) -> list[Token]:
    """Each word as it is most often written, a sentence's first word aside."""
    counts = Counter(word.form for words in outputs for word in words[1:])
    words = sorted((word for words in outputs for word in words), key=lambda x: counts[x.form])
    return [*map(dict(zip(keys_in(words), words, strict=True)).__getitem__, keys)]


def _ids(lm: LanguageModel | None, words: list[Token]) -> Array:
    """The language model's ids for the words, as written or lower-cased, and then for </s>."""
    if not lm:
        return np.full(len(words) + 1, END, np.int32)
    ids = np.array([lm.ids(word.form for word in words), lm.ids(keys_in(words))])
    chances = np.where(ids == UNKNOWN, -np.inf, lm.scores[1 + ids, 0])
    return np.append(np.where(chances[0] >= chances[1], *ids), END).astype(np.int32)

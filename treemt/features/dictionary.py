"""The entries of the user's dictionary, as further rules for the words that the corpus lacks.

An entry beats copying an unknown word, and `relisted` makes it count less the better the corpus
knows its source. dictionary.arrays holds the fields of `Dictionary`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from treemt.components.memory.occurrences import LONGEST
from treemt.components.memory.table import IncrementalRuleTable, RuleOccurrences
from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.decoding.forest import LISTED, Forest, WordNumbers
from treemt.features.context import Batch, Output, TrainingData
from treemt.features.interface import Evidence, FeatureFunction
from treemt.features.phrase_edges import SHARED_WEIGHTS, phrase_edges, shares_of_rules


@dataclass(frozen=True)
class Dictionary(FeatureFunction):
    name = "dictionary"
    weights = {
        "listed": 0.5,  # entries used
        "relisted": -1.0,  # how well the corpus knows an entry's rarest word
        **SHARED_WEIGHTS,
    }
    origins = {"dictionary": "from the dictionary"}
    per_parse = True

    entries: RuleOccurrences
    words: Vocabulary  # of the entries' target sides

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        """Indexes the entries by their source phrase. Of several translations, the first counts
        most."""
        pairs = [(a, b) for a, b in reversed(data.dictionary) if 0 < len(a) <= LONGEST and b]
        if not pairs:
            return None
        if data.config.train.fold_case:
            sources = [[word.lower() for word in source] for source, _ in pairs]
        else:
            respell = data.survey.source.respell
            sources = [respell(source) for source, _ in pairs]
        words = keys_of(word for source in sources for word in source)
        keys = Ragged(offsets_of([*map(len, sources)]), words).keys()
        numbers = WordNumbers(Vocabulary.of([]))
        sides = Ragged.of([numbers(target) for _, target in pairs], np.uint32)
        entries = RuleOccurrences(keys, sides, np.zeros(len(keys), np.int32))
        return cls(entries.settled(), Vocabulary.of(numbers.extra))

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        if "listed" not in batch.active:
            return forest
        numbers, table = batch.numbers(forest), IncrementalRuleTable(self.entries)
        for edges, _ in phrase_edges(forest, batch, table, self.words, numbers, LISTED):
            edges.set_values({"listed": np.ones(len(edges))})
            forest = batch.with_edges(forest, edges, numbers)
        return forest

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        edges, seen = forest.edges, forest.word_counts(batch.model.rule_count)
        rows = np.flatnonzero(edges.rule == LISTED)
        own = forest.nodes.own_words(edges.fragments.take(rows))
        least = np.minimum.reduceat(seen[own.values], own.offsets[:-1]) if len(rows) else rows
        return {"relisted": edges.sums(rows, np.log1p(least) / own.lengths)}

    def explain(self, output: Output) -> Iterator[Evidence]:
        return shares_of_rules(
            output, "dictionary", "What share has it of the dictionary's choices?"
        )

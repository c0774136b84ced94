"""Tells when a word that looks like a negation's trace is there for another source word.

"ungültig" may translate "not valid". But where the rule of "invalid" writes it, a "not" in the same
sentence is still to be translated.
"""

from dataclasses import dataclass, field

import numpy as np

from treemt.components.rules.lexicon import MIN_STRENGTH
from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import keys_of
from treemt.data.traces.table import Trace, Traces
from treemt.decoding.forest import Forest
from treemt.features.context import Batch

NEAR = 3  # words


@dataclass(frozen=True)
class Claims:
    traces: Traces
    causes: Traces
    forest: Forest
    batch: Batch
    known: dict[tuple[int, int], list[str]] = field(default_factory=dict)  # by cue and edge
    spelled: dict[int, list[str]] = field(default_factory=dict)  # what each edge writes

    def claimed(self, cue: int, trace: Trace, edges: Array, carriers: set[str]) -> list[str]:
        """Those of a trace's `carriers` that a derivation writes for other words than the batch's
        word `cue`."""
        rows = [edge for edge in edges.tolist() if not carriers.isdisjoint(self._written(edge))]
        for edge in rows:
            if (cue, edge) not in self.known:
                self.known[cue, edge] = self._of_edge(cue, trace, edge)
        return [word for edge in rows for word in self.known[cue, edge]]

    def _written(self, edge: int) -> list[str]:
        if edge not in self.spelled:
            ids = self.forest.edges.words[edge]
            self.spelled[edge] = self.forest.spell(ids, self.batch.model.target_words)
        return self.spelled[edge]

    def _of_edge(self, cue: int, trace: Trace, edge: int) -> list[str]:
        words = self.batch.words
        carriers = [word for word in self._written(edge) if self.traces.is_carrier(word, trace)]
        own = self.forest.own_words[edge].tolist()
        # Another word with the same sure trace takes its carrier by being counted.
        others = (other for i in own for other in self.traces.of_word(words[i]))
        if cue in own or any(other.cost and other.pieces & trace.pieces for other in others):
            return []
        if not trace.affix and own and min(abs(i - cue) for i in own) > NEAR:
            return carriers  # a word of its own, in a phrase that is far from the cue
        return [word for word in carriers if any(self._calls_for(i, word, cue) for i in own)]

    def _calls_for(self, position: int, word: str, cue: int) -> bool:
        """Whether a source word calls for all of a carrier, without the cue's help."""
        source, causes = self.batch.words[position], self.causes.of_word(word)
        if shared := [x for x in causes if self.causes.is_carrier(self.batch.words[cue], x)]:
            return self.causes.is_carrier(source, shared[0])
        stems = [
            x.stem
            for x in self.causes.meaningful_affixes(word)
            if self.causes.source.is_stem(x.stem)
        ]
        is_cause = any(self.causes.is_carrier(source, cause) for cause in causes[:1])
        return is_cause and bool(stems) and not self._is_linked(position, stems)

    def _is_linked(self, position: int, words: list[str]) -> bool:
        """Whether the lexicon links a source word to any of these target words."""
        model, trees = self.batch.model, self.forest.trees
        ids = model.target_words.ids(keys_of(words))
        keys = np.full((ids >= 0).sum(), trees.symbols.keys[trees.word[position]])
        return bool((model.lexicon.strength(keys, ids[ids >= 0]) >= MIN_STRENGTH).any())

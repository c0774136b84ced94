"""The causes that each of a model's target words demands, indexed so that a whole forest can be
checked at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, find, offsets_of
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.traces.table import Trace, Traces

OF_FUNCTION_WORD, OF_CONTENT_WORD, OF_AFFIX = KINDS = range(3)
RELIABLE, CONTENT_COST = 0.8, 0.15  # from which a content word costs at least so much
AFFIX_RELIABLE, AFFIX_COST = 0.7, 1.0


@dataclass(frozen=True)
class Demands:
    by_word: Ragged  # for each target word, the numbers of its demands
    stems: Array  # for each target word whose affix has a demand, the word without it; or else -1
    kinds: Array  # of each demand
    costs: Array
    pieces: Array  # the sorted keys of the pieces of source words
    by_piece: Ragged  # the demands that each of them meets
    exceptions: Array  # sorted keys of a demand, with a source word that does not meet it after all

    @staticmethod
    def of(traces: Traces, causes: Traces, words: Vocabulary) -> "Demands":
        numbers: dict[tuple[Trace, int], int] = {}
        by_word, stems = [], np.full(len(words), -1, np.int32)
        for i, word in enumerate(words.strings):
            own = [(cause, int(causes.is_content(cause))) for cause in causes.of_word(word)]
            for _, stem, cause in causes.meaningful_affixes(word)[:1]:
                if cause and cause.reliability >= AFFIX_RELIABLE:
                    stems[i] = words.ids(keys_of([stem, stem.capitalize()])).max()
                    own.append((cause, OF_AFFIX))
            by_word.append([numbers.setdefault(demand, len(numbers)) for demand in own])
        owners, keys = _keys([cause.pieces for cause, _ in numbers])
        pieces, sizes = np.unique(keys, return_counts=True)
        return Demands(
            by_word=Ragged.of(by_word),
            stems=stems,
            kinds=np.array([kind for _, kind in numbers], np.uint8),
            costs=np.array([_cost(traces, *demand) for demand in numbers], np.float32),
            pieces=pieces,
            by_piece=Ragged(offsets_of(sizes), owners[np.argsort(keys, kind="stable")]),
            exceptions=np.sort(combine(*_keys([cause.exceptions for cause, _ in numbers]))),
        )

    def met_by(self, causes: Traces, source: Sequence[str]) -> Ragged:
        """For each source word, the demands that it meets. Some may be there twice."""
        word, keys = _keys([*map(causes.pieces, source)])
        at = find(self.pieces, keys)
        met = self.by_piece.take(at[at >= 0])
        word = word[at >= 0][met.owners]
        pairs = combine(met.values, keys_of(map(str.lower, source))[word])
        found = Ragged(offsets_of(np.bincount(word, minlength=len(source))), met.values)
        return found.where(find(self.exceptions, pairs) < 0)

    def unmet(self, words: Array, groups: Array, met: Ragged) -> tuple[Array, Array]:
        """The demands that some target words make in vain, and the place of each one's word. Word
        i belongs to the row groups[i] of `met`. A word that the model lacks demands nothing."""
        known = np.flatnonzero((words >= 0) & (words < len(self.by_word)))
        made = self.by_word.take(words[known])
        places = known[made.owners]
        present = np.sort(combine(met.owners, met.values))
        is_unmet = find(present, combine(groups[places], made.values)) < 0
        return made.values[is_unmet], places[is_unmet]


def _keys(sets: Sequence[frozenset[str]]) -> tuple[Array, Array]:
    """For each string of each set, the number of the set and the string's key."""
    owners = np.repeat(np.arange(len(sets), dtype=np.int32), [*map(len, sets)])
    return owners, keys_of(string for some in sets for string in some)


def _cost(traces: Traces, cause: Trace, kind: int) -> float:
    """Grammar adds function words freely, so one counts only as far as it and its usual cause are
    sure of each other."""
    if kind == OF_AFFIX:
        return AFFIX_COST
    if kind == OF_CONTENT_WORD:
        return max(cause.cost, CONTENT_COST if cause.reliability >= RELIABLE else 0)
    mutual = min(cause.cost, max((x.cost for x in traces.of_word(cause.usual)), default=0))
    return min(mutual, mutual**3)

"""Spells a word as the other language would (Durrani and others, 2014).

The model is a language model of the units that mining.py finds. A word's spellings form a forest,
with a node for each of its endings, so the search for translations finds them too.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.components.lm.estimate import estimate
from treemt.components.lm.model import END, MARKERS, LanguageModel
from treemt.components.rules.fragments import VARIABLE
from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.decoding.anytime import explore
from treemt.decoding.decoder import LN_10
from treemt.decoding.problem import Problem
from treemt.features.guesses.bundles import Guess
from treemt.features.guesses.mining import Unit, mine

ORDER, LEAST_PAIRS, LISTED = 4, 50, 10
LONGEST_UNIT = 5
SEARCH = DecodeSettings(pop_limit=20, beam=12)


@dataclass(frozen=True)
class Transliterator:
    model: LanguageModel  # of units, each spelled as its two sides with a tab between them

    def guesses(self, words: Sequence[str]) -> list[list[Guess]]:
        """For each word, its likeliest transliterations. A letter that no unit has is copied."""
        own = [unit for word in words for unit in zip(word.lower(), word.lower(), strict=True)]
        units = self._units + own
        ids = np.concatenate([np.arange(len(self._units)), np.zeros(len(own)), [END]])
        edges, sizes, roots = list[list[int]](), list[int](), [0]
        for word in map(str.lower, words):
            for i in range(len(word)):
                copy = [len(self._units) + roots[-1] + i]
                found = [
                    [unit] if stop == len(word) else [unit, int(VARIABLE) + roots[-1] + stop]
                    for stop in range(i + 1, min(i + LONGEST_UNIT, len(word)) + 1)
                    for unit in self._by_source.get(word[i:stop]) or (copy if stop == i + 1 else [])
                ]
                edges += found
                sizes.append(len(found))
            roots.append(len(sizes))
        symbols, models = Ragged.of(edges, np.uint32), [(self.model.kernel, ids.astype("i"), LN_10)]
        arrays = offsets_of(sizes), symbols.offsets, symbols.values, np.zeros(len(edges))
        problem, guesses = Problem(*arrays, models, len(units)), []
        for word, root, stop in zip(words, roots, roots[1:], strict=False):
            listed = explore(problem, root, stop - root, SEARCH, LISTED).derivations
            odds = defaultdict[str, float](float)
            for score, path in listed:
                text = "".join([units[unit][1] for unit in problem.spell(path)])
                odds[text.title() if word[0].isupper() else text] += math.exp(score - listed[0][0])
            total = sum(odds.values())
            likeliest = sorted(odds, key=lambda text: -odds[text])
            shares = ((tuple(text.split()), odds[text] / total) for text in likeliest)
            guesses.append([Guess(*pair) for pair in shares if pair[0] not in ((), (word,))])
        return guesses

    @cached_property
    def _units(self) -> list[Unit]:
        return [(a, b) for a, _, b in (name.partition("\t") for name in self.model.words.strings)]

    @cached_property
    def _by_source(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for number in range(len(MARKERS), len(self._units)):
            found[self._units[number][0]].append(number)
        return found


def learn_transliterator(pairs: Sequence[Unit]) -> Transliterator | None:
    """Mines a model from aligned words in lower case. None if too few are transliterations."""
    mined = mine(pairs) if len(pairs) >= LEAST_PAIRS else []
    if len(mined) < LEAST_PAIRS:
        return None
    builder = VocabularyBuilder()
    ids = builder.add([["\t".join(unit) for unit in units] for units in mined])
    text = Ragged(offsets_of(list(map(len, mined))), ids)
    return Transliterator(estimate(text, builder.build().strings, ORDER, warn=False))

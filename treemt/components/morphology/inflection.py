"""The forms of any word: those of its paradigm, and those of the known words that end like it."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from treemt.components.morphology.paradigms import Paradigms
from treemt.core.storage.vocabulary import keys_of

# The letters that a look-alike shares, at least and to be trusted; words that are compared
LEAST_ENDING, TELLING, NEIGHBOURS = 2, 3, 40
MODELS, LEAST_VOTES = 6, 0.5  # look-alikes that vote on a form; the share that it needs
FULL, REMEMBERED = 3, 100_000  # attested forms of a word that needs no analogy; words
SHORTEST_WORD, LEAST_WORD_COUNT = 3, 3  # of an ending that is really the second part of a compound
UNSEEN_COUNT = 0.3


class Form(NamedTuple):
    text: str
    share: float  # of the uses of its stem
    like: str = ""  # the known form that it was made after, if it was made by analogy
    is_unseen: bool = False  # its paradigm has it, but not the corpus


@dataclass(frozen=True)
class Inflector:
    paradigms: Paradigms
    irregular: Callable[[str], list[str]] = lambda _: []  # a known word's forms beside its paradigm
    _found: dict[str, list[Form]] = field(default_factory=dict)

    def forms(self, word: str) -> list[Form]:
        """The word's forms, itself first."""
        if word not in self._found:
            if len(self._found) > REMEMBERED:
                self._found.clear()
            own = self._of_paradigm(word)
            seen = {form.text: form for form in own if not form.is_unseen}
            made = {x.text: x for x in self._by_analogy(word)}
            # A paradigm that is well attested takes in no form beside those that it foresees.
            listed = {x.text for x in own} if len(seen) >= FULL else made
            found = {text: form for text, form in made.items() if text in listed} | seen
            self._found[word] = [found.pop(word, Form(word, 1.0)), *found.values()]
        return self._found[word]

    def _of_paradigm(self, word: str) -> list[Form]:
        paradigms, counts = self.paradigms, dict.fromkeys(self.irregular(word), 1.0)
        if (paradigm := paradigms.paradigm[paradigms.find(keys_of([word]))[0]]) >= 0:
            rows = range(*paradigms.offsets[paradigm : paradigm + 2])
            own = {paradigms.forms[i]: float(paradigms.counts[i]) or UNSEEN_COUNT for i in rows}
            counts = own | {text: max(own.get(text, 0), 1.0) for text in counts}
        elif counts:
            counts[word] = 1.0
        else:
            return []
        kept = [word, *(x for x in counts if x != word and not self.is_compound(x, word))]
        total = sum(counts[form] for form in kept)
        return [Form(form, counts[form] / total, is_unseen=counts[form] < 1) for form in kept]

    def is_compound(self, first: str, second: str) -> bool:
        """Whether two words differ by a word, as "Dateityp" and "Datei" do. An induced paradigm
        may hold both."""
        sides = [*map(self.paradigms.turned, (first, second))]
        stem = len(commonprefix(sides))
        rests = (self.paradigms.turned(side[stem:]).lower() for side in sides)
        return stem > 0 and any(rest in self._words for rest in rests)

    def _by_analogy(self, word: str) -> list[Form]:
        """The word, and what it becomes by each change of ending that many of its look-alikes
        have."""
        turned, likes = self.paradigms.turned, self._lookalikes(word)
        examples, votes = dict[str, Form](), Counter[str]()
        for shared, like in likes:
            for other in self._of_paradigm(like):
                stem = len(commonprefix([turned(like), turned(other.text)]))
                cut = len(like) - stem
                if not other.is_unseen and cut <= min(shared, len(word) - LEAST_ENDING):
                    made = turned(turned(word)[: len(word) - cut] + turned(other.text)[stem:])
                    examples.setdefault(made, Form(made, other.share, other.text))
                    votes[made] += 1
        kept = (x for x in examples if x == word or votes[x] >= LEAST_VOTES * len(likes))
        return [examples[made] for made in sorted(kept, key=lambda made: made != word)]

    def _lookalikes(self, word: str) -> list[tuple[int, str]]:
        """The attested forms that share the longest endings with the word, and that have a capital
        if it has one. Each comes with the length of that ending."""
        own, rows = self._backwards(word), self._by_ending[word[:1].isupper()]
        at = bisect_left(rows, (own,))
        near = [x for x in rows[max(at - NEIGHBOURS, 0) : at + NEIGHBOURS] if x[2] != word]
        ranked = sorted((len(commonprefix([own, end])), count, form) for end, count, form in near)
        least = max(LEAST_ENDING, min(ranked[-1][0], TELLING) if ranked else 0)
        return [(shared, form) for shared, _, form in ranked[::-1][:MODELS] if shared >= least]

    def _backwards(self, word: str) -> str:
        return self.paradigms.turned(word.lower())[::-1]

    @cached_property
    def _by_ending(self) -> dict[bool, list[tuple[str, int, str]]]:
        found: dict[bool, list[tuple[str, int, str]]] = {False: [], True: []}
        forms, counts = self.paradigms.forms.strings, self.paradigms.counts.tolist()
        for form, count in zip(forms, counts, strict=True):
            if count:
                found[form[:1].isupper()].append((self._backwards(form), count, form))
        return {has_capital: sorted(rows) for has_capital, rows in found.items()}

    @cached_property
    def _words(self) -> frozenset[str]:
        """The nouns that a compound may end with, in a language that gives them a capital."""
        forms = self.paradigms.forms
        common = forms.take(np.flatnonzero(self.paradigms.counts >= LEAST_WORD_COUNT)).strings
        return frozenset(x.lower() for x in common if len(x) >= SHORTEST_WORD and x.istitle())

"""The forms that a term's words may take in a model, and which of them suit a source word."""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from treemt.components.morphology.inflection import Form, Inflector
from treemt.core.storage.vocabulary import keys_of
from treemt.features.forms.function import WordForms
from treemt.features.stems import Stems
from treemt.model.system import System

SHORTEST, LONGEST_ENDING, REMEMBERED = 3, 3, 1 << 16  # letters of a word that inflects; words
# The chance of the glossary's own target form where the source is the glossary's own too; and how
# far the corpus overrules that, by so many of a form's source words
AS_GIVEN, TRUST, PARTNERS = 0.7, 0.7, 4
SHARPNESS, BY_ANALOGY = 1.2, 1.0  # a factor of the cost; nats more for a form that is made up
RARE_SHARE = 0.1
CIRCUMFIX, LEAST_STEM = 2, 4  # letters at each end of a word; between them


class TermForms:
    """A model that has no paradigms for a side leaves its words as they are."""

    def __init__(self, system: System) -> None:
        self.profile, self.words, self.lexicon = system.source, system.target_words, system.lexicon
        stems, forms = system.function(Stems), system.function(WordForms)
        self.source = Inflector(stems.paradigms) if stems else None
        self.target = Inflector(forms.paradigms, self._irregular) if forms else None
        self.of_source = lru_cache(REMEMBERED)(self._of_source)
        self._partners = lru_cache(REMEMBERED)(self._find_partners)

    @staticmethod
    def of(system: System) -> "TermForms":
        if TermForms not in system.cache:
            system.cache[TermForms] = TermForms(system)
        found: TermForms = system.cache[TermForms]
        return found

    def costs(
        self, forms: Sequence[Form], source: Sequence[str], is_inflected: bool
    ) -> dict[str, float]:
        """The cost of each form of a target word, in nats, as a translation of these source words.
        `is_inflected` says that the glossary has those in another form.

        A form is likely if the words that it translates in the corpus are as bare, or as inflected,
        as these are."""
        is_bare, costs = all(self._is_bare(word.lower()) for word in source), []
        for n, form in enumerate(forms):
            chance = AS_GIVEN if (n == 0) != is_inflected else 1 - AS_GIVEN
            partners = self._partners(form.text) or self._partners(form.like) if forms[1:] else {}
            if partners:
                alike = sum(x for word, x in partners.items() if self._is_bare(word) == is_bare)
                chance += TRUST * (alike / sum(partners.values()) - chance)
            costs.append(-SHARPNESS * math.log(chance) + BY_ANALOGY * bool(n and form.like))
        return {form.text: cost - min(costs) for form, cost in zip(forms, costs, strict=True)}

    def _of_source(self, word: str) -> list[str]:
        """The other forms of a source word in lower case. Analogy never joins two words that the
        corpus has, since their paradigms would have done so."""
        if not (self.source and len(word) >= SHORTEST and word.isalpha()):
            return []
        knows, others = self.profile.knows_word, self.source.forms(word)[1:]
        return [x.text for x in others if not (x.like and knows(word) and knows(x.text))]

    def of_target(self, word: str) -> tuple[Form, ...]:
        """A target word's forms, itself first. One that the corpus lacks is taken for a base
        form, and so never only loses its ending."""
        if not (self.target and word.isalpha()):
            return (Form(word, 1),)
        first, *others = self.target.forms(word)
        if self.words.ids(keys_of([word]))[0] < 0:
            others = [form for form in others if not word.startswith(form.text)]
        return first, *others

    def _irregular(self, word: str) -> list[str]:
        """The longer words that translate another form of this word's source, as "Ergebnisse"
        does. Such an ending may be too rare to make a paradigm."""
        assert self.target
        turned, words = self.target.paradigms.turned, self._sorted_words
        own = turned(word)
        longer = words[bisect_left(words, own + "\0") : bisect_left(words, own + "\U0010ffff")]
        near = [turned(x) for x in longer if len(x) <= len(own) + LONGEST_ENDING and x.isalpha()]
        sources = {other for x in self._partners(word) for other in self.of_source(x)}
        longer = [
            other
            for other in (near if sources else ())
            if not self.target.is_compound(other, word)
            and sources & {*[*self._partners(other)][:1]}
        ]
        return [*longer, *self._with_both_ends_changed(word)]

    def _with_both_ends_changed(self, word: str) -> list[str]:
        """This word's forms with a circumfix, as "geöffnet" is for "öffnen": known words that have
        its stem and translate the same source word. A paradigm varies at one end only."""
        assert self.target
        turned = self.target.paradigms.turned
        stem, source = turned(word)[:-CIRCUMFIX], [*self._partners(word)][:1]
        if len(stem) < LEAST_STEM or not source:
            return []
        shape = re.compile(rf"(?m)^\w{{1,{CIRCUMFIX}}}{re.escape(stem)}\w{{1,{CIRCUMFIX}}}$")
        found = (turned(x) for x in shape.findall(self._all_words) if turned(word) not in x)
        return [
            x for x in found if {*[*self._partners(x)][:1]} & {*source, *self.of_source(*source)}
        ]

    def _find_partners(self, word: str) -> dict[str, float]:
        """The source words with the strongest links to a target word, best first, in lower case."""
        words, (own,) = self.profile.words, self.words.ids(keys_of([word]))
        if own < 0:
            return {}
        strengths = self.lexicon.strength(words.keys, np.full(len(words), own))
        linked = np.flatnonzero(strengths)
        best = linked[np.argsort(-strengths[linked], kind="stable")[:PARTNERS]].tolist()
        return {words[i].lower(): float(strengths[i]) for i in best}

    def _is_bare(self, word: str) -> bool:
        """Whether no common form of a source word is shorter, as "file" is beside "files"."""
        forms = self.source.forms(word) if self.source else ()
        return all(len(form.text) >= len(word) or form.share < RARE_SHARE for form in forms)

    @cached_property
    def _sorted_words(self) -> list[str]:
        assert self.target
        return sorted(map(self.target.paradigms.turned, self.words.strings))

    @cached_property
    def _all_words(self) -> str:
        return "\n".join(self._sorted_words)

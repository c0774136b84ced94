"""Finds a glossary's terms in a sentence, with the forms that a model knows of their words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from treemt.components.morphology.inflection import Form
from treemt.data.formats.glossary import Glossary, Key, Term, atoms
from treemt.features.term_uses import Use, offending, unless_nested
from treemt.model.system import System
from treemt.translation.term_forms import TermForms


@dataclass(frozen=True)
class Terminology:
    """The terms in force: those that were asked for, and then those that the model keeps."""

    glossaries: Sequence[Glossary]
    forms: TermForms | None  # None if terms are not inflected

    @staticmethod
    def of(system: System, asked: Glossary | None) -> "Terminology":
        glossaries = [*filter(None, [asked, system.glossary])]
        inflects = glossaries and system.config.decode.inflect_terms
        return Terminology(glossaries, TermForms.of(system) if inflects else None)

    def uses(self, words: Sequence[str]) -> list[Use]:
        """Every occurrence of a term in a tokenised sentence, overlapping ones too."""
        found: dict[tuple[int, int, Key, Term | None], Use] = {}
        spellings = [*map(self._spellings, words)] if self.glossaries else []
        for n, glossary in enumerate(self.glossaries):
            for start, stop, key, is_inflected in _matches(glossary, spellings):
                earlier = [x for other in self.glossaries[:n] for x in other.by_source.get(key, ())]
                for term in glossary.by_source[key]:
                    if not any(x.is_forbidden and x.target == term.target for x in earlier):
                        use = self._use(term, words, start, stop, is_inflected)
                        place = start, stop, key, term if term.is_forbidden else None
                        found.setdefault(place, use)
        return [*found.values()]

    def is_broken(self, source: str, target: str) -> bool:
        """Whether a translation lacks one of its terms, or has a forbidden one."""
        uses = self.uses(atoms(source)) if self.glossaries else []
        lacks = not all(use.occurs_in(target) for use in unless_nested(uses))
        return lacks or bool(offending(uses, target))

    def _spellings(self, word: str) -> list[Key]:
        """How a term may spell a source word: as it is, or else in another form."""
        others = self.forms.of_source(word.lower()) if self.forms else []
        return [atoms(word) or (" ",), *map(atoms, others)]

    def _use(
        self, term: Term, words: Sequence[str], start: int, stop: int, is_inflected: bool
    ) -> Use:
        forms, costs = [], dict.fromkeys(term.target, 0.0)
        for word in term.target:
            own = self.forms.of_target(word) if self.forms else (Form(word, 1.0),)
            forms.append(own[:1] if term.is_exact else own)
            if self.forms and not term.is_forbidden:
                costs |= self.forms.costs(forms[-1], words[start:stop], is_inflected)
        return Use(start, stop, term, tuple(forms), is_inflected, costs)


def _matches(
    glossary: Glossary, spellings: Sequence[Sequence[Key]]
) -> Iterator[tuple[int, int, Key, bool]]:
    """Yields the span and the key of each source phrase, and whether it is inflected there. The
    empty phrase matches the whole sentence."""
    if () in glossary.by_source:
        yield 0, len(spellings), (), False
    for start in range(len(spellings)):
        begun: dict[Key, bool] = {(): False}
        for stop in range(start, len(spellings)):
            longer = (
                (key + spelling, is_inflected or n > 0)
                for key, is_inflected in begun.items()
                for n, spelling in enumerate(spellings[stop])
            )
            begun = dict(reversed([x for x in longer if x[0] in glossary.beginnings]))
            if not begun:
                break
            for key, is_inflected in begun.items():
                terms = glossary.by_source.get(key, ())
                if terms and not (is_inflected and any(term.is_exact for term in terms)):
                    yield start, stop + 1, key, is_inflected

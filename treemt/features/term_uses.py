"""An occurrence of a term in a sentence, and the translations that honour it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from treemt.components.morphology.inflection import Form
from treemt.data.formats.glossary import Term, atoms
from treemt.data.formats.term_entries import EXACT
from treemt.data.syntax.tree import Tree

LEAST_PART, LEAST_REST = 4, 3  # letters of a term inside a compound, and of the other part


@dataclass(frozen=True)
class Use:
    """A term at the words start .. stop - 1 of a sentence."""

    start: int
    stop: int
    term: Term
    forms: tuple[tuple[Form, ...], ...]  # of each target word, the glossary's own first
    is_inflected: bool  # the sentence has another form of the source than the glossary
    costs: Mapping[str, float] = field(compare=False)  # of each form here, in nats
    is_constraint: bool = False  # of this sentence alone: no rule may take in its words

    @property
    def words(self) -> range:
        return range(self.start, self.stop)

    def is_written(self, words: Sequence[str]) -> bool:
        """Whether a run of the words is the target in some form, in the glossary's letter case."""
        return any(
            all(word in texts for word, texts in zip(words[i:], self.texts, strict=False))
            for i in range(len(words) - len(self.texts) + 1)
        )

    def is_part_of(self, word: str) -> bool:
        """Whether a word is a compound that starts or ends with the target."""
        word, parts = word.casefold(), self._parts
        return any(
            len(word) >= len(part) + LEAST_REST and (word.startswith(part) or word.endswith(part))
            for part in parts
        )

    def occurs_in(self, text: str) -> bool:
        """Whether a text has the target in some form or compound, however it is cut or cased."""
        written = atoms(text)
        ends = set(range(len(written)))
        for texts in self.texts:
            choices = {*map(atoms, texts)}
            ends = {i + len(x) for i in ends for x in choices if written[i : i + len(x)] == x}
        return bool(ends) or any(map(self.is_part_of, written))

    @cached_property
    def texts(self) -> list[frozenset[str]]:
        """The forms of each target word."""
        return [frozenset(form.text for form in forms) for forms in self.forms]

    @cached_property
    def _parts(self) -> list[str]:
        may_join = len(self.forms) == 1 and not self.term.is_exact
        return [x.casefold() for x in self.texts[0] if may_join and len(x) >= LEAST_PART]


def constraints_of(tree: Tree) -> list[Use]:
    """A sentence's constraints, as terms that are never inflected."""
    return [
        Use(
            one.start,
            one.stop,
            Term(" ".join(tree.words[one.start : one.stop]), one.translation, EXACT),
            tuple((Form(word, 1.0),) for word in one.translation),
            is_inflected=False,
            costs=dict.fromkeys(one.translation, 0.0),
            is_constraint=True,
        )
        for one in tree.constraints
    ]


def binding(uses: Iterable[Use]) -> list[Use]:
    """The uses that fix a translation, and share no word. Of two that do, a constraint wins, then
    the longer, then the one whose source is as the glossary has it, and then the earlier."""
    kept, taken = [], set[int]()
    for use in sorted(
        uses, key=lambda x: (not x.is_constraint, -len(x.words), x.is_inflected, x.start)
    ):
        if not use.term.is_forbidden and taken.isdisjoint(use.words):
            kept.append(use)
            taken.update(use.words)
    return kept


def unless_nested(uses: Sequence[Use]) -> list[Use]:
    """The uses that fix a translation, but for those that lie within a binding one."""
    fixed = binding(uses)
    return fixed + [
        use
        for use in uses
        if not use.term.is_forbidden
        and not any(x.start <= use.start and use.stop <= x.stop for x in fixed)
    ]


def cost_of_change(uses: Sequence[Use], word: str, other: str) -> float:
    """What it costs to give an output word the form `other`. It is infinite if that breaks a
    term."""
    for use in uses:
        if use.term.is_forbidden and other != word and use.is_written([other]):
            return math.inf
    for use in binding(uses):
        if own := next((texts for texts in use.texts if word in texts), None):
            return use.costs[other] - use.costs[word] if other in own else math.inf
        if use.is_part_of(word) and not use.is_part_of(other):
            return math.inf
    return 0.0


def offending(uses: Sequence[Use], text: str) -> list[Use]:
    """The forbidden uses whose target a translation has. A word that a term requires is exempt."""
    required = [" ".join(use.term.target) for use in binding(uses)]
    return [
        use
        for use in uses
        if use.term.is_forbidden and use.occurs_in(text) and not any(map(use.occurs_in, required))
    ]

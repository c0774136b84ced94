"""The forms of each stem of a language."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import regex

from treemt.components.morphology.induction import inflects_at_start, paradigms_of, unseen_forms
from treemt.core.storage.arrays import Array, Ragged, check_range, combine, find, group, offsets_of
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.formats.lexicon import FormLexicon

ENDINGS = (1, 2, 3)  # their lengths in letters
LEAST_SHARE = 0.15  # of a word's links, that a translation needs
MOST_FORMS = 64  # that a lexicon gives one paradigm
_is_word = regex.compile(r"'?\p{L}[\p{L}\p{M}'’+]{0,40}").fullmatch


@dataclass(frozen=True)
class Paradigms:
    """Forms are numbered through all the paradigms. Each has its commonest first, which stands for
    its stem, and the forms that the corpus lacks last."""

    forms: Vocabulary
    offsets: Array
    counts: Array  # of each form in the corpus
    tags: Array  # of each form, as in `FormLexicon`; 0 if no lexicon has it
    at_start: Array  # one flag: the language inflects at the start of its words

    def check(self) -> None:
        """Raises ValueError unless the arrays fit together. For arrays read from a file."""
        self.forms.check()
        check_range(np.diff(self.offsets), 1, len(self.forms) + 1)
        if {len(self.counts), len(self.tags), self.offsets[-1]} != {len(self.forms)}:
            raise ValueError("the paradigms' arrays do not fit together")

    @cached_property
    def paradigm(self) -> Array:
        """That of each form, and then -1."""
        return np.append(Ragged(self.offsets, self.counts).owners, -1)

    def find(self, keys: Array) -> Array:
        """The form with each key, or -1 for a word that is in no paradigm."""
        sorted_keys, forms = self._index
        return forms[find(sorted_keys, keys)]

    def stems(self, words: Sequence[str]) -> list[str]:
        """For each word, the first form of its paradigm. Any other word is its own stem."""
        firsts = self.offsets[paradigm := self.paradigm[self.find(keys_of(words))]].tolist()
        rows = zip(words, paradigm.tolist(), firsts, strict=True)
        return [word if own < 0 else self.forms[first] for word, own, first in rows]

    def endings(self, words: Sequence[str]) -> Array:
        """The keys of the words' endings of each length, as [word, length]."""
        keys = keys_of(self.turned(word)[-size:] for word in words for size in ENDINGS)
        return keys.reshape(len(words), len(ENDINGS))

    def turned(self, word: str) -> str:
        """The word with the end that inflects last."""
        return word[::-1] if self._at_start else word

    @cached_property
    def _at_start(self) -> bool:
        return bool(self.at_start.item())

    @cached_property
    def _index(self) -> tuple[Array, Array]:
        """A word in several paradigms belongs to the first that has seen it."""
        order = np.argsort(self.counts == 0, kind="stable")
        keys, firsts = np.unique(self.forms.keys[order], return_index=True)
        return keys, np.append(order[firsts], -1)


def learn_paradigms(
    words: Sequence[str],
    counts: Array,
    linked: Array,
    partners: Sequence[str],
    lexicon: FormLexicon | None,
) -> Paradigms:
    """Induces the paradigms of the words that the lexicon lacks. `linked` has a word's number for
    each link of the corpus, and `partners` the word at the link's other end."""
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
    seen = {words[i]: int(counts[i]) for i in order if _is_word(words[i])}
    listed = _listed(seen, lexicon) if lexicon else []
    rest = dict.fromkeys(seen)
    for form in (form for forms in listed for form in forms):
        rest.pop(form, None)
    translations = [x for x in _translations(words, counts, linked, partners) if x[0] in seen]
    step = -1 if inflects_at_start(translations) else 1
    induced = paradigms_of(
        [word[::step] for word in rest], [(a[::step], b) for a, b in translations if a in rest]
    )
    groups = [*listed]
    for forms, more in zip(induced, unseen_forms(induced), strict=True):
        groups.append(
            [x[::step] for x in forms] + [x[::step] for x in more if x[::step] not in seen]
        )
    groups = [forms for forms in groups if len(forms) > 1]
    forms = [form for some in groups for form in some]
    tags = lexicon.tags if lexicon else {}
    return Paradigms(
        forms=Vocabulary.of(forms),
        offsets=offsets_of([*map(len, groups)]),
        counts=np.array([seen.get(form, 0) for form in forms], np.int32),
        tags=np.array([tags.get(form, 0) for form in forms], np.uint32),
        at_start=np.array([step < 0]),
    )


def _listed(seen: Mapping[str, int], lexicon: FormLexicon) -> list[list[str]]:
    """The lexicon's paradigms that have a form of the corpus, the best attested first."""
    found = [
        sorted(filter(_is_word, forms), key=lambda form: -seen.get(form, 0))[:MOST_FORMS]
        for forms in lexicon.paradigms
        if any(form in seen for form in forms)
    ]
    return sorted(found, key=lambda forms: -sum(form in seen for form in forms))


def _translations(
    words: Sequence[str], counts: Array, linked: Array, partners: Sequence[str]
) -> list[tuple[str, str]]:
    """Each word with the rough stems of its usual translations, the commonest word first."""
    stems = {word: word.lower()[: min(max(len(word) - 3, 4), 6)] for word in {*partners}}
    keys = dict(zip(stems, keys_of(stems.values()).tolist(), strict=True))
    firsts, pair = group(combine(linked, np.array([keys[word] for word in partners], np.uint64)))
    shares = np.bincount(pair) / np.bincount(linked)[linked[firsts]]
    order = np.lexsort((-shares, -counts[linked[firsts]]))
    firsts = firsts[order[shares[order] >= LEAST_SHARE]]
    return [(words[linked[n]], stems[partners[n]]) for n in firsts.tolist()]

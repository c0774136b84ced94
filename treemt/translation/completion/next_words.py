"""The words that may be written in place of each of a forest's: itself and its other forms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, offsets_of, ranges
from treemt.core.storage.vocabulary import keys_of
from treemt.decoding.decoder import Decoder
from treemt.features.context import ModelParts
from treemt.features.forms.function import WordForms

# In nats: any other form; and the rule's own, where the draft has chosen another.
OTHER_FORM, OVERRULED = 3.0, 1.5


@dataclass(frozen=True)
class NextWords:
    offsets: Array  # by the forest's word
    numbers: Array
    costs: Array
    texts: list[str]


def next_words(model: ModelParts, decoder: Decoder, own: Array, drafted: Array) -> NextWords:
    """`own` numbers the forest's distinct words, and `drafted` those of the draft."""
    kinds, numbers, costs = np.arange(len(own)), own.astype(np.int64), np.zeros(len(own))
    if forms := model.function(WordForms):
        paradigms = forms.paradigms
        paradigm, of_draft = (paradigms_of(model, decoder.spell(x)) for x in (own, drafted))
        costs += OVERRULED * (np.isin(paradigm, of_draft[of_draft >= 0]) & ~np.isin(own, drafted))
        starts = paradigms.offsets[paradigm]
        sizes = np.where(paradigm < 0, 0, paradigms.offsets[paradigm + 1] - starts)
        keys, owner = paradigms.forms.keys[ranges(starts, sizes)], np.repeat(kinds, sizes)
        others = model.target_words.ids(keys)
        for number, key in zip(drafted, keys_of(decoder.spell(drafted)), strict=True):
            others[keys == key] = number  # which the corpus may lack
        kept = (others >= 0) & (others != numbers[owner])
        kinds, numbers = np.append(kinds, owner[kept]), np.append(numbers, others[kept])
        costs = np.append(costs, OTHER_FORM * ~np.isin(others[kept], drafted))
    order = np.argsort(kinds, kind="stable")
    numbers = numbers[order].astype(np.uint32)
    return NextWords(offsets_of(np.bincount(kinds)), numbers, costs[order], decoder.spell(numbers))


def paradigms_of(model: ModelParts, words: Sequence[str]) -> Array:
    """The paradigm of each word, or -1."""
    if not (forms := model.function(WordForms)):
        return np.full(len(words), -1)
    return forms.paradigms.paradigm[forms.paradigms.find(keys_of(words))]

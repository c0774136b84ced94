"""Gives lists of translations the statistics that tuning goes by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, owners
from treemt.core.storage.vocabulary import keys_of
from treemt.training.tuning.bleu import References
from treemt.training.tuning.letters import Letters
from treemt.training.tuning.risk import Lists

Texts = Sequence[Sequence[Sequence[str]]]  # each sentence's references


@dataclass(frozen=True)
class Candidates:
    """The translations of some sentences, each sentence's best first."""

    offsets: Array
    features: Array
    text: Ragged  # places in `words`
    words: Sequence[str]

    def spell(self, row: int) -> list[str]:
        return [self.words[i] for i in self.text[row].tolist()]


class Judge:
    """Compares translations with a tuning set's references."""

    def __init__(self, references: Texts) -> None:
        self.references, self.letters = References(references), Letters(references)

    def lists(self, found: Candidates, first: int) -> Lists:
        """The n-best lists with their BLEU and letter statistics. `first` is the index of their
        first sentence in the tuning set."""
        text, sentences = found.text, owners(found.offsets) + first
        letters = self.letters.statistics(found.words, text, sentences)
        return Lists(found.offsets, found.features, np.hstack([self.ngrams(found, first), letters]))

    def ngrams(self, found: Candidates, first: int) -> Array:
        """A row of BLEU statistics for each translation of the sentences from `first` on."""
        keys = Ragged(found.text.offsets, keys_of(found.words)[found.text.values])
        return self.references.statistics(keys, owners(found.offsets) + first)

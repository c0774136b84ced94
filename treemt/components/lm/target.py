"""A language model as the decoder sees it: through the numbers of the target words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.lm.model import END, LanguageModel
from treemt.core.storage.arrays import Array, check_range


@dataclass(frozen=True)
class TargetModel:
    model: LanguageModel
    known_ids: Array  # in the model, of each target word

    def ids(self, extra_words: Sequence[str]) -> Array:
        """Of the target words, then of `extra_words`, then of the end of a sentence."""
        ids = np.concatenate([self.known_ids, self.model.ids(extra_words), [END]]).astype(np.int32)
        check_range(ids, 0, len(self.model.words))
        return ids

"""A language model as the decoder sees it: indexed by the translation model's target word ids."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.lm.model import END, LanguageModel
from treemt.core.storage.arrays import Array, check_range


@dataclass(frozen=True)
class TargetModel:
    model: LanguageModel
    known_ids: Array  # the language model's id for each target word

    def ids(self, extra_words: Sequence[str]) -> Array:
        """The language model's ids for the target words, then `extra_words`, then </s>."""
        ids = np.concatenate([self.known_ids, self.model.ids(extra_words), [END]]).astype(np.int32)
        check_range(ids, 0, len(self.model.words))
        return ids

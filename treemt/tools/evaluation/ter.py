"""sacrebleu's TER, with its slow search in a kernel (Snover and others, 2006).

A run of words that the reference has elsewhere moves there, for as long as the best such move
lowers the edit distance. The limits and the order among equal moves are those of sacrebleu, and
distances are sought only in a band round the diagonal, so the figures are the same.
"""

from collections import defaultdict
from itertools import count
from statistics import fmean
from typing import Any

import sacrebleu.metrics

from treemt.tools.evaluation._ter import edits


class TER(sacrebleu.metrics.TER):
    def _compute_segment_statistics(
        self, hypothesis: str, ref_kwargs: dict[str, Any]
    ) -> list[float]:
        number = defaultdict[str, int](count().__next__).__getitem__
        words, references = list(map(number, hypothesis.split())), ref_kwargs["ref_words"]
        fewest = min(edits(words, list(map(number, reference))) for reference in references)
        return [fewest, fmean(map(len, references))]

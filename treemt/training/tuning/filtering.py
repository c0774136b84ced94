"""A smaller tuning set: the pairs that the model translates best (Williams and others, 2014, 2.5).

Where no translation is near the reference, a list says little about the weights.
"""

import logging
from collections.abc import Sequence

import numpy as np

from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.core.storage.vocabulary import keys_of
from treemt.model.system import System
from treemt.training.tuning.bleu import References, bleu_plus_one
from treemt.training.tuning.domains import TuningSet
from treemt.training.tuning.judge import Texts
from treemt.translation.forests import search_space
from treemt.translation.search import batches

LONGEST = 30  # words on each side
PADDING = [" "]  # at each end of an output. No word of a reference is a space


def filtered(system: System, data: TuningSet, size: int) -> TuningSet:
    """Of the pairs of up to LONGEST words, the `size` with the best padded BLEU, in their order."""
    short = [x for x in data if max(map(len, [x[0].words, *x[1]])) <= LONGEST]
    if not short:
        raise TreemtError(f"No pair has {LONGEST} words or fewer. Tune without filtering.")
    if len(short) > size:
        merits = padded_bleu(_translations(system, short), [texts for _, texts in short])
        short = [short[n] for n in np.sort(np.argsort(-merits, kind="stable")[:size])]
    logging.getLogger("treemt").info(f"filtering kept {len(short):,} of {len(data):,} pairs")
    return short


def padded_bleu(outputs: Sequence[Sequence[str]], references: Texts) -> Array:
    """Each output's BLEU+1 with a wrong word at both ends, which costs a short one most."""
    rows = [[*PADDING, *words, *PADDING] for words in outputs]
    text = Ragged(offsets_of([*map(len, rows)]), keys_of(word for row in rows for word in row))
    statistics = References(references).statistics(text, np.arange(len(rows)))
    return 100 * bleu_plus_one(statistics)


def _translations(system: System, data: TuningSet) -> list[list[str]]:
    config, found = system.config, []
    for some in progress([*batches([tree for tree, _ in data])], "filter", "batches"):
        decoder = search_space(system, some).decoder
        best = decoder.search(config.weights, config.decode, proves=False)
        found += [decoder.spell(best.words[row]) for row in best.offsets[:-1]]
    return found

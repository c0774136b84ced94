"""An encoder-decoder that scores one sequence of words given another. It does not generate.

A word's vector, in and out, is the sum of its parts' vectors. So an ending is learned from all the
words that have it, and a name is like itself in the other language. The softmax is over a sample of
the words (Jean and others, 2015), and only has to learn how a word differs from its frequency.
"""

from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, find, stored_as
from treemt.core.storage.vocabulary import keys_of

PARTS = 9  # of a word: the word itself, four prefixes and four suffixes
END = ""  # the last word of every sequence


def parts_of(words: list[str]) -> Array:
    """The keys of each word's parts (itself, its prefixes, its suffixes), as [word, PARTS]."""

    def parts(word: str) -> tuple[str, ...]:
        low = word.lower()
        starts = f"a{word[:1]}", f"b{low[:2]}", f"c{low[:3]}", f"d{low[:5]}"
        return f"w{word}", *starts, f"e{low[-1:]}", f"f{low[-2:]}", f"g{low[-4:]}", f"h{low[-6:]}"

    return keys_of(part for word in words for part in parts(word)).reshape(-1, PARTS)


def rows_of(parts: Array, known: Array) -> Array:
    """The embedding row of each part. The first PARTS rows stand for unknown parts of each kind."""
    at = find(known, parts.ravel()).reshape(-1, PARTS)
    return np.where(at < 0, np.arange(PARTS), at + PARTS).astype(np.int32)


def runs_of(sizes: Array, limit: int) -> list[Array]:
    """Splits the indices of `sizes` into consecutive batches of about `limit` in total size."""
    return np.split(np.arange(len(sizes)), 1 + np.flatnonzero(np.diff(np.cumsum(sizes) // limit)))


def output_scale(width: int) -> float:
    return float(2 * width**-0.5)


@dataclass(frozen=True)
class EncoderDecoder:
    """A trained model, as the arrays that are stored. `inference.py` runs it."""

    parts: Array  # sorted keys of the known word parts
    table: Array  # the parts' embeddings, as int8
    units: Array  # the scale of each row of `table`
    weights: Array  # of all layers, end to end
    words: Array  # sorted keys of the output vocabulary
    priors: Array  # log-frequencies of these, and then of any other word
    # The negative samples: a few of `words` that stand for them all in the softmax
    negatives: Array = stored_as("rivals")
    negative_rows: Array = stored_as("rival_rows")
    negative_priors: Array = stored_as("rival_priors")  # of all the words that each stands for

"""Spells many rules at once, by gathering pieces of text that are prepared once."""

from collections.abc import Mapping, Sequence

import numpy as np

from treemt.core.storage.arrays import Array, offsets_of
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.formats.limits import MAX_WORDS

NOTHING = 0


class Pieces:
    """Pieces of text by kind: piece n of a kind has the number `start[kind] + n`.

    The last piece of a line must end with a space, which is dropped.
    """

    def __init__(self, kinds: Mapping[str, Sequence[str]]) -> None:
        places = range(MAX_WORDS)
        links = {"from": [f"{n}-" for n in places], "to": [f"{n} " for n in places]}
        kinds = {"nothing": [""], **kinds, **links}
        starts = offsets_of([len(strings) for strings in kinds.values()]).tolist()
        self.start = dict(zip(kinds, starts, strict=False))
        self._text = Vocabulary.of([piece for strings in kinds.values() for piece in strings]).text

    def spell(self, offsets: Array, *columns: Array) -> list[bytes]:
        """A line for each row of items. An item has a piece in each column."""
        text = self._text.take(np.stack(columns, axis=1).ravel())
        data, bounds = text.values.tobytes(), text.offsets[offsets * len(columns)]
        ends = np.maximum(bounds[1:] - 1, 0).tolist()
        return [data[a:b] for a, b in zip(bounds.tolist(), ends, strict=False)]

    def spell_links(self, offsets: Array, source: Array, target: Array) -> list[bytes]:
        return self.spell(offsets, self.start["from"] + source, self.start["to"] + target)

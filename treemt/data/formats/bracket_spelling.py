"""How a file of trees spells the brackets in its words: our readers undo it, Travatar's not."""

import re
from collections import Counter

from treemt.data.formats.escapes import PENN_ESCAPE, undo_penn_escapes
from treemt.data.formats.lines import read_batches

_WORD = re.compile(r"[ \t]([^() \t]++)\)")
_BRACKET = re.compile(PENN_ESCAPE.pattern + r"|[][{}]")


def bracket_spellings(path: str, encoding: str | None = None) -> dict[str, str]:
    """The commonest spelling of each bracket that occurs, as in {"[": "-LSB-"}."""
    counts: Counter[str] = Counter()
    for batch in read_batches(path, encoding):
        counts.update(_BRACKET.findall(" ".join(_WORD.findall(" ".join(batch)))))
    return {undo_penn_escapes(found): found for found, _ in reversed(counts.most_common())}

"""How far the corrections disagree with the model about a word.

Most words of a corrected sentence were right already, or needed only another ending. One sentence
tells less about those than the corpus does, so they must not be taken for corrections.
"""

import numpy as np

from treemt.components.memory.corrections import Memory
from treemt.components.rules.content import content_of
from treemt.core.storage.arrays import Array
from treemt.features.context import ModelParts
from treemt.features.forms.function import WordForms
from treemt.features.network_input import usual_translations

LEAST_PART = 5  # letters of a translation, for it to be recognised in a compound


def disagreement(model: ModelParts, memory: Memory, words: Array) -> Array:
    """For the key of each source word, the share of its translations in the corrections that are
    not the model's usual one, nor a form or a compound of it. It is 1 if the model has none.

    A content word that was translated only within a phrase may belong to a new term, and counts."""
    if not model.config.decode.weigh_corrections:
        return np.ones(len(words))
    found, usual = memory.rules.offers(words), usual_translations(model, words, 1)
    forms = model.function(WordForms)
    stems = forms.paradigms.stems if forms else list
    sides = (found.sides[row].tolist() for row in range(len(found.query)))
    heads = [max((memory.words[i] for i in side), key=len) for side in sides]
    known = model.target_words.take(usual.values).strings
    known_stems, is_other = stems(known), []
    for word, head, stem in zip(found.query.tolist(), heads, stems(heads), strict=True):
        own = slice(*usual.offsets[word : word + 2])
        is_other.append(not (stem in known_stems[own] or _has_any(head, known[own])))
    shares = np.bincount(found.query, found.share * is_other, len(words))
    in_phrases = 1 - np.bincount(found.query, found.share, len(words))
    shares = shares + in_phrases * content_of(words, model.source.words)
    return np.where(usual.lengths == 0, 1, shares)


def _has_any(word: str, parts: list[str]) -> bool:
    return any(len(part) >= LEAST_PART and part.casefold() in word.casefold() for part in parts)

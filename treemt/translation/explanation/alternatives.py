"""What else each word of a translation could have been."""

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import keys_of
from treemt.features.context import Output
from treemt.features.forms.function import WordForms

TRANSLATIONS, FORMS = 5, 3


def alternatives(output: Output, scores: Array) -> dict[int, tuple[str, ...]]:
    """By output word: other translations of its source words, best first by the `scores` of their
    edges, and then its other forms. The sentence has a forest to itself."""
    derivation, found = output.derivation, {}
    for j, word in enumerate(derivation.output):
        linked = [i for i, k in derivation.links if k == j and output.batch.is_open[i]]
        if linked and any(map(str.isalpha, word)):
            others = [text for i in linked[:1] for text in _translations(output, i, scores)]
            others = [x for x in dict.fromkeys(others) if x.casefold() != word.casefold()]
            found[j] = tuple(dict.fromkeys([*others[:TRANSLATIONS], *_forms(output, word)]))
    return found


def _translations(output: Output, word: int, scores: Array) -> list[str]:
    decoder, edges = output.decoder, output.decoder.forest.edges
    leaf = decoder.forest.nodes.leaves[word]
    rows = np.arange(*decoder.edge_offsets[leaf : leaf + 2])
    rows = rows[(edges.fragments.variables.lengths[rows] == 0) & ~edges.is_copy[rows]]
    texts = (
        decoder.spell(edges.words[row]) for row in rows[np.argsort(-scores[rows], kind="stable")]
    )
    return [" ".join(words) for words in texts if words and all(x[0].isalpha() for x in words)]


def _forms(output: Output, word: str) -> list[str]:
    if not (forms := output.batch.model.function(WordForms)):
        return []
    paradigms = forms.paradigms
    own = paradigms.paradigm[paradigms.find(keys_of([word]))[0]]
    rows = range(*paradigms.offsets[own : own + 2]) if own >= 0 else ()
    return [x for n in rows if paradigms.counts[n] and (x := paradigms.forms[n]) != word][:FORMS]

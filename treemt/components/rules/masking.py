"""Class tokens in place of the numbers, placeholders and codes that both sides of a pair have."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, owners
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.treebank import Corpus
from treemt.data.text.classes import class_of, value_of


def mask_protected(corpus: Corpus) -> Corpus:
    """The corpus with a class token for each protected value that both sides of a pair have.

    The two are linked to each other. A value with no partner, such as the 1 that translates
    January, stays as it is. The lemma keeps the value, for the classifiers to see.
    """
    trees, source, target = corpus.trees, *_partners(corpus)
    if not len(source):
        return corpus
    classes = [class_of(trees.symbols.strings[i]) for i in trees.word[source].tolist()]
    trees, source_ids = trees.with_symbols(classes)
    word = trees.word.copy()
    word[source] = source_ids
    words, (old, new) = Vocabulary.merge([corpus.target_words, Vocabulary.of(classes)])
    values = old[corpus.target.values]
    values[target] = new
    used, values = np.unique(values, return_inverse=True)
    # A link from the value to its partner's neighbour stays: 1185 is also the 年 of 1185年.
    partner, masked = np.full(len(word), -1), np.zeros(len(values), bool)
    partner[source], masked[target] = target, True
    at = partner[corpus.link_source]
    kept = ~masked[corpus.link_target] & ((at < 0) | (np.abs(at - corpus.link_target) == 1))
    ends = np.append(corpus.link_source[kept], source), np.append(corpus.link_target[kept], target)
    order = np.lexsort(ends[::-1])
    return Corpus(
        replace(trees, word=word),
        Vocabulary(words.text.take(used), words.keys[used]),
        Ragged(corpus.target.offsets, values.astype(np.int32)),
        *(end[order].astype(np.int32) for end in ends),
    )


def _partners(corpus: Corpus) -> tuple[Array, Array]:
    """The source and target positions of equal values, paired by their links or else in order."""
    sources = _values(corpus.trees.symbols, corpus.trees.word, owners(corpus.trees.word_offsets))
    targets = _values(corpus.target_words, corpus.target.values, corpus.target.owners)
    pairs = []
    for key, positions in sources.items():
        free, unlinked = targets.get(key, []), []
        for i in positions if free else ():
            links = corpus.link_target[
                slice(*np.searchsorted(corpus.link_source, np.array([i, i + 1], np.int32)))
            ]
            if linked := [j for j in links.tolist() if j in free]:
                pairs.append((i, linked[0]))
                free.remove(linked[0])
            else:
                unlinked.append(i)
        pairs += zip(unlinked, free, strict=False)
    table = np.array(pairs, np.int64).reshape(-1, 2)
    return table[:, 0], table[:, 1]


def _values(words: Vocabulary, text: Array, pair: Array) -> dict[tuple[int, str], list[int]]:
    """The positions of the protected words, by pair and value."""
    values = {i: value_of(w) for i in np.unique(text).tolist() if class_of(w := words.strings[i])}
    found = defaultdict(list)
    for at in np.flatnonzero(np.isin(text, list(values))).tolist():
        found[int(pair[at]), values[int(text[at])]].append(at)
    return found

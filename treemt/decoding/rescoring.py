"""Orders the best translations of each tree again, with features that the search cannot afford."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from treemt.core.learning.attention import Pairs
from treemt.core.learning.encoder_decoder import END, EncoderDecoder
from treemt.core.storage.arrays import Array, Ragged, offsets_of, owners
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.decoding.decoder import Decoder, Results
from treemt.features.glosses import LONGEST
from treemt.settings.weights import NEURAL, RESCORING


def opinions(decoder: Decoder, results: Results, networks: Mapping[str, EncoderDecoder]) -> Array:
    """A row for each translation, and a column for each of RESCORING."""
    from threadpoolctl import threadpool_limits

    table = np.zeros((len(results.scores), len(RESCORING)))
    with threadpool_limits(1, "blas"):
        for tree, rows in enumerate(pairwise(results.offsets.tolist())):
            for name, found in word_scores(decoder, results, tree, networks).items():
                table[slice(*rows), RESCORING.index(name)] = found.sums(found.values)
                table[slice(*rows), -1] = results.words.lengths[slice(*rows)]
    if not np.isfinite(table).all():
        raise ValueError("a network's score is no number")
    return table.round(3)  # the further digits depend on the processor


def word_scores(
    decoder: Decoder, results: Results, tree: int, networks: Mapping[str, EncoderDecoder]
) -> dict[str, Ragged]:
    """For each network, a row for each of a tree's translations: the log-probability of each word
    that it predicts, and of the end. A tree is scored alone, so that no batch changes a result."""
    trees, copies = decoder.forest.trees, decoder.forest.copies
    source = trees.word[slice(*trees.word_offsets[tree : tree + 2])].tolist()
    outputs = [results.words[row].tolist() for row in range(*results.offsets[tree : tree + 2])]
    if len(source) > LONGEST:
        return {}
    masked = (np.array([copies[w][1] if w in copies else w for w in ws], int) for ws in outputs)
    texts = [[trees.symbols[word] for word in source], *map(decoder.spell, masked)]
    builder = VocabularyBuilder()
    ids = builder.add([[*words, END] for words in texts])
    whole, words = Ragged(offsets_of([len(t) + 1 for t in texts]), ids), builder.build().strings
    rows, first = np.arange(len(outputs)), np.zeros(len(outputs), int)
    pairs = {
        NEURAL[0]: Pairs(whole.take(first[:1]), whole.take(rows + 1), first),
        NEURAL[1]: Pairs(whole.take(rows + 1), whole.take(first), rows),
    }
    return {
        name: Ragged(pairs[name].wanted.offsets, network.log_probabilities(words, pairs[name]))
        for name, network in networks.items()
    }


def rescored(results: Results, table: Array, weights: Mapping[str, float], nbest: int) -> Results:
    """The `nbest` of each tree. A bound moves as far as the winner's score does, so it still tells
    whether the search has proved that one the best by its own features."""
    added = table @ [weights[name] for name in RESCORING]
    scores, tree = results.scores + added, owners(results.offsets)
    order = np.lexsort((-scores, tree))
    rows = order[np.arange(len(order)) - results.offsets[tree] < nbest]
    return replace(
        results,
        offsets=offsets_of(np.minimum(np.diff(results.offsets), nbest)),
        bounds=(results.bounds + added[order[results.offsets[:-1]]]).tolist(),
        scores=scores[rows].tolist(),
        derivations=results.derivations.take(rows),
        words=results.words.take(rows),
        rescoring=table[rows],
    )

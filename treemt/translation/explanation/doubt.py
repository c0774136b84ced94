"""Which output words are doubtful, and what else each rule's words could have been."""

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array
from treemt.decoding.decoder import Decoder
from treemt.decoding.derivation import Derivation
from treemt.features.context import Output
from treemt.features.expected_words import ExpectedWords
from treemt.features.network_training import FORWARD
from treemt.features.networks import Networks

# A logistic model of whether a reference has a word, fitted on en-sw's dev set. For each column of
# `word_evidence`: its weight, and the value that stands in if the model cannot tell.
EVIDENCE = {
    "network": (0.13, -2.5),
    "expected": (0.19, -1.9),
    "agreement": (2.64, 1.0),
    "seen": (0.02, 0.0),
}
BIAS, DOUBTFUL = -1.37, 0.3
SURE_ORIGINS = ("glossary", "learned", "corrected", "recalled")
ALTERNATIVES = 4


def word_evidence(output: Output) -> Array:
    """A row for each word of a sentence's best translation, with the columns of `EVIDENCE`."""
    model, forest, results = output.batch.model, output.decoder.forest, output.results
    rows = range(*results.offsets[output.sentence : output.sentence + 2])
    words, copies = results.words[rows[0]], forest.copies
    columns = {name: np.full(len(words), usual) for name, (_, usual) in EVIDENCE.items()}
    networks = model.function(Networks)
    if networks and FORWARD in (scores := networks.best_word_scores(output)):
        columns["network"] = np.maximum(scores[FORWARD][:-1], -10)
    if expected := model.function(ExpectedWords):
        ids = np.array([copies[w][1] if w in copies else w for w in words.tolist()], int)
        odds = expected.network.log_odds(forest.trees, np.full(len(ids), output.sentence), ids)
        columns["expected"] = np.where(expected.network.knows(ids), odds, columns["expected"])
    columns["agreement"] = np.mean([np.isin(words, results.words[row]) for row in rows], axis=0)
    for rule in output.derivation.rules:
        columns["seen"][[*rule.output_words]] = np.log1p(rule.count)
    return np.column_stack([*columns.values()])


def doubtful_words(table: Array, derivation: Derivation) -> frozenset[int]:
    """The positions of the output words that are likely to be wrong, from `word_evidence`."""
    odds = table @ [weight for weight, _ in EVIDENCE.values()] + BIAS
    sure = {
        j for rule in derivation.rules if rule.origin in SURE_ORIGINS for j in rule.output_words
    }
    source = {word.lower() for word in derivation.tree.words}
    return frozenset(
        j
        for j in np.flatnonzero(odds < np.log(DOUBTFUL / (1 - DOUBTFUL))).tolist()
        if j not in sure and (word := derivation.output[j]).lower() not in source
        if any(map(str.isalpha, word))
    )


def alternatives(decoder: Decoder, edge: int, scores: Array) -> tuple[str, ...]:
    """The words of the other edges over the same source words, best first by their `scores`."""
    edges = decoder.forest.edges
    node, below = edges.fragments.node[edge], edges.fragments.variables
    rows = np.arange(*decoder.edge_offsets[node : node + 2])
    rows = rows[below.take(rows).keys() == below.take(np.array([edge])).keys()]
    sides = (edges.sides[row] for row in [edge, *rows[np.argsort(-scores[rows], kind="stable")]])
    _, *others = dict.fromkeys(" ".join(decoder.spell(side[side < VARIABLE])) for side in sides)
    return tuple(filter(None, others))[:ALTERNATIVES]

"""Which output words are doubtful, and what else each rule's words could have been."""

from collections.abc import Mapping

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array, Ragged
from treemt.decoding.decoder import Decoder, Results
from treemt.decoding.derivation import Derivation
from treemt.model.stored import System
from treemt.settings.weights import NEURAL

# A logistic model of whether a reference has a word, fitted on en-sw's dev set. For each column of
# `evidence`: its weight, and the value that stands in if the model cannot tell.
EVIDENCE = {
    "network": (0.13, -2.5),
    "expected": (0.19, -1.9),
    "agreement": (2.64, 1.0),
    "seen": (0.02, 0.0),
}
BIAS, DOUBTFUL = -1.37, 0.3
SURE_ORIGINS = ("glossary", "learned", "corrected", "recalled")
ALTERNATIVES = 4


def evidence(
    system: System,
    decoder: Decoder,
    results: Results,
    derivation: Derivation,
    scores: Mapping[str, Ragged],
) -> Array:
    """A row for each word of the best result, which has this derivation."""
    words, copies = results.words[0], decoder.forest.copies
    columns = {name: np.full(len(words), usual) for name, (_, usual) in EVIDENCE.items()}
    if NEURAL[0] in scores:
        columns["network"] = np.maximum(scores[NEURAL[0]][0][:-1], -10)
    if system.expectation:
        ids = np.array(
            [copies[word][1] if word in copies else word for word in words.tolist()], int
        )
        odds = system.expectation.log_odds(decoder.forest.trees, 0 * ids, ids)
        columns["expected"] = np.where(system.expectation.knows(ids), odds, columns["expected"])
    others = [np.isin(words, results.words[row]) for row in range(len(results.words))]
    columns["agreement"] = np.mean(others, axis=0)
    for rule in derivation.rules:
        columns["seen"][[*rule.output_words]] = np.log1p(rule.count)
    return np.column_stack([*columns.values()])


def doubtful_words(table: Array, derivation: Derivation) -> frozenset[int]:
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

"""A sentence's search from inside: its forest in Travatar's JSON, and its trace."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array
from treemt.decoding.anytime import Outcome
from treemt.decoding.decoder import FORBIDDEN, Decoder
from treemt.decoding.phrases import PhraseDecoder
from treemt.decoding.trace import Improvement, improvements
from treemt.features.context import Output

NO_FOREST: dict[str, Any] = {"nodes": [], "edges": [], "words": []}


def trace_of(output: Output) -> list[Improvement]:
    """How the score and the bound changed in the search, before any rescoring. A phrase-based
    search is not anytime, and has none."""
    decoder, config, sentence = output.decoder, output.batch.model.config, output.sentence
    if isinstance(decoder, PhraseDecoder):
        return []
    problem, budget = decoder.problem(config.weights), config.decode.steps
    if config.decode.time_limit:
        size = np.diff(decoder.forest.nodes.offsets)[sentence]
        budget = math.ceil(output.results.steps[sentence] / size)

    def search(steps: int) -> Outcome:
        settings = replace(config.decode, steps=steps, time_limit=0.0)
        return decoder.outcomes(problem, [sentence], config.weights, settings, 1, True)[0]

    return improvements(search, budget)


def forest_of(output: Output) -> dict[str, Any]:
    """The nodes and edges that some translation of the sentence can use. Node 0 is the root."""
    decoder, forest = output.decoder, output.decoder.forest
    nodes, weights = forest.nodes, output.batch.model.config.weights
    scores = decoder.edge_scores(weights)
    rows = _usable_edges(decoder, scores, output.sentence)
    edges, shift = forest.edges.take(rows), int(forest.trees.word_offsets[output.sentence])
    number = {node: n for n, node in enumerate(np.unique(edges.fragments.node).tolist())}
    columns = {name: edges[name].tolist() for name in weights if name in output.batch.active}

    def edge(n: int) -> dict[str, Any]:
        words = iter(decoder.spell(edges.words[n]))
        side = [
            next(words) if x < VARIABLE else int(VARIABLE) - 1 - x for x in edges.sides[n].tolist()
        ]
        return {
            "id": n,
            "head": number[int(edges.fragments.node[n])],
            "tails": [number[node] for node in edges.fragments.variables[n].tolist()],
            "trg": [{"words": side}],
            "features": {name: values[n] for name, values in columns.items() if values[n]},
            "score": float(scores[rows[n]]),
        }

    def node(old: int) -> dict[str, Any]:
        span = [int(nodes.first[old]) - shift, int(nodes.last[old]) - shift]
        return {"id": number[old], "sym": nodes.names[nodes.label[old]], "span": span}

    return {
        "nodes": [*map(node, number)],
        "edges": [*map(edge, range(len(rows)))],
        "words": output.source,
    }


def _usable_edges(decoder: Decoder, scores: Array, sentence: int) -> Array:
    """Those that are switched on, end in words, and can be reached from the root."""
    nodes = decoder.forest.nodes.offsets[sentence : sentence + 2]
    fragments, rows = decoder.forest.edges.fragments, range(*decoder.edge_offsets[nodes])
    parts = {row: (int(fragments.node[row]), fragments.variables[row].tolist()) for row in rows}
    finished, reached, kept = set[int](), {int(nodes[0])}, []
    for row in reversed(rows):  # a node comes before its variables
        if scores[row] > FORBIDDEN / 2 and finished.issuperset(parts[row][1]):
            finished.add(parts[row][0])
        else:
            del parts[row]
    for row, (head, tails) in parts.items():
        if head in reached:
            reached.update(tails)
            kept.append(row)
    return np.array(kept, int)

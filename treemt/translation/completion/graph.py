"""One sentence's translations, in the form that the prefix search takes."""

from dataclasses import dataclass

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array, Ragged
from treemt.decoding.decoder import Decoder, Results, weighted_models
from treemt.decoding.phrases import PhraseDecoder
from treemt.decoding.problem import Problem
from treemt.translation.completion.next_words import paradigms_of
from treemt.translation.forests import SearchSpace

LISTED = 200  # translations of a phrase-based model, whose forest does not hold their order
IN_DRAFT = 0.6  # nats for each word that the draft has in any form, since rescoring has chosen it


@dataclass(frozen=True)
class Graph:
    problem: Problem
    symbols: Ragged  # of each edge
    source_words: Ragged  # that each edge translates itself
    sizes: Array  # the source words under each node
    listed: Results | None = None  # if each edge is a whole translation

    def derivation(self, edges: list[int]) -> list[int]:
        """Some of its edges as those of the forest."""
        return self.listed.derivations[edges[0]].tolist() if self.listed else edges


def graph_of(space: SearchSpace, decoder: Decoder, draft: Array, nat: float) -> Graph:
    """`draft` has the numbers of the draft's words, and `nat` is the language models' weight."""
    config, forest = space.batch.model.config, decoder.forest
    if not isinstance(decoder, PhraseDecoder):
        symbols = decoder.symbols
        own, model = np.unique(symbols.values[symbols.values < VARIABLE]), space.batch.model
        paradigm, of_draft = (paradigms_of(model, decoder.spell(x)) for x in (own, draft))
        is_drafted = np.isin(
            symbols.values, [*draft, *own[np.isin(paradigm, of_draft[of_draft >= 0])]]
        )
        scores = decoder.edge_scores(config.weights) + nat * IN_DRAFT * symbols.sums(is_drafted)
        sizes = forest.nodes.last - forest.nodes.first
        return Graph(decoder.problem(config.weights, scores), symbols, forest.own_words, sizes)
    listed = space.search(config.weights, config.decode, LISTED, proves=False)
    symbols = Ragged(listed.words.offsets, listed.words.values.astype(np.uint32))
    of_models = decoder.language_model_scores(listed.words).items()
    scores = np.array(listed.scores) - sum(config.weights[name] * x for name, x in of_models)
    models = weighted_models(decoder.models, decoder.ids, config.weights)
    offsets = np.array([0, len(scores)]), symbols.offsets
    problem = Problem(*offsets, symbols.values, scores, models, decoder.end_word)
    nothing = Ragged(np.zeros(len(scores) + 1, np.int64), np.zeros(0, int))
    return Graph(problem, symbols, nothing, np.array([len(forest.trees.word)]), listed)

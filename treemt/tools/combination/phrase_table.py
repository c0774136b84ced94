"""A second phrase table, of other systems' outputs (Sennrich, 2011, section 2.2).

It is a decoding path of its own: a phrase comes from one table or from the other, and each table
has its own weights. Its scores count the model's training corpus together with the outputs, so
the outputs matter most where the corpus says least.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from treemt.components.memory.occurrences import LONGEST, spans_of
from treemt.components.rules.extraction import open_extraction
from treemt.components.rules.grammars.phrases import phrase_pairs
from treemt.components.rules.grammars.schema import Side, SpanPairs
from treemt.components.rules.lexicon import LexicalWeights, word_tally
from treemt.config import PHRASE, Config
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    find,
    group,
    offsets_of,
    ranges,
    sorted_group,
)
from treemt.core.storage.tally import Totals, tally
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.treebank import Corpus
from treemt.decoding.forest import Forest, Nodes
from treemt.decoding.protection import is_harmless
from treemt.features.context import Batch, Proposal
from treemt.features.interface import FeatureFunction
from treemt.features.synchronous import SynchronousGrammar
from treemt.translation.shared import SharedModel

PHRASES = "second_phrases"  # the count of the second table's
SECOND_WEIGHTS = {
    "second_frequency": 0.3,
    "second_reverse_frequency": 0.2,
    "second_lexical": 0.1,
    "second_reverse_lexical": 0.18,
    PHRASES: 0.1,
}
NO_COUNTS = Totals(
    np.zeros(0, np.uint64), np.zeros(0, np.uint32)
)  # for the paper's vanilla scoring


def check_phrase_based(model: SharedModel) -> None:
    """Raises TreemtError unless the model can take a second phrase table."""
    if model.config.extract.grammar != PHRASE:
        raise TreemtError(
            f"{model.path} has no phrase table to add a second one to. Give a model from"
            " `treemt extract --grammar phrase`, or use --method redecode."
        )


def corpus_counts(path: str, config: Config) -> Totals:
    """The counts of words, phrases and their pairs in the extraction of a model with `config`."""
    extraction = open_extraction(path)
    if extraction.settings != config.extract:
        raise TreemtError(f"{path} has other settings than the model. Give the model's extraction.")
    tallies = []
    for shard in progress(extraction.shards(), "count", "shards", len(extraction.sizes)):
        corpus = shard.corpus
        if config.train.fold_case:
            corpus = replace(corpus, trees=corpus.trees.caseless())
        tallies += [tally(*_keys(_pairs(corpus))), word_tally(corpus)]
    totals = Totals.of(*tallies)
    return Totals(totals.keys, totals.counts.astype(np.uint32))


@dataclass(frozen=True)
class SecondTable(FeatureFunction):
    """The phrase pairs of some outputs, a row for each."""

    sources: Array  # keys, as `spans_of` has them
    targets: list[list[str]]
    scores: Array  # a column of logarithms for each of the first four weights

    name = "second_table"
    weights = SECOND_WEIGHTS
    per_parse = True

    @staticmethod
    def of(outputs: Corpus, primary: Totals) -> "SecondTable":
        """Scores by the sum of the outputs' counts and the `primary` ones (equation 1)."""
        pairs = _pairs(outputs)
        keys = _keys(pairs)
        own = Totals.of(tally(*keys), word_tally(outputs))
        totals = Totals(own.keys, own.counts + primary(own.keys))
        together, source, target = (totals(some) for some in keys)
        words = LexicalWeights.of(outputs, totals)
        lexical = np.column_stack(
            [
                sums[side.end] - sums[side.start]
                for sums, side in zip(
                    (words.target_sums, words.source_sums),
                    (pairs.target, pairs.source),
                    strict=True,
                )
            ]
        )
        rows, number = group(keys[0])
        best = lexical[rows]
        np.maximum.at(best, number, lexical)  # as in the first table, where links differ
        shares = np.log([together / source, together / target]).T[rows]
        sides, strings = _phrases(pairs.target).take(rows), outputs.target_words.strings
        targets = [[strings[i] for i in sides[row].tolist()] for row in range(len(rows))]
        return SecondTable(_phrase_keys(pairs.source)[rows], targets, np.hstack([shares, best]))

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        first, last, keys = spans_of(forest.trees)
        is_known = np.isin(keys, self.sources)
        forest, nodes = _with_spans(forest, first[is_known], last[is_known])
        if not (proposals := [*self._proposals(nodes, keys[is_known], batch)]):
            return forest
        forest = batch.with_proposals(forest, proposals)
        # A pair that the first table has too takes its number, and so its orientations.
        edges = forest.edges
        keys, stored = combine(edges.sides.keys(), edges.fragments.node), edges.rule >= 0
        order = sorted_group(keys[stored])[0]
        twin, rule = find(keys[stored][order], keys), edges.rule.copy()
        has_twin = (twin >= 0) & (edges[PHRASES] > 0)
        rule[has_twin] = edges.rule[stored][order][twin[has_twin]]
        return replace(forest, edges=replace(edges, rule=rule))

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        """Takes the first table's scores away from the second's edges."""
        edges = forest.edges
        return {name: edges[name] * (edges[PHRASES] == 0) for name in SynchronousGrammar.weights}

    def _proposals(self, nodes: Array, keys: Array, batch: Batch) -> Iterator[Proposal]:
        known = batch.model.target_words
        for node, key in zip(nodes.tolist(), keys, strict=True):
            for row in np.flatnonzero(self.sources == key).tolist():
                words = self.targets[row]
                is_new = known.ids(keys_of(words)) < 0
                # The guard of markup judges only known words.
                if all(is_harmless(words[i]) for i in np.flatnonzero(is_new)):
                    values = dict(zip(self.weights, [*self.scores[row], 1], strict=True))
                    yield Proposal(node, words, self.name, values)


def _pairs(corpus: Corpus) -> SpanPairs:
    return phrase_pairs(corpus, LONGEST, tight=False)


def _phrases(side: Side) -> Ragged:
    sizes = side.end - side.start
    return Ragged(offsets_of(sizes), side.text[ranges(side.start, sizes)])


def _phrase_keys(side: Side) -> Array:
    phrases = _phrases(side)
    return Ragged(phrases.offsets, side.words.keys[phrases.values]).keys()


def _keys(pairs: SpanPairs) -> tuple[Array, Array, Array]:
    """The keys under which each occurrence counts: as a pair, a source and a target phrase."""
    source, target = _phrase_keys(pairs.source), _phrase_keys(pairs.target)
    pair_mark, source_mark, target_mark = keys_of(["phrases", "source phrase", "target phrase"])
    return combine(source, target) ^ pair_mark, source ^ source_mark, target ^ target_mark


def _with_spans(forest: Forest, first: Array, last: Array) -> tuple[Forest, Array]:
    """A forest of phrases with a node for each of these spans, and those nodes."""
    old, size = forest.nodes, len(forest.nodes)
    first, last = (
        np.append(a, b).astype(a.dtype) for a, b in ((old.first, first), (old.last, last))
    )
    spans = first.astype(np.int64) << 32 | last
    _, firsts, span = np.unique(spans, return_index=True, return_inverse=True)
    kept, leaf = np.union1d(np.arange(size), firsts), old.leaves[first]
    kept = kept[np.argsort(old.sentence[leaf[kept]], kind="stable")]
    number = np.zeros(len(spans), np.int32)
    number[kept] = np.arange(len(kept))
    nodes = Nodes(
        offsets=offsets_of(np.bincount(old.sentence[leaf[kept]])),
        first=first[kept],
        last=last[kept],
        head=last[kept] - 1,
        leaves=number[old.leaves],
        label=np.append(old.label, old.label[leaf[size:]])[kept],
        names=old.names,
    )
    fragments = replace(forest.edges.fragments, node=number[forest.edges.fragments.node])
    edges = replace(forest.edges, fragments=fragments)
    return replace(forest, nodes=nodes, edges=edges), number[firsts[span[size:]]]

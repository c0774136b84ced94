"""Rescoring by two attentional networks (Neubig, Morishita and Nakamura, 2015).

The forward one gives the probability of the output from the source, and the reverse one that of
the source from the output. `network_training.py` trains them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from treemt.core.learning.attention import Pairs
from treemt.core.learning.encoder_decoder import END, EncoderDecoder
from treemt.core.storage.arrays import Array, Ragged, from_arrays, offsets_of, to_arrays
from treemt.core.storage.folder import Folder
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.decoding.decoder import Decoder, Results
from treemt.features.context import Batch, Domain, ModelParts, Output, TrainingData, Winners
from treemt.features.interface import Evidence, FeatureFunction, Files, Weight
from treemt.features.likely_words import likely_words
from treemt.features.network_training import DIRECTIONS, FORWARD, REVERSE, train_networks

LONGEST = 300  # words of a sentence that the networks read: they take their square in memory
LEAST_LOG = -10  # of a word's probability, as evidence
QUESTIONS = {
    FORWARD: "Rescoring: how likely is the word, given the source and the words before?",
    REVERSE: "Rescoring: how likely is the source word, given the translation?",
}


@dataclass(frozen=True)
class Networks(FeatureFunction):
    name = "networks"
    weights = {FORWARD: 0.2, REVERSE: 0.08, "rescored_words": Weight(0.3, is_length=True)}

    by_corpus: Sequence[Mapping[str, EncoderDecoder]]  # each corpus's networks, by direction
    corpus: int = 0  # whose networks are used

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        found = train_networks(data.tasks, data.survey, data.text, data.config)
        return cls(found) if found else None

    def save(self) -> Files:
        return {
            _file(direction, corpus): to_arrays(network)
            for corpus, networks in enumerate(self.by_corpus)
            for direction, network in networks.items()
        }

    @classmethod
    def load(cls, folder: Folder) -> Self | None:
        found = [
            {
                direction: from_arrays(EncoderDecoder, folder.arrays(_file(direction, corpus)))
                for direction in DIRECTIONS
                if _file(direction, corpus) in folder.files
            }
            for corpus in range(max(len(folder.meta.get("corpora", ())), 1))
        ]
        return cls(found) if found[0] else None

    def in_domain(self, domain: Domain) -> Self:
        return replace(self, corpus=domain.corpus)

    def features(self, model: ModelParts) -> list[str]:
        used = self._used(model)
        return [*used, "rescored_words"] if used else []

    def rescore(self, results: Results, decoder: Decoder, batch: Batch) -> dict[str, Array]:
        from threadpoolctl import threadpool_limits

        table = {name: np.zeros(len(results.scores)) for name in self.weights}
        likely = likely_words(batch.model, decoder.forest.trees)
        of_words = batch.cache.setdefault(Networks, {})
        with threadpool_limits(1, "blas"):
            for tree, (start, stop) in enumerate(pairwise(results.offsets.tolist())):
                outputs = results.words.take(np.arange(start, stop))
                found = self.word_scores(batch.model, decoder, tree, outputs, likely[tree])
                if FORWARD in found:
                    for row in range(len(outputs)):
                        of_words[tree, outputs[row].tobytes()] = found[FORWARD][row][:-1]
                for direction, scores in found.items():
                    table[direction][start:stop] = scores.sums(scores.values)
                    table["rescored_words"][start:stop] = results.words.lengths[start:stop]
        # The further digits depend on the processor.
        return {name: values.round(3) for name, values in table.items()}

    def word_evidence(self, winners: Winners, batch: Batch) -> dict[str, Array]:
        """What the forward network made of each word in rescoring."""
        of_words, words = batch.cache.get(Networks, {}), winners.words
        rows = [
            of_words.get((tree, words[tree].tobytes()), np.full(len(words[tree]), LEAST_LOG / 2))
            for tree in range(len(words))
        ]
        return {"network of word": np.maximum(np.concatenate(rows), LEAST_LOG).round(3)}

    def explain(self, output: Output) -> Iterator[Evidence]:
        derivation = output.derivation
        for direction, scores in self.best_word_scores(output).items():
            is_forward = direction == FORWARD
            words = derivation.output if is_forward else derivation.tree.words
            for place, rule in enumerate(derivation.rules):
                if own := rule.output_words if is_forward else rule.source_words:
                    answers = [(words[i], float(np.exp(scores[i]))) for i in own]
                    yield Evidence(place, QUESTIONS[direction], answers)

    def best_word_scores(self, output: Output) -> dict[str, Array]:
        """By direction, the log-probability of each word that it predicts, and then of the end."""
        model, decoder, tree = output.batch.model, output.decoder, output.sentence
        best = output.results.words.take(output.results.offsets[tree : tree + 1])
        likely = likely_words(model, decoder.forest.trees)[tree]
        found = self.word_scores(model, decoder, tree, best, likely)
        return {direction: scores[0] for direction, scores in found.items()}

    def word_scores(
        self,
        model: ModelParts,
        decoder: Decoder,
        tree: int,
        translations: Ragged,
        likely: list[str] | None,
    ) -> dict[str, Ragged]:
        """By direction, the words' log-probabilities, with a row for each of the `rows` of
        `results`. Empty if the sentence is too long.

        A tree is scored alone, so that no batch changes a result."""
        trees, copies = decoder.forest.trees, decoder.forest.copies
        source = trees.word[slice(*trees.word_offsets[tree : tree + 2])].tolist()
        if len(source) > LONGEST:
            return {}
        rows = range(len(translations))
        outputs = (translations[row].tolist() for row in rows)
        masked = (np.array([copies[w][1] if w in copies else w for w in ws], int) for ws in outputs)
        texts = [[trees.symbols[word] for word in source], *map(decoder.spell, masked)]
        builder = VocabularyBuilder()
        ids = builder.add([[*words, END] for words in texts])
        whole, words = Ragged(offsets_of([len(t) + 1 for t in texts]), ids), builder.build().strings
        each, first = np.arange(len(rows)), np.zeros(len(rows), int)
        scores = {}
        for name, network in self._used(model).items():
            if name == FORWARD:
                pairs = Pairs(whole.take(first[:1]), whole.take(each + 1), first)
                usual = pairs.wanted.values if likely is None else builder.add([[*likely, END]])
                found = network.log_probabilities(builder.build().strings, pairs, usual)
            else:
                pairs = Pairs(whole.take(each + 1), whole.take(first), each)
                found = network.log_probabilities(words, pairs, whole[0])
            scores[name] = Ragged(pairs.wanted.offsets, found)
        return scores

    def _used(self, model: ModelParts) -> dict[str, EncoderDecoder]:
        config, networks = model.config, self.by_corpus[self.corpus]
        if config.decode.rescore < 2:
            return {}
        return {name: network for name, network in networks.items() if config.weights[name]}


def forward_network(model: ModelParts) -> EncoderDecoder | None:
    """The model's network from source to output, whether or not it rescores."""
    networks = model.function(Networks)
    return networks.by_corpus[networks.corpus].get(FORWARD) if networks else None


def _file(direction: str, corpus: int) -> str:
    return f"{direction}_{corpus}.arrays" if corpus else f"{direction}.arrays"

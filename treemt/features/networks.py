"""Rescoring by two attentional networks (Neubig, Morishita and Nakamura, 2015).

The forward one gives the probability of the output from the source, and the reverse one that of
the source from the output. The first notices wrong agreement, and the second what was dropped.
`network_training.py` trains them. neural.arrays and reverse_neural.arrays each hold an
`EncoderDecoder`. Those of a model's further corpora have a number, as in neural_1.arrays.

The n-best lists hold much better translations than their first, but these ways to find them gain
little or nothing: a wider encoder, further candidates from words that the network proposes, a
neural joint model (Devlin and others, 2014) beside these networks, and minimum Bayes risk over the
list. Nor does agreement help as a score, whether by a language model of affixes, the mutual
information of endings or a lexicon's features. It needs other forms to choose from, which
features/forms offers.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from treemt.core.learning.attention import Pairs
from treemt.core.learning.encoder_decoder import EncoderDecoder
from treemt.core.learning.inference import Inference
from treemt.core.storage.arrays import Array, Ragged, from_arrays, offsets_of, owners, to_arrays
from treemt.core.storage.folder import Folder
from treemt.decoding.decoder import Decoder, Results
from treemt.features.context import Batch, Domain, ModelParts, Output, TrainingData, Winners
from treemt.features.interface import Evidence, FeatureFunction, Files, Weight
from treemt.features.network_input import LONGEST, NetworkInput
from treemt.features.network_training import DIRECTIONS, FORWARD, REVERSE, train_networks

LEAST_LOG = -10  # of a word's probability, as evidence
QUESTIONS = {
    FORWARD: "Rescoring: how likely is the word, given the source and the words before?",
    REVERSE: "Rescoring: how likely is the source word, given the translation?",
}


@dataclass(frozen=True)
class Networks(FeatureFunction):
    name = "networks"
    weights = {
        FORWARD: 0.2,
        REVERSE: Weight(0.08, is_slow=True),  # it reads the whole source again for each translation
        "rescored_words": Weight(0.3, is_length=True),
    }

    by_corpus: Sequence[Mapping[str, EncoderDecoder]]  # each corpus's networks, by direction
    corpus: int = 0  # whose networks are used
    _prepared: dict[tuple[int, str, bool], Inference] = field(default_factory=dict, compare=False)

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

    def inference(self, model: ModelParts, direction: str) -> Inference:
        key = self.corpus, direction, model.config.train.byte_products
        if key not in self._prepared:
            self._prepared[key] = Inference(self.by_corpus[self.corpus][direction], key[2])
        return self._prepared[key]

    def rescore(self, results: Results, decoder: Decoder, batch: Batch) -> dict[str, Array]:
        table = {name: np.zeros(len(results.scores)) for name in self.weights}
        rows, found = self.word_scores(results, decoder, batch)
        for direction, scores in found.items():
            table[direction][rows] = scores.sums(scores.values)
        table["rescored_words"][rows] = results.words.lengths[rows]
        if FORWARD in found:
            of_words, trees = batch.cache.setdefault(Networks, {}), owners(results.offsets).tolist()
            for n, row in enumerate(rows.tolist()):
                of_words[trees[row], results.words[row].tobytes()] = found[FORWARD][n][:-1]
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
        rows, found = self.word_scores(output.results.head(1), output.decoder, output.batch)
        own = np.flatnonzero(rows == output.sentence).tolist()
        return {direction: scores[n] for direction, scores in found.items() for n in own}

    def word_scores(
        self, results: Results, decoder: Decoder, batch: Batch
    ) -> tuple[Array, dict[str, Ragged]]:
        """The rows of `results` whose sentences are not too long. Then, by direction, the
        log-probabilities of their words and of the end."""
        forest, tree = decoder.forest, owners(results.offsets)
        rows = np.flatnonzero((np.diff(forest.trees.word_offsets) <= LONGEST)[tree])
        trees, sizes = np.unique(tree[rows], return_counts=True)
        text = NetworkInput.of(batch, forest, trees, results.words.take(rows))
        offsets, model = offsets_of(sizes), batch.model
        return rows, {x: self._scores(x, text, offsets, model) for x in self._used(model)}

    def forward_scores(self, outputs: Ragged, decoder: Decoder, batch: Batch) -> Ragged | None:
        """As `word_scores`, of any words as translations of a batch's only sentence."""
        if FORWARD not in self.by_corpus[self.corpus] or len(batch.words) > LONGEST:
            return None
        text = NetworkInput.of(batch, decoder.forest, np.zeros(1, int), outputs)
        return self._scores(FORWARD, text, np.array([0, len(outputs)]), batch.model)

    def _scores(
        self, direction: str, text: NetworkInput, offsets: Array, model: ModelParts
    ) -> Ragged:
        outputs, source = text.ended(text.outputs), text.ended(text.source)
        if direction == FORWARD:
            pairs, likely = Pairs(source, outputs, owners(offsets)), text.likely(offsets)
        else:
            pairs = Pairs(outputs, source.take(owners(offsets)), np.arange(len(outputs)))
            likely = source.distinct()
        network = self.inference(model, direction)
        with network.products.on_one_thread():
            found = network.log_probabilities(network.words(text.words), pairs, offsets, likely)
        return Ragged(pairs.wanted.offsets, found)

    def _used(self, model: ModelParts) -> list[str]:
        config, networks = model.config, self.by_corpus[self.corpus]
        return [name for name in networks if config.weights[name] and config.decode.rescore > 1]


def forward_network(model: ModelParts) -> Inference | None:
    """The model's network from source to output, whether or not it rescores."""
    networks = model.function(Networks)
    is_there = networks and FORWARD in networks.by_corpus[networks.corpus]
    return networks.inference(model, FORWARD) if networks and is_there else None


def _file(direction: str, corpus: int) -> str:
    return f"{direction}_{corpus}.arrays" if corpus else f"{direction}.arrays"

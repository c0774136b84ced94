"""Linear interpolation of the language models of several texts, with any weights.

Each model's probabilities are stored for the n-grams of all the texts together. A mixture is then a
plain back-off model over those n-grams, and costs a search no more than one model does.

For the language model NAME, a model's `NAME_parts.arrays` holds its `Components`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from treemt.components.lm.model import BEGIN, LanguageModel
from treemt.components.lm.target import TargetModel
from treemt.core.storage.arrays import Array, Ragged, find

ROUNDS = 100


@dataclass(frozen=True)
class Components:
    probabilities: Array  # log10: a row for each text, and a column for each entry of the whole

    @staticmethod
    def of(whole: LanguageModel, parts: Iterable[LanguageModel]) -> "Components":
        """Scores each n-gram of `whole` by each part. All must share their words and order."""
        return Components(np.array([_on_entries(whole, part) for part in parts]))

    def mixed(self, whole: TargetModel, weights: Array) -> TargetModel:
        """The interpolated model. `weights` has one for each text, and last one for `whole`.

        Back-off weights are recomputed, so that each context's probabilities add up to 1.
        """
        model = whole.model
        if self.probabilities.shape != (len(weights) - 1, len(model.word)):
            raise ValueError("the parts of a language model do not fit it")
        model.kernel  # noqa: B018 (it checks the indices)
        mass, rows = np.zeros(len(model.word)), (*self.probabilities, model.scores[:, 0])
        for weight, row in zip(weights / weights.sum(), rows, strict=True):
            mass += weight * np.exp(row * np.log(10), dtype=float)
        context = model.contexts[1:]
        left, below = (
            1 - np.bincount(context, x[1:], len(mass)) for x in (mass, mass[model.suffix])
        )
        backoff = np.clip(left, 1e-9, None) / np.clip(below, np.maximum(left, 1e-9), None)
        backoff[0] = 1
        probability = np.log10(np.maximum(mass, 1e-99))
        probability[1 + BEGIN] = model.scores[1 + BEGIN, 0]
        return replace(whole, model=model.with_scores(probability, np.log10(backoff)))

    def word_scores(self, whole: TargetModel, sentences: Ragged) -> list[Ragged]:
        """The log10 word scores of `sentences` under each text's model, and last under `whole`."""
        alone = (self.mixed(whole, row) for row in np.eye(len(self.probabilities) + 1)[:-1])
        return [one.model.word_scores(sentences) for one in (*alone, whole)]


def likeliest_weights(scores: Array) -> Array:
    """The mixture weights of least perplexity, by EM. `scores` is [model, word], in log10."""
    mass = 10 ** (scores - scores.max(axis=0))
    weights = np.full(len(mass), 1 / len(mass))
    for _ in range(ROUNDS):
        weights = (weights * (mass @ (1 / (weights @ mass))) + 1) / (mass.shape[1] + len(mass))
    return weights


def _on_entries(whole: LanguageModel, part: LanguageModel) -> Array:
    """The log10 probability that `part` gives each entry of `whole`, backing off if need be."""
    keys = part.contexts.astype(np.int64)[1:] << 32 | part.word[1:]
    own, scores = np.zeros(len(whole.word), np.int64), np.zeros(len(whole.word), np.float32)
    for start, stop in zip(whole.starts[1:-1], whole.starts[2:], strict=True):
        context = own[whole.contexts[start:stop]]  # -1 if the part lacks it
        at = find(keys, np.maximum(context, 0) << 32 | whole.word[start:stop])
        own[start:stop] = at = np.where((context < 0) | (at < 0), -1, at + 1)
        shorter = scores[whole.suffix[start:stop]] + part.scores[context, 1] * (context > 0)
        scores[start:stop] = np.where(at < 0, shorter, part.scores[at, 0])
    return scores

"""Picks a word's form from its paradigm (Toutanova, Suzuki and Ruopp, 2008).

There are two networks. One reads the forms to the left of a word, and the other those to its right.
A form's vector is the sum of those of its endings, so one that was never seen has a score too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from treemt.components.morphology.contexts import Outputs, chosen_inputs, fixed_inputs, stems_ahead
from treemt.components.morphology.paradigms import ENDINGS, Paradigms
from treemt.core.learning.network import Choices, Examples, Network, Shape, fit_network
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array, Ragged, offsets_of, ranges
from treemt.core.storage.vocabulary import VocabularyBuilder

EPOCHS, BATCH = 3, 5000
COMMON = 3  # occurrences from which a form has a vector of its own


@dataclass(frozen=True)
class FormClassifier:
    forward: Network
    backward: Network
    parts: Array  # [form, part]: the networks' words that make up each form

    def log_probabilities(
        self, network: Network, inputs: Columns, paradigm: Array, paradigms: Paradigms
    ) -> Ragged:
        """For each question, the log-probability of each form of its paradigm."""
        sizes = paradigms.offsets[paradigm + 1] - paradigms.offsets[paradigm]
        forms = Ragged(offsets_of(sizes), ranges(paradigms.offsets[paradigm], sizes))
        if not len(forms):
            return Ragged(forms.offsets, np.zeros(0))
        scores = network.score(inputs, forms.offsets, _sides(self.parts[forms.values]))
        scores = scores + np.log1p(paradigms.counts[forms.values])
        scores -= np.maximum.reduceat(scores, forms.offsets[:-1])[forms.owners]
        return Ragged(forms.offsets, scores - np.log(forms.sums(np.exp(scores)))[forms.owners])


def inputs_of(
    outputs: Outputs, at: Array, fixed: Columns, spelled: Callable[[Array], Array], is_forward: bool
) -> Columns:
    """All the features of the words `at`. `spelled` gives the rows of `Outputs.spellings` for the
    forms that were chosen at some places, one for each of `at`."""
    back, ahead = (
        (outputs.previous, outputs.next) if is_forward else (outputs.next, outputs.previous)
    )
    last, second = back[at], back[back[at]]
    chosen = chosen_inputs(spelled(last), spelled(second), spelled(back[second]))
    return chain(fixed, stems_ahead(outputs, at, ahead), chosen)


def fit_form_classifier(corpus: Outputs, seed: int) -> FormClassifier:
    paradigms, random = corpus.paradigms, np.random.default_rng(seed)
    builder = VocabularyBuilder()
    turned = zip(map(paradigms.turned, paradigms.forms.strings), paradigms.counts, strict=True)
    names = [
        [f"={x}" if n >= COMMON else "", *(x[-size:] for size in ENDINGS[::2])] for x, n in turned
    ]
    parts = builder.add(names).reshape(len(names), -1).astype(np.uint32)
    # Training takes its own occurrence off each count, so a form seen once is as an unseen one.
    choices = Choices(paradigms.offsets, offsets_of(paradigms.counts + 1), _sides(parts))
    at = random.permutation(np.flatnonzero(corpus.form >= 0))
    truth, fixed = corpus.form[at].astype(np.int32), [*fixed_inputs(corpus, at)]
    kind, networks = paradigms.paradigm[truth].astype(np.int32), []
    for is_forward in True, False:
        inputs = [*inputs_of(corpus, at, fixed, corpus.spellings.__getitem__, is_forward)]
        shape = Shape.of(inputs, 2 * len(at))
        examples = Examples(choices, shape.features(inputs, len(at)), kind, truth)
        del inputs
        rows = np.array_split(np.arange(len(at)), max(len(at) // BATCH, min(len(at), 20)))
        batches = [partial(examples.take, some) for some in rows] * EPOCHS
        networks.append(fit_network(shape, batches, builder.build().strings, seed))
    return FormClassifier(networks[0], networks[1], parts)


def _sides(parts: Array) -> Ragged:
    return Ragged(np.arange(len(parts) + 1) * parts.shape[1], parts.ravel())

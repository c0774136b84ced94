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
from treemt.components.morphology.paradigms import ENDINGS
from treemt.core.learning.network import Choices, Examples, Network, Shape, fit_network
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array, Ragged, combine, distinct, group, offsets_of, ranges
from treemt.core.storage.vocabulary import VocabularyBuilder

EPOCHS, BATCH = 3, 5000
COMMON = 3  # occurrences from which a form has a vector of its own


@dataclass(frozen=True)
class FormClassifier:
    forward: Network
    backward: Network
    parts: Array  # [form, part]: the networks' words that make up each form


class FormScorer:
    """One of the two networks, ready for the words of some outputs. What does not depend on the
    forms that are chosen is worked out once."""

    def __init__(
        self,
        classifier: FormClassifier,
        is_forward: bool,
        outputs: Outputs,
        at: Array,
        fixed: Columns,
    ) -> None:
        """Only the words `at` will be asked about, whose `fixed_inputs` are given."""
        self.network = classifier.forward if is_forward else classifier.backward
        self.back, ahead = _steps(outputs, is_forward)
        self.row = np.zeros(len(outputs.form), int)
        self.row[at] = np.arange(len(at))
        inputs = chain(fixed, stems_ahead(outputs, at, ahead))
        self.contexts = self.network.contexts(inputs, len(at))
        paradigms = outputs.paradigms
        starts, stops = (
            paradigms.offsets[paradigms.paradigm[outputs.form[at]] + n] for n in (0, 1)
        )
        forms, which = distinct(ranges(starts, stops - starts))
        self.forms = Ragged(offsets_of(stops - starts), which)
        self.answers = self.network.answers(_sides(classifier.parts[forms]))
        self.priors = np.log1p(paradigms.counts[forms])

    def log_probabilities(
        self, at: Array, spellings: Array, chosen: Callable[[Array], Array]
    ) -> Ragged:
        """For each of the words `at`, the log-probability of each form of its paradigm. Given a
        place for each of them, `chosen` gives the rows of `spellings` that stand there."""
        history = [chosen(places) for places in _history(self.back, at)]
        firsts, question = group(combine(at, *history))
        if not len(forms := self.forms.take(rows := self.row[at[firsts]])):
            return Ragged(forms.offsets, np.zeros(0))
        inputs = chosen_inputs(*(spellings[x[firsts]] for x in history))
        contexts = self.contexts[rows] + self.network.contexts(inputs, len(rows), has_bias=False)
        scores = self.network.products(contexts, self.answers, forms) + self.priors[forms.values]
        scores -= np.maximum.reduceat(scores, forms.offsets[:-1])[forms.owners]
        scores = scores - np.log(forms.sums(np.exp(scores)))[forms.owners]
        return Ragged(forms.offsets, scores).take(question)


def _steps(outputs: Outputs, is_forward: bool) -> tuple[Array, Array]:
    """For each word, the one whose form is chosen before its own, and the one after."""
    return (outputs.previous, outputs.next) if is_forward else (outputs.next, outputs.previous)


def _history(back: Array, at: Array) -> tuple[Array, Array, Array]:
    return back[at], back[back[at]], back[back[back[at]]]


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
        back, ahead = _steps(corpus, is_forward)
        chosen = chosen_inputs(*(corpus.spellings[places] for places in _history(back, at)))
        inputs = [*fixed, *stems_ahead(corpus, at, ahead), *chosen]
        shape = Shape.of(inputs, 2 * len(at))
        examples = Examples(choices, shape.features(inputs, len(at)), kind, truth)
        del inputs
        rows = np.array_split(np.arange(len(at)), max(len(at) // BATCH, min(len(at), 20)))
        batches = [partial(examples.take, some) for some in rows] * EPOCHS
        networks.append(fit_network(shape, batches, builder.build().strings, seed))
    return FormClassifier(networks[0], networks[1], parts)


def _sides(parts: Array) -> Ragged:
    return Ragged(np.arange(len(parts) + 1) * parts.shape[1], parts.ravel())
